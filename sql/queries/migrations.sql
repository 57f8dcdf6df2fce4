-- name: lock_migrations
-- For the transaction only, so that it holds behind a pooler too.
SELECT pg_advisory_xact_lock(7267, 1);

-- name: schema_to_create
-- CREATE SCHEMA IF NOT EXISTS would take a right to the database even where the schema exists.
SELECT format('CREATE SCHEMA %I', $1::text) WHERE to_regnamespace(quote_ident($1)) IS NULL;

-- name: uses_schema
SELECT current_schemas(false) = ARRAY[$1::name];

-- name: survey
SELECT to_regclass('grantree_migrations') IS NOT NULL AS ours,
       to_regclass('role_assignments') IS NOT NULL
           OR to_regclass('role_permissions') IS NOT NULL
           OR to_regclass('user_permissions') IS NOT NULL AS tankmans,
       pg_is_in_recovery() AS standby,
       current_setting('server_encoding') AS encoding;

-- name: create_migrations
CREATE TABLE grantree_migrations (
    version    integer PRIMARY KEY,
    name       text NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT now()
);

-- name: schema_version
SELECT coalesce(max(version), 0) FROM grantree_migrations;

-- name: record_migration
INSERT INTO grantree_migrations (version, name) VALUES ($1, $2);

-- name: try_to_pause_all
-- Every transaction of ours reads `head` first, so with this lock a migration meets no other. All
-- wait behind the request for it, checks too, so it gives up soon if a long one is under way.
SET LOCAL lock_timeout = '100ms';
LOCK TABLE head;
SET LOCAL lock_timeout TO DEFAULT;
