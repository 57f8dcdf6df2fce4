-- Each column has a default, so a process of an earlier schema goes on until a write uses one.
-- That write raises `oldest_reader`.
ALTER TABLE orgs ADD COLUMN strict boolean NOT NULL DEFAULT false;
ALTER TABLE users ADD COLUMN active boolean NOT NULL DEFAULT true;
-- Whether `value` is the JSON of a number, a boolean or a list, and not plain text.
ALTER TABLE properties ADD COLUMN is_json boolean NOT NULL DEFAULT false;
-- The principal of the acting user who made it.
ALTER TABLE grants ADD COLUMN granted_by text COLLATE "C";
CREATE INDEX grants_by_author ON grants (granted_by, org_id) WHERE granted_by IS NOT NULL;

-- From then on, a write that such a process had already begun must not commit: it would put a row
-- back without these columns. It does not know to raise this revision along with the other.
ALTER TABLE head
    ADD COLUMN writer_revision bigint NOT NULL DEFAULT 0,
    ADD CONSTRAINT writer_is_new_enough CHECK (oldest_reader < 3 OR writer_revision = revision);
UPDATE head SET writer_revision = revision;
