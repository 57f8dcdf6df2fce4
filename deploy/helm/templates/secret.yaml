{{- if or .Values.adminKey.value .Values.databaseUrl.value }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ .Release.Name }}-values
  labels: {{- include "grantree.labels" . | nindent 4 }}
data:
  {{- range list .Values.adminKey .Values.databaseUrl }}
  {{- if .value }}
  {{ quote .key }}: {{ b64enc .value | quote }}
  {{- end }}
  {{- end }}
{{- end }}
