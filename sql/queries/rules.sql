-- name: orgs_above
-- These orgs and their ancestors, each with its parent. UNION ends the walk even in a cycle.
WITH RECURSIVE above AS (
    SELECT org_id, parent_id FROM orgs WHERE org_id = ANY($1)
    UNION
    SELECT orgs.org_id, orgs.parent_id FROM orgs JOIN above ON orgs.org_id = above.parent_id
)
SELECT org_id, parent_id FROM above;

-- name: a_child
SELECT org_id FROM orgs WHERE parent_id = $1 LIMIT 1;

-- name: resource_of_type
SELECT id, type FROM resources WHERE org_id = $1 AND type = ANY($2) LIMIT 1;

-- name: types_of_resources
SELECT id, type FROM resources WHERE org_id = $1 AND id = ANY($2) AND type IS NOT NULL;

-- name: usage_below
-- What each owner ($3, or all if null) uses below the stem $2. "0" follows "/".
SELECT owner, used.key AS name, sum(used.value::numeric) AS amount
FROM resources, json_each_text(usage) AS used
WHERE org_id = $1 AND id >= $2 || '/' AND id < $2 || '0'
  AND owner IS NOT NULL AND ($3::text[] IS NULL OR owner = ANY($3))
GROUP BY owner, used.key
ORDER BY owner, used.key COLLATE "C";

-- name: live_denies_of_actions
SELECT principal, resource, action FROM grants
WHERE org_id = $1 AND effect = 'deny' AND action = ANY($2)
  AND (expires_at IS NULL OR expires_at > now())
ORDER BY principal, resource, action LIMIT 20;
