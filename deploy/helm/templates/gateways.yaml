{{- if .Values.gateways }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-gateways
  labels: {{- include "grantree.labels" . | nindent 4 }}
data:
  gateways.yaml: {{ toYaml .Values.gateways | quote }}
{{- end }}
