description: CloudSigma. Owners share by tag, and a grantee cannot share further
orgId: sigma
document:
  org: {strict: true}
  users: [{id: ana}, {id: ben}, {id: cy}]
  resourceTypes:
    # With no admin action, only the owner shares.
    - id: server
      actions: [LIST, EDIT, CLONE, START, STOP, OPEN_VNC]
      adminAction: null
      operations: {list: LIST, update: EDIT}
    - id: drive
      actions: [LIST, EDIT, CLONE, ATTACH]
      adminAction: null
      operations: {list: LIST, update: EDIT}
    - {id: ip, actions: [LIST, EDIT, ATTACH], adminAction: null, operations: {list: LIST, update: EDIT}}
    - {id: vlan, actions: [LIST, EDIT, ATTACH], adminAction: null, operations: {list: LIST, update: EDIT}}
    - {id: fwpolicy, actions: [LIST, EDIT, ATTACH], adminAction: null, operations: {list: LIST, update: EDIT}}
  resources:
    - {id: /servers}
    - {id: /drives}
    - {id: /servers/web, type: server, owner: {userId: ana}, tags: [shop]}
    - {id: /drives/web, type: drive, owner: {userId: ana}, tags: [shop, images]}
    - {id: /drives/private, type: drive, owner: {userId: ana}}
    - {id: /drives/bens, type: drive, owner: {userId: ben}, tags: [images]}
    - {id: /ips/web, type: ip, owner: {userId: ana}, tags: [network]}
    - {id: /vlans/back, type: vlan, owner: {userId: ana}, tags: [network]}
    - {id: /fwpolicies/https, type: fwpolicy, owner: {userId: ana}, tags: [network]}
  permissions:
    - {tenantId: sigma, action: create, resourceId: /servers}
    - {tenantId: sigma, action: create, resourceId: /drives}
  acls:
    - {id: operate, owner: {userId: ana}, grantees: [{userId: ben}], actions: [LIST, START, STOP], tags: [shop]}
    - {id: copy, owner: {userId: ana}, grantees: [{userId: ben}, {userId: cy}], actions: [CLONE], tags: [images]}
    - {id: connect, owner: {userId: ana}, grantees: [{userId: cy}], actions: [LIST, ATTACH], tags: [network]}
expect:
  - {userId: ana, action: OPEN_VNC, resourceId: /servers/web, allowed: true}
  - {userId: ben, action: STOP, resourceId: /servers/web, allowed: true}
  - {userId: ben, action: EDIT, resourceId: /servers/web, allowed: false}
  - {userId: ben, action: LIST, resourceId: /drives/private, allowed: false}
  # Two ACLs add up, but a drive has no STOP.
  - {userId: ben, action: LIST, resourceId: /drives/web, allowed: true}
  - {userId: ben, action: CLONE, resourceId: /drives/web, allowed: true}
  - {userId: ben, action: STOP, resourceId: /drives/web, allowed: false}
  # Ana's ACL does not reach Ben's drive, though it has the tag.
  - {userId: cy, action: CLONE, resourceId: /drives/bens, allowed: false}
  - {userId: cy, action: ATTACH, resourceId: /ips/web, allowed: true}
  - {userId: cy, action: ATTACH, resourceId: /vlans/back, allowed: true}
  - {userId: cy, action: ATTACH, resourceId: /fwpolicies/https, allowed: true}
