-- Conditions that find the rows that depend on deleted users, roles and resources.
-- $2 holds those, as principals and paths. Each is named for its table.

-- name: dependent_grants
principal = ANY($2) OR resource = ANY($2)

-- name: dependent_memberships
member = ANY($2) OR role = ANY($2)

-- name: dependent_properties
holder = ANY($2)

-- name: dependent_resources
owner = ANY($2)

-- name: dependent_acls
-- ANY hashes the parameter, where && would compare each grantee with all of it.
owner = ANY($2) OR EXISTS (SELECT FROM unnest(grantees) AS grantee WHERE grantee = ANY($2))

-- name: dependent_quotas
EXISTS (SELECT FROM json_object_keys(user_limits) AS id WHERE 'user:' || id = ANY($2))
OR EXISTS (SELECT FROM json_object_keys(role_limits) AS id WHERE 'role:' || id = ANY($2))

-- name: dependent_role_policies
role = ANY($2)

-- name: dependent_user_keys
owner = ANY($2)
