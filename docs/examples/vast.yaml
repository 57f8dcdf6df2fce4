description: Vast.ai. A team whose roles are made of permission categories
orgId: vast
document:
  org: {strict: true}
  # The categories and api.instance.request_logs are Vast.ai's. The other endpoints are made up.
  actions:
    - {name: instance_read, implies: [api.instance.show, api.instance.request_logs]}
    - {name: instance_write, implies: [api.instance.create, api.instance.destroy]}
    - {name: user_read, implies: [api.user.show]}
    - {name: user_write, implies: [api.user.update]}
    - {name: billing_read, implies: [api.billing.invoices]}
    - {name: billing_write, implies: [api.billing.transfer]}
    - {name: machine_read, implies: [api.machine.show]}
    - {name: machine_write, implies: [api.machine.update]}
    - {name: misc, implies: [api.offers.search]}
    # Vast.ai puts the managing of roles under team_read.
    - {name: team_read, implies: [api.team.members, grantree.roles]}
    - {name: team_write, implies: [api.team.invite]}
  roles: [{id: owners}, {id: managers}, {id: support}]
  users:
    - {id: olga, roleIds: [owners]}
    - {id: ana, roleIds: [managers]}
    - {id: sam, roleIds: [support]}
    - {id: ben}
  resources: [{id: /instances/1227}]
  permissions:
    - {roleId: owners, action: "~", resourceId: /~}
  policies:
    - roleId: managers
      permissions:
        api: {misc: {}, user_read: {}, instance_read: {}, instance_write: {}, team_read: {}, team_write: {}}
    - roleId: support
      params: [1200, 1300]
      permissions:
        api:
          instance_read:
            api.instance.request_logs: {constraints: {id: {gte: $1, lte: $2}}}
expect:
  - {userId: olga, action: api.billing.transfer, resourceId: /, allowed: true}
  - {userId: ana, action: api.instance.create, resourceId: /, allowed: true}
  - {userId: ana, action: grantree.roles, resourceId: /, allowed: true}
  - {userId: ana, action: api.billing.invoices, resourceId: /, allowed: false}
  - {userId: ana, action: api.machine.update, resourceId: /, allowed: false}
  - {userId: sam, action: api.instance.request_logs, resourceId: /instances/1227, context: {id: 1227}, allowed: true}
  - {userId: sam, action: api.instance.request_logs, resourceId: /instances/1301, context: {id: 1301}, allowed: false}
  - {userId: sam, action: api.instance.show, resourceId: /instances/1227, context: {id: 1227}, allowed: false}
  - {userId: ben, action: api.offers.search, resourceId: /, allowed: false}
