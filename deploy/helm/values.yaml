image:
  # No image is published: build deploy/Dockerfile, and push it to your registry.
  repository: ""
  tag: ""
  pullSecrets: []

# For each of these two, name a Secret that exists, or give the value and the chart makes one.
adminKey:
  existingSecret: ""
  key: admin-key
  value: ""
databaseUrl:
  existingSecret: ""
  key: uri
  value: ""

# Flags of `grantree serve`, without their dashes. A flag that takes no value is true or false.
flags:
  memory-budget: 512
  strict-new-orgs: true

# The gateways file of docs/gateways.md, as {shop: {orgId: acme, proxy: nginx, ...}}.
gateways: {}

# No limit on CPU: throttling would show in every check's latency.
resources:
  requests:
    cpu: 500m
    memory: 768Mi
  limits:
    memory: 2Gi

autoscaling:
  enabled: true
  minReplicas: 2 # Also the number of pods without autoscaling.
  # Each pod opens up to 9 connections, and Postgres allows 100 unless told otherwise.
  maxReplicas: 8
  cpuPercent: 70

# In: this namespace, and those labelled grantree-client=true. Out: DNS and the database's port,
# and issuerPorts if a gateway has tokens.
networkPolicy:
  enabled: true
  databasePort: 5432
  issuerPorts: [443]

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  # It holds a service key of scope `read` that has no org.
  existingSecret: ""
  key: metrics-key
  labels: {}
alerts:
  enabled: false
  labels: {}

# As for the file of a database URL's sslrootcert.
volumes: []
volumeMounts: []

nodeSelector: {}
tolerations: []
