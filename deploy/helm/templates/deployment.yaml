apiVersion: apps/v1
kind: Deployment
metadata: {{- include "grantree.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.autoscaling.minReplicas }}
  {{- end }}
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  selector:
    matchLabels: {{- include "grantree.labels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "grantree.labels" . | nindent 8 }}
      annotations:
        # New pods follow a change to the chart's own Secret.
        checksum/secret: {{ include (print .Template.BasePath "/secret.yaml") . | sha256sum }}
        {{- with .Values.gateways }}
        # The file is read only at the start.
        checksum/gateways: {{ toJson . | sha256sum }}
        {{- end }}
    spec:
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- with .Values.nodeSelector }}
      nodeSelector: {{ toJson . }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations: {{ toJson . }}
      {{- end }}
      automountServiceAccountToken: false
      # They would set GRANTREE_PORT to tcp://..., if a Service is named grantree.
      enableServiceLinks: false
      # The 5 s before SIGTERM, and up to 20 s of draining.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "grantree.labels" . | nindent 14 }}
      containers:
        - name: grantree
          image: {{ printf "%s:%s" .Values.image.repository .Values.image.tag | quote }}
          args: [serve, --host=0.0.0.0, --port=1989]
          env:
            - name: GRANTREE_ADMIN_KEY
              valueFrom: {{- include "grantree.secret" (list . .Values.adminKey) | nindent 16 }}
            - name: GRANTREE_DATABASE_URL
              valueFrom: {{- include "grantree.secret" (list . .Values.databaseUrl) | nindent 16 }}
            {{- if .Values.gateways }}
            - name: GRANTREE_GATEWAYS
              value: /etc/grantree/gateways/gateways.yaml
            {{- end }}
            {{- range $flag, $value := .Values.flags }}
            - name: GRANTREE_{{ $flag | upper | replace "-" "_" }}
              {{- /* As plain text, a million would be 1e+06. */}}
              value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
            {{- end }}
          ports:
            - name: http
              containerPort: 1989
          # Ten minutes, as the port opens only after the migrations.
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 2
          lifecycle:
            preStop:
              # The Service goes on sending requests for a moment after a pod is told to stop.
              sleep:
                seconds: 5
          resources: {{ toJson .Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # The workers' lock on their shared metrics is a POSIX semaphore.
            - name: shared-memory
              mountPath: /dev/shm
            {{- if .Values.gateways }}
            - name: gateways
              mountPath: /etc/grantree/gateways
              readOnly: true
            {{- end }}
            {{- range .Values.volumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - name: shared-memory
          emptyDir:
            medium: Memory
            sizeLimit: 8Mi
        {{- if .Values.gateways }}
        - name: gateways
          configMap:
            name: {{ .Release.Name }}-gateways
        {{- end }}
        {{- range .Values.volumes }}
        - {{ toJson . }}
        {{- end }}
