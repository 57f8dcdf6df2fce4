CREATE TABLE public.acls (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL,
    owner text COLLATE pg_catalog."C",
    grantees text[] NOT NULL,
    actions text[] NOT NULL,
    tags text[] NOT NULL,
    meta json NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.action_sets (
    org_id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    implies text[] NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.change_parts (
    mark bigint NOT NULL,
    number integer NOT NULL,
    org_id text NOT NULL COLLATE pg_catalog."C",
    at timestamp with time zone DEFAULT now() NOT NULL,
    rows text NOT NULL
);

CREATE TABLE public.changes (
    revision bigint NOT NULL,
    mark bigint NOT NULL,
    org_id text NOT NULL COLLATE pg_catalog."C",
    at timestamp with time zone NOT NULL,
    author json NOT NULL,
    counts json NOT NULL,
    rows text NOT NULL,
    complete boolean NOT NULL
);

CREATE TABLE public.grantree_migrations (
    version integer NOT NULL,
    name text NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE public.grants (
    org_id text NOT NULL COLLATE pg_catalog."C",
    principal text NOT NULL COLLATE pg_catalog."C",
    resource text NOT NULL COLLATE pg_catalog."C",
    action text NOT NULL COLLATE pg_catalog."C",
    effect text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    condition text,
    created_at timestamp with time zone NOT NULL,
    granted_by text COLLATE pg_catalog."C",
    CONSTRAINT grants_effect_check CHECK ((effect = ANY (ARRAY['allow'::text, 'deny'::text])))
);

CREATE TABLE public.head (
    only_row boolean DEFAULT true NOT NULL,
    revision bigint NOT NULL,
    mark bigint NOT NULL,
    window_ms integer NOT NULL,
    oldest_reader integer NOT NULL,
    writer_revision bigint DEFAULT 0 NOT NULL,
    CONSTRAINT head_only_row_check CHECK (only_row),
    CONSTRAINT head_window_ms_check CHECK ((window_ms > 0)),
    CONSTRAINT writer_is_new_enough CHECK (((oldest_reader < 3) OR (writer_revision = revision)))
)
WITH (fillfactor='10');

CREATE TABLE public.histories (
    org_id text NOT NULL COLLATE pg_catalog."C",
    changed_in bigint NOT NULL,
    deleted_in bigint DEFAULT 0 NOT NULL,
    pruned_to bigint DEFAULT 0 NOT NULL
)
WITH (fillfactor='50');

CREATE TABLE public.memberships (
    org_id text NOT NULL COLLATE pg_catalog."C",
    member text NOT NULL COLLATE pg_catalog."C",
    role text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    admin boolean NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.orgs (
    org_id text NOT NULL COLLATE pg_catalog."C",
    data text NOT NULL,
    parent_id text COLLATE pg_catalog."C",
    created_at timestamp with time zone NOT NULL,
    strict boolean DEFAULT false NOT NULL
);

CREATE TABLE public.properties (
    org_id text NOT NULL COLLATE pg_catalog."C",
    holder text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL,
    hidden boolean NOT NULL,
    created_at timestamp with time zone NOT NULL,
    is_json boolean DEFAULT false NOT NULL
);

CREATE TABLE public.quotas (
    org_id text NOT NULL COLLATE pg_catalog."C",
    path text NOT NULL COLLATE pg_catalog."C",
    default_limits json NOT NULL,
    user_limits json NOT NULL,
    role_limits json NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.resource_types (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    actions text[] NOT NULL,
    admin_action text,
    creator_defaults text[] NOT NULL,
    org_defaults text[] NOT NULL,
    tree_defaults text[] NOT NULL,
    operations json NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.resources (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    data text NOT NULL,
    owner text COLLATE pg_catalog."C",
    type text COLLATE pg_catalog."C",
    tags text[] NOT NULL,
    usage json NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.role_policies (
    org_id text NOT NULL COLLATE pg_catalog."C",
    role text NOT NULL COLLATE pg_catalog."C",
    permissions json NOT NULL,
    params json NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.roles (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    data text NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.service_keys (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL,
    scope text NOT NULL,
    digest text NOT NULL,
    expires_at timestamp with time zone,
    created_at timestamp with time zone NOT NULL,
    CONSTRAINT service_keys_scope_check CHECK ((scope = ANY (ARRAY['check'::text, 'read'::text, 'admin'::text])))
);

CREATE TABLE public.user_keys (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    owner text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL,
    digest text NOT NULL,
    permissions json NOT NULL,
    params json NOT NULL,
    expires_at timestamp with time zone,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.users (
    org_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    data text NOT NULL,
    identity_provider text NOT NULL,
    identity_provider_user_id text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    active boolean DEFAULT true NOT NULL
);

INSERT INTO public.acls VALUES ('acme', 'disks', '', 'user:ana', '{user:ben}', '{write}', '{shared}', '{}', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.action_sets VALUES ('acme', 'power', '{start,stop}', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.action_sets VALUES ('acme', 'pay', '{refund}', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.action_sets VALUES ('acme', 'view', '{read}', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.change_parts VALUES (5807407502722382624, 1, 'acme', '2026-12-20 07:24:51.922451+00', '{"after":[["roles","editors","","2026-12-20T07:24:51.908740Z"],["roles","viewers","","2026-12-20T07:24:51.908740Z"],["roles","temps","","2026-12-20T07:24:51.908740Z"],["roles","billing","","2026-12-20T07:24:51.908740Z"],["memberships","role:editors","role:viewers",null,false,"2026-12-20T07:24:51.908740Z"],["memberships","user:ana","role:editors",null,false,"2026-12-20T07:24:51.908740Z"],["memberships","user:José","role:billing",null,false,"2026-12-20T07:24:51.908740Z"],["memberships","user:ben","role:viewers","2999-01-01T00:00:00Z",true,"2026-12-20T07:24:51.908740Z"],["memberships","user:ben","role:temps","2001-01-01T00:00:00Z",false,"2026-12-20T07:24:51.908740Z"],["users","ana","","","","2026-12-20T07:24:51.908740Z",true],["users","ben","","idp","auth0|42","2026-12-20T07:24:51.908740Z",true],["users","José","","","","2026-12-20T07:24:51.908740Z",true],["users","leaver","","","","2026-12-20T07:24:51.908740Z",true],["properties","user:ana","team","blue",false,"2026-12-20T07:24:51.908740Z",false],["properties","","plan","gold",true,"2026-12-20T07:24:51.908740Z",false],["resource_types","vm",["start","stop","power"],"admin",[],["start"],[],{},"2026-12-20T07:24:51.908740Z"],["resources","/docs/payroll","",null,null,[],{},"2026-12-20T07:24:51.908740Z"],["resources","/vms/a","","user:ana","vm",[],{"ram":512},"2026-12-20T07:24:51.908740Z"],["resources","/disks/d","","user:ana",null,["shared"],{},"2026-12-20T07:24:51.908740Z"],["action_sets","power",["start","stop"],"2026-12-20T07:24:51.908740Z"]]}');
INSERT INTO public.change_parts VALUES (5807407502722382624, 2, 'acme', '2026-12-20 07:24:51.922451+00', '{"after":[["action_sets","pay",["refund"],"2026-12-20T07:24:51.908740Z"],["action_sets","view",["read"],"2026-12-20T07:24:51.908740Z"],["grants","role:viewers","/docs/~","read","allow",null,null,"2026-12-20T07:24:51.908740Z",null],["grants","role:temps","/~","~","allow",null,null,"2026-12-20T07:24:51.908740Z",null],["grants","role:editors","/docs/~","write","allow",null,"has(subject.properties.team)","2026-12-20T07:24:51.908740Z",null],["grants","user:ben","/docs/payroll","read","deny",null,null,"2026-12-20T07:24:51.908740Z",null],["grants","user:José","/vms/~","power","allow","2999-01-01T00:00:00Z",null,"2026-12-20T07:24:51.908740Z",null],["grants","user:leaver","/~","~","allow",null,null,"2026-12-20T07:24:51.908740Z",null],["grants","tenant:branch","/docs/~/public","read","allow",null,null,"2026-12-20T07:24:51.908740Z",null],["grants","tenant:acme","/vms/a","start","allow",null,null,"2026-12-20T07:24:51.908740Z",null],["acls","disks","","user:ana",["user:ben"],["write"],["shared"],{},"2026-12-20T07:24:51.908740Z"],["quotas","/vms",{"ram":1024},{"ben":{"ram":null}},{},"2026-12-20T07:24:51.908740Z"],["role_policies","role:billing",{"api":{"pay":{}}},[],"2026-12-20T07:24:51.908740Z"]]}');

INSERT INTO public.changes VALUES (0, 349271762412595840, '', '2026-12-20 07:24:51.449227+00', '{}', '{}', '{}', true);
INSERT INTO public.changes VALUES (1, 4544436567250495503, 'acme', '2026-12-20 07:24:51.81436+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-5"}', '{"created":0,"changed":0,"removed":0}', '{"after":[["orgs","José''s \\ \"org\"",null,"2026-12-20T07:24:51.807365Z",false]]}', true);
INSERT INTO public.changes VALUES (2, 4878633717586176108, 'branch', '2026-12-20 07:24:51.844478+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-7"}', '{"created":0,"changed":0,"removed":0}', '{"after":[["orgs","","acme","2026-12-20T07:24:51.840851Z",false]]}', true);
INSERT INTO public.changes VALUES (3, 3149291638514675812, 'branch', '2026-12-20 07:24:51.88974+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-9"}', '{"created":1,"changed":0,"removed":0}', '{"after":[["users","vi","","","","2026-12-20T07:24:51.871107Z",true]]}', true);
INSERT INTO public.changes VALUES (4, 5807407502722382624, 'acme', '2026-12-20 07:24:51.958024+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-b"}', '{"created":33,"changed":0,"removed":0}', '{"parts":2}', false);
INSERT INTO public.changes VALUES (5, 5513668006241679830, 'acme', '2026-12-20 07:24:51.998437+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-d"}', '{"created":0,"changed":0,"removed":2}', '{"before":[["users","leaver","","","","2026-12-20T07:24:51.908740Z",true],["grants","user:leaver","/~","~","allow",null,null,"2026-12-20T07:24:51.908740Z",null]]}', true);
INSERT INTO public.changes VALUES (6, 5279325645161287978, 'acme', '2026-12-20 07:24:52.028451+00', '{"key_id":null,"key_name":"admin","acting_user":"ana","acting_org":null,"request_id":"5288125336d5-f"}', '{"created":1,"changed":0,"removed":0}', '{"after":[["grants","user:ben","/vms/a","stop","allow",null,null,"2026-12-20T07:24:52.017241Z","user:ana"]]}', true);
INSERT INTO public.changes VALUES (7, 8856950304899063540, 'acme', '2026-12-20 07:24:52.058869+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-11"}', '{"created":2,"changed":0,"removed":0}', '{"after":[["properties","user:José","level","2",false,"2026-12-20T07:24:52.050023Z",true],["properties","user:José","teams","[\"a\",true]",false,"2026-12-20T07:24:52.050023Z",true],["oldest_reader",3]]}', true);
INSERT INTO public.changes VALUES (8, 4314068648472258821, 'acme', '2026-12-20 07:24:52.081484+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-13"}', '{"created":2,"changed":0,"removed":0}', '{"after":[["users","away","","","","2026-12-20T07:24:52.076526Z",false],["memberships","user:away","role:editors",null,false,"2026-12-20T07:24:52.076526Z"],["oldest_reader",3]]}', true);
INSERT INTO public.changes VALUES (9, 752770229962036146, 'acme', '2026-12-20 07:24:52.108562+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-15"}', '{"created":1,"changed":0,"removed":0}', '{"after":[["grants","tuser:branch/vi","/docs/~","write","allow",null,null,"2026-12-20T07:24:52.098740Z",null],["oldest_reader",3]]}', true);
INSERT INTO public.changes VALUES (10, 4133123388925210213, 'acme', '2026-12-20 07:24:52.137954+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-17"}', '{"created":3,"changed":0,"removed":3}', '{"before":[["roles","billing","","2026-12-20T07:24:51.908740Z"],["memberships","user:José","role:billing",null,false,"2026-12-20T07:24:51.908740Z"],["role_policies","role:billing",{"api":{"pay":{}}},[],"2026-12-20T07:24:51.908740Z"]],"after":[["roles","finance","","2026-12-20T07:24:51.908740Z"],["memberships","user:José","role:finance",null,false,"2026-12-20T07:24:51.908740Z"],["role_policies","role:finance",{"api":{"pay":{}}},[],"2026-12-20T07:24:51.908740Z"]]}', true);
INSERT INTO public.changes VALUES (11, 4241709385945646672, 'branch', '2026-12-20 07:24:52.163441+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-19"}', '{"created":0,"changed":1,"removed":0}', '{"before":[["orgs","","acme","2026-12-20T07:24:51.840851Z",false]],"after":[["orgs","","acme","2026-12-20T07:24:51.840851Z",true],["oldest_reader",3]]}', true);
INSERT INTO public.changes VALUES (12, 6753334684636857054, 'gone', '2026-12-20 07:24:52.184482+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-1b"}', '{"created":0,"changed":0,"removed":0}', '{"after":[["orgs","",null,"2026-12-20T07:24:52.182491Z",false]]}', true);
INSERT INTO public.changes VALUES (13, 274571776950017085, 'gone', '2026-12-20 07:24:52.212928+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-1d"}', '{"created":0,"changed":0,"removed":1}', '{"before":[["orgs","",null,"2026-12-20T07:24:52.182491Z",false]]}', false);
INSERT INTO public.changes VALUES (14, 4468164633655316276, 'acme', '2026-12-20 07:24:52.2335+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-1f"}', '{"created":1,"changed":0,"removed":0}', '{"after":[["user_keys","c5da45f19f815288","user:ana","cli","8db14216966970a26c9d3cca41b5c6264895488e4c562285e5e08e63cfc3a2c9",{"api":{"view":{}}},[],null,"2026-12-20T07:24:52.228728Z"]]}', true);
INSERT INTO public.changes VALUES (15, 1734057807131112635, 'acme', '2026-12-20 07:24:52.253234+00', '{"key_id":null,"key_name":"admin","acting_user":null,"acting_org":null,"request_id":"5288125336d5-21"}', '{"created":1,"changed":0,"removed":0}', '{"after":[["service_keys","6c5fbd765bd81e7b","audit","read","f3f487fde89782a5f7b0d2855deac19f02fd848e14de4412555f0fe9f4efd48c",null,"2026-12-20T07:24:52.250064Z"]]}', true);

INSERT INTO public.grantree_migrations VALUES (1, '0001_initial', '2026-12-20 07:24:51.449227+00');
INSERT INTO public.grantree_migrations VALUES (2, '0002_change_parts', '2026-12-20 07:24:51.449227+00');
INSERT INTO public.grantree_migrations VALUES (3, '0003_strict_and_life_cycle', '2026-12-20 07:24:51.449227+00');

INSERT INTO public.grants VALUES ('acme', 'role:viewers', '/docs/~', 'read', 'allow', NULL, NULL, '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'role:temps', '/~', '~', 'allow', NULL, NULL, '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'role:editors', '/docs/~', 'write', 'allow', NULL, 'has(subject.properties.team)', '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'user:ben', '/docs/payroll', 'read', 'deny', NULL, NULL, '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'user:José', '/vms/~', 'power', 'allow', '2999-01-01 00:00:00+00', NULL, '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'tenant:branch', '/docs/~/public', 'read', 'allow', NULL, NULL, '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'tenant:acme', '/vms/a', 'start', 'allow', NULL, NULL, '2026-12-20 07:24:51.90874+00', NULL);
INSERT INTO public.grants VALUES ('acme', 'user:ben', '/vms/a', 'stop', 'allow', NULL, NULL, '2026-12-20 07:24:52.017241+00', 'user:ana');
INSERT INTO public.grants VALUES ('acme', 'tuser:branch/vi', '/docs/~', 'write', 'allow', NULL, NULL, '2026-12-20 07:24:52.09874+00', NULL);

INSERT INTO public.head VALUES (true, 15, 1734057807131112635, 10, 3, 15);

INSERT INTO public.histories VALUES ('branch', 11, 0, 0);
INSERT INTO public.histories VALUES ('gone', 13, 13, 0);
INSERT INTO public.histories VALUES ('acme', 15, 0, 0);

INSERT INTO public.memberships VALUES ('acme', 'role:editors', 'role:viewers', NULL, false, '2026-12-20 07:24:51.90874+00');
INSERT INTO public.memberships VALUES ('acme', 'user:ana', 'role:editors', NULL, false, '2026-12-20 07:24:51.90874+00');
INSERT INTO public.memberships VALUES ('acme', 'user:ben', 'role:viewers', '2999-01-01 00:00:00+00', true, '2026-12-20 07:24:51.90874+00');
INSERT INTO public.memberships VALUES ('acme', 'user:ben', 'role:temps', '2001-01-01 00:00:00+00', false, '2026-12-20 07:24:51.90874+00');
INSERT INTO public.memberships VALUES ('acme', 'user:away', 'role:editors', NULL, false, '2026-12-20 07:24:52.076526+00');
INSERT INTO public.memberships VALUES ('acme', 'user:José', 'role:finance', NULL, false, '2026-12-20 07:24:51.90874+00');

INSERT INTO public.orgs VALUES ('acme', 'José''s \ "org"', NULL, '2026-12-20 07:24:51.807365+00', false);
INSERT INTO public.orgs VALUES ('branch', '', 'acme', '2026-12-20 07:24:51.840851+00', true);

INSERT INTO public.properties VALUES ('acme', 'user:ana', 'team', 'blue', false, '2026-12-20 07:24:51.90874+00', false);
INSERT INTO public.properties VALUES ('acme', '', 'plan', 'gold', true, '2026-12-20 07:24:51.90874+00', false);
INSERT INTO public.properties VALUES ('acme', 'user:José', 'level', '2', false, '2026-12-20 07:24:52.050023+00', true);
INSERT INTO public.properties VALUES ('acme', 'user:José', 'teams', '["a",true]', false, '2026-12-20 07:24:52.050023+00', true);

INSERT INTO public.quotas VALUES ('acme', '/vms', '{"ram":1024}', '{"ben":{"ram":null}}', '{}', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.resource_types VALUES ('acme', 'vm', '{start,stop,power}', 'admin', '{}', '{start}', '{}', '{}', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.resources VALUES ('acme', '/docs/payroll', '', NULL, NULL, '{}', '{}', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.resources VALUES ('acme', '/vms/a', '', 'user:ana', 'vm', '{}', '{"ram":512}', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.resources VALUES ('acme', '/disks/d', '', 'user:ana', NULL, '{shared}', '{}', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.role_policies VALUES ('acme', 'role:finance', '{"api":{"pay":{}}}', '[]', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.roles VALUES ('acme', 'editors', '', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.roles VALUES ('acme', 'viewers', '', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.roles VALUES ('acme', 'temps', '', '2026-12-20 07:24:51.90874+00');
INSERT INTO public.roles VALUES ('acme', 'finance', '', '2026-12-20 07:24:51.90874+00');

INSERT INTO public.service_keys VALUES ('acme', '6c5fbd765bd81e7b', 'audit', 'read', 'f3f487fde89782a5f7b0d2855deac19f02fd848e14de4412555f0fe9f4efd48c', NULL, '2026-12-20 07:24:52.250064+00');

INSERT INTO public.user_keys VALUES ('acme', 'c5da45f19f815288', 'user:ana', 'cli', '8db14216966970a26c9d3cca41b5c6264895488e4c562285e5e08e63cfc3a2c9', '{"api":{"view":{}}}', '[]', NULL, '2026-12-20 07:24:52.228728+00');

INSERT INTO public.users VALUES ('branch', 'vi', '', '', '', '2026-12-20 07:24:51.871107+00', true);
INSERT INTO public.users VALUES ('acme', 'ana', '', '', '', '2026-12-20 07:24:51.90874+00', true);
INSERT INTO public.users VALUES ('acme', 'ben', '', 'idp', 'auth0|42', '2026-12-20 07:24:51.90874+00', true);
INSERT INTO public.users VALUES ('acme', 'José', '', '', '', '2026-12-20 07:24:51.90874+00', true);
INSERT INTO public.users VALUES ('acme', 'away', '', '', '', '2026-12-20 07:24:52.076526+00', false);

ALTER TABLE ONLY public.acls
    ADD CONSTRAINT acls_pkey PRIMARY KEY (org_id, id);

ALTER TABLE ONLY public.action_sets
    ADD CONSTRAINT action_sets_pkey PRIMARY KEY (org_id, name);

ALTER TABLE ONLY public.change_parts
    ADD CONSTRAINT change_parts_pkey PRIMARY KEY (mark, number);

ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (revision);

ALTER TABLE ONLY public.grantree_migrations
    ADD CONSTRAINT grantree_migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_pkey PRIMARY KEY (org_id, principal, resource, action, effect);

ALTER TABLE ONLY public.head
    ADD CONSTRAINT head_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY public.histories
    ADD CONSTRAINT histories_pkey PRIMARY KEY (org_id);

ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_pkey PRIMARY KEY (org_id, member, role);

ALTER TABLE ONLY public.orgs
    ADD CONSTRAINT orgs_pkey PRIMARY KEY (org_id);

ALTER TABLE ONLY public.properties
    ADD CONSTRAINT properties_pkey PRIMARY KEY (org_id, holder, name);

ALTER TABLE ONLY public.quotas
    ADD CONSTRAINT quotas_pkey PRIMARY KEY (org_id, path);

ALTER TABLE ONLY public.resource_types
    ADD CONSTRAINT resource_types_pkey PRIMARY KEY (org_id, id);

ALTER TABLE ONLY public.resources
    ADD CONSTRAINT resources_pkey PRIMARY KEY (org_id, id);

ALTER TABLE ONLY public.role_policies
    ADD CONSTRAINT role_policies_pkey PRIMARY KEY (org_id, role);

ALTER TABLE ONLY public.roles
    ADD CONSTRAINT roles_pkey PRIMARY KEY (org_id, id);

ALTER TABLE ONLY public.service_keys
    ADD CONSTRAINT service_keys_pkey PRIMARY KEY (org_id, id);

ALTER TABLE ONLY public.user_keys
    ADD CONSTRAINT user_keys_pkey PRIMARY KEY (org_id, id);

ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (org_id, id);

CREATE INDEX changes_by_org ON public.changes USING btree (org_id, revision);

CREATE INDEX grants_by_author ON public.grants USING btree (granted_by, org_id) WHERE (granted_by IS NOT NULL);

CREATE INDEX grants_by_resource ON public.grants USING btree (org_id, resource, principal);

CREATE INDEX grants_to_tenants ON public.grants USING btree (principal) WHERE ((principal >= 't'::text) AND (principal < 'u'::text));

CREATE INDEX memberships_by_role ON public.memberships USING btree (org_id, role, member);

CREATE INDEX orgs_by_parent ON public.orgs USING btree (parent_id) WHERE (parent_id IS NOT NULL);

CREATE INDEX resources_by_owner ON public.resources USING btree (org_id, owner, id) WHERE (owner IS NOT NULL);

CREATE INDEX resources_by_type ON public.resources USING btree (org_id, type) WHERE (type IS NOT NULL);

CREATE INDEX user_keys_by_owner ON public.user_keys USING btree (owner, org_id);

CREATE INDEX users_by_identity ON public.users USING hash (identity_provider_user_id) WHERE (identity_provider_user_id <> ''::text);
