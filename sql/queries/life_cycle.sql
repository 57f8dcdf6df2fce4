-- Conditions for the rows that a rename, a move or a recursive deletion takes.

-- name: at_or_below
-- The rows whose {column} is the path $2, or begins with it. "0" follows "/".
{column} = $2 OR ({column} >= $2 || '/' AND {column} < $2 || '0')

-- name: to_principals_of_tenant
-- The grants to one user or role of the org $2, whoever that is.
principal >= 't' AND principal < 'u'
AND (starts_with(principal, 'tuser:' || $2 || '/') OR starts_with(principal, 'trole:' || $2 || '/'))

-- name: orgs_granting_into
SELECT DISTINCT org_id FROM grants WHERE org_id <> $1 AND ({condition}) ORDER BY org_id;

-- name: lock_identities
-- Taken before any org's lock, by a write that deletes or renames users or roles of the org $1.
SELECT pg_advisory_xact_lock(hashtextextended($1, 7268));

-- name: hold_identities
-- The same lock, shared, for a write in an org above that grants to one of them.
SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 7268));

-- name: conditions_in_use
SELECT DISTINCT ON (condition) principal, resource, action, effect, condition FROM grants
WHERE org_id = $1 AND condition IS NOT NULL
ORDER BY condition, principal, resource, action, effect;

-- name: actions_granted
SELECT action, count(*) FROM grants WHERE org_id = $1 GROUP BY action;

-- name: tags_in_use
SELECT tag COLLATE "C", count(*) FROM resources, unnest(tags) AS tag
WHERE org_id = $1 GROUP BY 1 ORDER BY 1;

-- name: denied_above
-- The users and roles of the org $1 for whom another org has a deny. "0" follows "/".
SELECT DISTINCT principal FROM grants
WHERE principal >= 't' AND principal < 'u'
  AND (principal >= 'tuser:' || $1 || '/' AND principal < 'tuser:' || $1 || '0'
       OR principal >= 'trole:' || $1 || '/' AND principal < 'trole:' || $1 || '0')
  AND effect = 'deny' AND (expires_at IS NULL OR expires_at > now());

-- name: conditions_for_tenants
-- Those of the orgs $1 that can apply to a user of an org below.
SELECT DISTINCT condition FROM grants
WHERE org_id = ANY($1) AND principal >= 't' AND principal < 'u' AND condition IS NOT NULL;
