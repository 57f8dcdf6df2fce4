-- Conditions that narrow a list of the table `listed`. Each {} is a parameter.

-- name: has_property
-- The first parameter is the start of the holder, and `id` the rest of it.
EXISTS (
    SELECT FROM properties
    WHERE org_id = listed.org_id AND holder = {} || listed.id AND name = {} AND value = {}
)

-- name: org_has_property
EXISTS (
    SELECT FROM properties WHERE org_id = listed.org_id AND holder = '' AND name = {} AND value = {}
)

-- name: is_member_of
-- A user who is now a direct member of one of these roles; of any, if there are none.
EXISTS (
    SELECT FROM memberships
    WHERE org_id = listed.org_id AND member = 'user:' || listed.id
      AND coalesce(role = ANY({}::text[]), true) AND (expires_at IS NULL OR expires_at > {})
)

-- name: is_included_by
EXISTS (
    SELECT FROM memberships
    WHERE org_id = listed.org_id AND role = 'role:' || listed.id
      AND member >= 'role:' AND member < 'role;' AND coalesce(member = ANY({}::text[]), true)
)

-- name: is_at_or_below
-- A range, since LIKE would scan the table and misread `_` and `%`. "0" follows "/".
id >= {} AND id < {} || '0' AND starts_with(id || '/', {} || '/')

-- name: has_segment
split_part(id, '/', {}) = {}

-- name: has_depth
cardinality(string_to_array(id, '/')) - 1 BETWEEN {} AND {}

-- name: contains
-- In either case for ASCII letters, which is all that every database's collation agrees on.
strpos(lower({column}), lower({} COLLATE "C")) > 0

-- name: id_or_property_contains
-- The second parameter is the start of the holder. A hidden property is never searched.
(strpos(lower(id), lower({} COLLATE "C")) > 0 OR EXISTS (
    SELECT FROM properties
    WHERE org_id = listed.org_id AND holder = {} || listed.id AND NOT hidden
      AND strpos(lower(value COLLATE "C"), lower({} COLLATE "C")) > 0
))

-- name: member_contains
-- The id follows "user:".
strpos(lower(substr(member, 6)), lower({} COLLATE "C")) > 0

-- name: held_by
-- The rows of these orgs and anchors, taken pairwise.
(org_id, {column}) IN (SELECT * FROM unnest({}::text[], {}::text[]))

-- name: has_tag
{} = ANY(tags)
