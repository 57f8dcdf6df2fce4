# The manual's tables are partly garbled. This is what was inferred from them:
# - Each row of the table of permissions has five cells, under 13 run-together headings. Here: The
#   cells are: read, write, create, delete and administration; execute; move_in, move_out, access,
#   approve and authorize; manage; notify. This agrees with the table of defaults.
# - CUSTOM_ACTION has the fourth cell and DEPLOYMENT_ENVIRONMENT the third, and the defaults lack
#   manage and access for them. Here: Those actions are valid, and the creator does not get them.
# - MANAGE_EXPORT and MANAGE_IMPORT have no row of defaults. Here: They have the first two cells,
#   and no defaults.
# - NODE_STATUS_DEFINITION has only a row of defaults. Here: Those are its actions.
# - The columns of defaults are User, Vendor and Tenant. Here: They are creator, org and orgTree, in
#   the order in which the prose lists them.
# - Nothing on which permission lists or updates. Here: read lists and write updates.
# - Imported VMs, in a sentence that breaks off. Here: No type.
description: CloudCenter. Typed resources with default grants, shared down a tree of tenants
orgId: vendor
document:
  org: {strict: true}
  roles: [{id: release}]
  users: [{id: ana}, {id: ben, roleIds: [release]}]
  resources:
    # createdBy gives Ana the type's creator defaults.
    - {id: /services/db, type: SERVICE, createdBy: ana}
    - {id: /tags/gold, type: SYSTEM_TAG, createdBy: ana}
    - {id: /images/base, type: IMAGE, createdBy: ana}
    - {id: /environments/prod, type: DEPLOYMENT_ENVIRONMENT, createdBy: ana}
  permissions:
    - {roleId: release, action: approve, resourceId: /environments/prod}
    - {tenantId: customer, action: read, resourceId: /images/base}
    - {tenantId: customer, tenantUserId: cy, action: write, resourceId: /services/db}
    - {tenantId: customer, tenantRoleId: devs, action: execute, resourceId: /environments/prod}
  resourceTypes:
    - id: POLICY
      actions: [read, write, create, delete, administration, execute]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration, execute]}
    - id: ACTION_POLICY
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration]}
    - id: PUBLISHED_APP
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration], org: [read]}
    - id: DEPLOYMENT_ENVIRONMENT
      actions: [read, write, create, delete, administration, execute, move_in, move_out, access, approve, authorize, manage]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration, execute, move_in, move_out, approve, authorize, manage]}
    - id: APPLICATION
      actions: [read, write, create, delete, administration, execute]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration, execute]}
    - id: REPOSITORY
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration]}
    - id: CLOUD_ACCOUNT
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration]}
    - id: SYSTEM_TAG
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration], org: [read]}
    - id: SECURITY_PROFILE
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration], org: [read]}
    - id: SERVICE
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration], org: [read], orgTree: [read]}
    - id: CUSTOM_ACTION
      actions: [read, write, create, delete, administration, manage]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration]}
    - id: PROJECT
      actions: [read, write, create, delete, administration, notify]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration, notify]}
    - id: IMAGE
      actions: [read, write, create, delete, administration]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration]}
    - id: MANAGE_EXPORT
      actions: [read, write, create, delete, administration, execute]
      adminAction: administration
      operations: {list: read, update: write}
    - id: MANAGE_IMPORT
      actions: [read, write, create, delete, administration, execute]
      adminAction: administration
      operations: {list: read, update: write}
    - id: NODE_STATUS_DEFINITION
      actions: [read, write, create, delete, administration, execute]
      adminAction: administration
      operations: {list: read, update: write}
      defaults: {creator: [read, write, create, delete, administration, execute]}
subOrgs:
  - id: customer
    document:
      org: {strict: true}
      roles: [{id: devs}]
      users: [{id: cy}, {id: dee, roleIds: [devs]}]
  - id: branch
    parentId: customer
    document:
      org: {strict: true}
      users: [{id: eli}]
expect:
  - {userId: ana, action: administration, resourceId: /services/db, allowed: true}
  - {userId: ben, action: approve, resourceId: /environments/prod, allowed: true}
  - {userId: ben, action: read, resourceId: /images/base, allowed: false}
  # By default a service is read down the whole tree, and a tag in its own org only.
  - {userId: eli, userOrgId: branch, action: read, resourceId: /services/db, allowed: true}
  - {userId: ben, action: read, resourceId: /tags/gold, allowed: true}
  - {userId: cy, userOrgId: customer, action: read, resourceId: /tags/gold, allowed: false}
  # A grant to a tenant leaves out its sub-tenants.
  - {userId: dee, userOrgId: customer, action: read, resourceId: /images/base, allowed: true}
  - {userId: eli, userOrgId: branch, action: read, resourceId: /images/base, allowed: false}
  - {userId: cy, userOrgId: customer, action: write, resourceId: /images/base, allowed: false}
  # One user, or one group, of a tenant.
  - {userId: cy, userOrgId: customer, action: write, resourceId: /services/db, allowed: true}
  - {userId: dee, userOrgId: customer, action: write, resourceId: /services/db, allowed: false}
  - {userId: dee, userOrgId: customer, action: execute, resourceId: /environments/prod, allowed: true}
  - {userId: cy, userOrgId: customer, action: execute, resourceId: /environments/prod, allowed: false}
