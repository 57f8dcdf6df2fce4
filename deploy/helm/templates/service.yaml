apiVersion: v1
kind: Service
metadata: {{- include "grantree.metadata" . | nindent 2 }}
spec:
  selector: {{- include "grantree.labels" . | nindent 4 }}
  ports:
    - name: http
      port: 1989
      targetPort: http
