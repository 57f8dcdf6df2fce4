{{- define "grantree.labels" -}}
app.kubernetes.io/name: grantree
app.kubernetes.io/instance: {{ quote .Release.Name }}
{{- end }}

{{- define "grantree.metadata" -}}
name: {{ .Release.Name }}
labels: {{- include "grantree.labels" . | nindent 2 }}
{{- end }}

{{- define "grantree.secret" -}}
secretKeyRef:
  name: {{ (last .).existingSecret | default (print (first .).Release.Name "-values") | quote }}
  key: {{ quote (last .).key }}
{{- end }}
