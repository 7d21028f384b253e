apiVersion: apps/v1
kind: Deployment
metadata:
  name: wardkey
  labels:
    app.kubernetes.io/name: wardkey
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: wardkey
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  minReadySeconds: 5
  progressDeadlineSeconds: 900
  template:
    metadata:
      labels:
        app.kubernetes.io/name: wardkey
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pause of preStop, and 20 s for open requests.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: wardkey
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: wardkey
      containers:
        - name: wardkey
          image: wardkey
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: WARDKEY_CONFIG
              value: /etc/wardkey/wardkey.toml
            - name: WARDKEY_MASTER_KEY_FILE
              value: /run/secrets/wardkey/master_key
            - name: WARDKEY_DATABASE_URL_FILE
              value: /run/secrets/wardkey/database_url
            - name: WARDKEY_REDIS_URL_FILE
              value: /run/secrets/wardkey/redis_url
            - name: WARDKEY_METRICS_TOKEN_FILE
              value: /run/secrets/wardkey/metrics_token
            - name: WARDKEY_BACKUP_S3_ACCESS_KEY_ID_FILE
              value: /run/secrets/wardkey/s3_access_key_id
            - name: WARDKEY_BACKUP_S3_SECRET_ACCESS_KEY_FILE
              value: /run/secrets/wardkey/s3_secret_access_key
          # A new pod must reach the database. It has ten minutes for an upgrade's backup and migrations.
          startupProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 300
          # Not /readyz: without the database every pod would leave the service at once, although
          # each still serves discovery and keys.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 2
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            # SIGTERM closes the port, so the gateway must first learn that this pod is leaving.
            preStop:
              sleep: { seconds: 10 }
          resources:
            requests: { cpu: 250m, memory: 256Mi, ephemeral-storage: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: settings, mountPath: /etc/wardkey, readOnly: true }
            - { name: secrets, mountPath: /run/secrets/wardkey, readOnly: true }
            - { name: scratch, mountPath: /var/tmp }
      volumes:
        - name: settings
          configMap:
            name: wardkey
        - name: secrets
          secret:
            secretName: wardkey
            defaultMode: 288 # 0440
        # Imports, backups on their way to S3, and trial restores.
        - name: scratch
          emptyDir:
            sizeLimit: 10Gi
