-- The rows of a change that is too large for one entry of the log. That entry is not `complete`, so
-- a process that knows only the first migration loads the org again, and is still right.
--
-- The parts are written before the change takes its revision, and so go by its mark.
-- IF NOT EXISTS, since restoring a dump of the first schema leaves this table in place.
CREATE TABLE IF NOT EXISTS change_parts (
    mark   bigint,
    number integer,
    org_id text COLLATE "C" NOT NULL,
    at     timestamptz NOT NULL DEFAULT now(),
    rows   text NOT NULL,
    PRIMARY KEY (mark, number)
);
