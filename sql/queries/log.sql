-- name: head
-- The catch-up read. A standby may lag, so it must say that it is one.
SELECT revision, mark, window_ms, oldest_reader, pg_is_in_recovery() FROM head;

-- name: head_of_snapshot
-- No row on a standby, or in the middle of a restore, which makes each table's primary key only
-- once its rows are in: half an org could lack a deny. It has no semicolon, since the next
-- statement holds it.
SELECT revision, mark FROM head
WHERE NOT pg_is_in_recovery()
  AND {count} = (
      SELECT count(*) FROM pg_index
      WHERE indisprimary AND indrelid = ANY(ARRAY[{tables}]::oid[])
  )

-- name: org_as_found
-- What every write needs to know once it has its lock. {rows} joins a few rows by their keys.
SELECT *
FROM (
    SELECT EXISTS (SELECT FROM orgs WHERE org_id = $1),
           EXISTS (SELECT FROM resource_types WHERE org_id = $1),
           EXISTS (SELECT FROM orgs WHERE org_id = $1 AND strict)
    FROM ({head_of_snapshot}) AS whole
) AS org
{rows};

-- name: append_change
-- Run last: the counter's row lock lasts until commit, so revision order is commit order across
-- all orgs, and a write that rolls back leaves no gap. From here on every writer waits for this
-- one, so Postgres must end it soon should its process stop.
WITH raised AS (
    UPDATE head
    SET revision = revision + 1, writer_revision = revision + 1, mark = $2,
        oldest_reader = greatest(oldest_reader, $8)
    RETURNING revision, mark
), logged AS (
    INSERT INTO changes (revision, mark, org_id, at, author, counts, rows, complete)
    SELECT revision, mark, $1, clock_timestamp(), $3, $4, $5, $6 FROM raised
), noted AS (
    INSERT INTO histories (org_id, changed_in) SELECT $1, revision FROM raised
    ON CONFLICT (org_id) DO UPDATE
    SET changed_in = excluded.changed_in,
        deleted_in = CASE WHEN $7 THEN excluded.changed_in ELSE histories.deleted_in END
)
SELECT revision, set_config('idle_in_transaction_session_timeout', '1500', true) FROM raised;

-- name: append_part
INSERT INTO change_parts (mark, number, org_id, rows) VALUES ($1, $2, $3, $4);

-- name: change_part
SELECT rows FROM change_parts WHERE mark = $1 AND number = $2;

-- name: changes_since
-- Starts with the reader's own last entry, whose mark shows that the history is still the same.
-- Its plan is kept, and with a LIMIT in place of the range it could read all the rest of the log.
-- A page is bounded in bytes too, so that it always fits in the catch-up timeout.
SELECT revision, mark, org_id, at, author, counts, rows, complete
FROM (
    SELECT *, sum(octet_length(rows)) OVER (ORDER BY revision) AS bytes
    FROM (
        SELECT revision, mark, org_id, at, author, counts, complete,
               CASE WHEN revision = $1 THEN '{}' ELSE rows END AS rows
        FROM changes WHERE revision BETWEEN $1 AND $1 + 499
    ) AS entries
) AS measured
WHERE bytes - octet_length(rows) < 1000000
ORDER BY revision;

-- name: changes_of_org
-- {order} is ASC or DESC. $5 and $6 bound the time, and $7 is a text that a change must have.
SELECT revision, mark, org_id, at, author, counts, rows, complete
FROM (
    SELECT *, sum(octet_length(rows)) OVER (ORDER BY revision {order}) AS bytes
    FROM (
        SELECT * FROM changes WHERE org_id = $1 AND revision > $2 AND revision < $3
          AND coalesce(at >= $5, true) AND coalesce(at < $6, true)
          AND ($7::text IS NULL OR NOT complete OR strpos(rows || author::text, $7) > 0)
        ORDER BY revision {order} LIMIT $4
    ) AS entries
) AS measured
WHERE bytes - octet_length(rows) < 4000000
ORDER BY revision {order};

-- name: mark_of
SELECT mark FROM changes WHERE revision = $1;

-- name: history
SELECT changed_in, deleted_in, pruned_to FROM histories WHERE org_id = $1;

-- name: prune_changes
-- Takes the oldest entries only, so that no gap opens, and leaves the newest, whose mark every
-- replica compares with its own. Like a writer, it takes the counter's lock before `histories`.
WITH oldest AS (
    SELECT revision, bool_and(at < now() - $1::interval) OVER (ORDER BY revision) AS past
    FROM (SELECT revision, at FROM changes ORDER BY revision LIMIT 1000) AS entries
), pruned AS (
    DELETE FROM changes
    WHERE revision IN (SELECT revision FROM oldest WHERE past)
      AND revision < (SELECT revision FROM head FOR UPDATE)
    RETURNING org_id, revision
), noted AS (
    UPDATE histories SET pruned_to = greatest(pruned_to, latest.revision)
    FROM (SELECT org_id, max(revision) AS revision FROM pruned GROUP BY org_id) AS latest
    WHERE histories.org_id = latest.org_id
)
SELECT count(*) FROM pruned;

-- name: prune_parts
-- Those of one change that is gone, whichever version pruned it. It takes no lock that writers need.
WITH pruned AS (
    DELETE FROM change_parts
    WHERE mark = (
        SELECT mark FROM change_parts AS part
        WHERE number = 1 AND at < now() - $1::interval
          AND NOT EXISTS (SELECT FROM changes WHERE org_id = part.org_id AND mark = part.mark)
        LIMIT 1 FOR UPDATE SKIP LOCKED
    )
    RETURNING number
)
SELECT count(*) FROM pruned;

-- name: org_sizes
-- The rows of each org, or of those in $1, in the tables that grow large. The largest comes first.
SELECT org_id, sum(count)::bigint
FROM (
    SELECT org_id, count(*) FROM grants GROUP BY org_id
    UNION ALL SELECT org_id, count(*) FROM memberships GROUP BY org_id
    UNION ALL SELECT org_id, count(*) FROM users GROUP BY org_id
    UNION ALL SELECT org_id, count(*) FROM resources GROUP BY org_id
    UNION ALL SELECT org_id, count(*) FROM properties GROUP BY org_id
) AS counted
WHERE $1::text[] IS NULL OR org_id = ANY($1)
GROUP BY org_id ORDER BY 2 DESC, 1;

-- name: org_parents
-- What every process knows of every org, whether or not it has the org's index.
SELECT org_id, parent_id FROM orgs;
