apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "grantree.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  # In a database outage no pod is ready, and that must not keep a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "grantree.labels" . | nindent 6 }}
