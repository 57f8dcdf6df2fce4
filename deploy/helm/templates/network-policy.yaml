{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "grantree.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "grantree.labels" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels:
              grantree-client: "true"
      ports:
        - port: 1989
  egress:
    # To any address, as a managed database is outside the cluster.
    - ports:
        - port: {{ .Values.networkPolicy.databasePort }}
    {{- $hasTokens := false }}
    {{- range .Values.gateways }}{{ $hasTokens = or $hasTokens .tokens }}{{ end }}
    {{- if $hasTokens }}
    # For the issuers' keys.
    - ports:
        {{- range .Values.networkPolicy.issuerPorts }}
        - port: {{ . }}
        {{- end }}
    {{- end }}
    - ports:
        - port: 53
          protocol: UDP
        - port: 53
          protocol: TCP
{{- end }}
