{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ .Release.Name }}
  labels: {{ merge (include "grantree.labels" . | fromYaml) .Values.serviceMonitor.labels | toJson }}
spec:
  selector:
    matchLabels: {{- include "grantree.labels" . | nindent 6 }}
  endpoints:
    - port: http
      authorization:
        credentials:
          name: {{ quote .Values.serviceMonitor.existingSecret }}
          key: {{ quote .Values.serviceMonitor.key }}
{{- end }}
