description: Ganeti Web Manager. Clusters, VMs, groups and quotas
orgId: ganeti
document:
  org: {strict: true}
  roles: [{id: ops}, {id: movers}]
  users: [{id: root}, {id: ana}, {id: ben}, {id: cy}, {id: dee, roleIds: [movers]}]
  assignments:
    - {userId: ana, roleId: ops, admin: true}
    - {userId: cy, roleId: ops}
  actions:
    - {name: admin, implies: ["~"]}
    - {name: power, implies: [start, stop, reboot, console]}
  resourceTypes:
    - id: cluster
      actions: [admin, create_vm, tags, migrate, export, replace disks]
      operations: {tag: tags}
    - id: vm
      actions: [admin, modify, remove, tags, power, migrate, export, replace disks]
      operations: {create: create_vm, update: modify, delete: remove, tag: tags}
  resources:
    - {id: /c1, type: cluster}
    - {id: /c2, type: cluster}
    - {id: /c1/mail, type: vm, owner: {roleId: ops}, usage: {ram: 2048, disk: 20, cpus: 1}}
    - {id: /c2/wiki, type: vm, owner: {userId: ben}, usage: {ram: 1024, disk: 10, cpus: 1}}
  permissions:
    # A cluster permission that is about its VMs goes on the subtree.
    - {userId: root, action: admin, resourceId: /c1/~}
    - {roleId: movers, action: migrate, resourceId: /c1/~}
    - {roleId: movers, action: export, resourceId: /c1/~}
    - {roleId: movers, action: replace disks, resourceId: /c1/~}
    - {roleId: movers, action: tags, resourceId: /c1}
    - {roleId: ops, action: create_vm, resourceId: /c1}
    - {userId: cy, action: power, resourceId: /c2/wiki}
  quotas:
    - path: /c1
      default: {ram: 4096, disk: 100, cpus: 4}
      users: {root: {}}
      roles: {ops: {ram: 8192, disk: null, cpus: 8}}
expect:
  - {userId: root, action: remove, resourceId: /c1/mail, allowed: true}
  - {userId: root, action: migrate, resourceId: /c1/mail, allowed: true}
  - {userId: root, action: remove, resourceId: /c2/wiki, allowed: false}
  - {userId: dee, action: migrate, resourceId: /c1/mail, allowed: true}
  - {userId: dee, action: export, resourceId: /c1/mail, allowed: true}
  - {userId: dee, action: replace disks, resourceId: /c1/mail, allowed: true}
  - {userId: dee, action: migrate, resourceId: /c2/wiki, allowed: false}
  - {userId: dee, action: tags, resourceId: /c1, allowed: true}
  - {userId: dee, action: tags, resourceId: /c1/mail, allowed: false}
  - {userId: cy, action: reboot, resourceId: /c2/wiki, allowed: true}
  - {userId: cy, action: modify, resourceId: /c2/wiki, allowed: false}
  # Ana creates VMs for her group, and not for herself.
  - {userId: ana, action: create_vm, resourceId: /c1, persona: "role:ops", allowed: true}
  - {userId: ana, action: create_vm, resourceId: /c1, persona: self, allowed: false}
