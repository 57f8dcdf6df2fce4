{{- if .Values.alerts.enabled }}
{{- $ours := printf "namespace=%q, job=%q" .Release.Namespace .Release.Name }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}
  labels: {{ merge (include "grantree.labels" . | fromYaml) .Values.alerts.labels | toJson }}
spec:
  groups:
    - name: grantree
      rules:
        - alert: GrantreeWorkerBehind
          expr: max by (instance) (grantree_lag_seconds{ {{- $ours -}} }) > 5
          for: 1m
          labels:
            severity: critical
          annotations:
            summary: A worker hangs, or has lost the database.
        - alert: GrantreeRequestsFailing
          expr: sum(rate(grantree_requests_total{ {{- $ours }}, status="5xx"}[5m])) > 0
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: Requests end in 500 or 503.
        - alert: GrantreeDecisionsSlow
          expr: histogram_quantile(0.99, sum by (le) (rate(grantree_request_seconds_bucket{ {{- $ours }}, kind="decision"}[5m]))) > 0.025
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: One decision in a hundred takes over 25 ms.
{{- end }}
