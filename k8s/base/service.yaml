apiVersion: apps/v1
kind: Deployment
metadata:
  name: gfors-service
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: service}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: service}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      automountServiceAccountToken: false
      # A Service named gfors would set GFORS_PORT to an address.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 45
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: service}
      containers:
        - name: gfors
          image: gfors-service
          command: [gfors, serve]
          envFrom:
            - configMapRef: {name: gfors-settings}
          env:
            - name: GFORS_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: gfors-secrets, key: redis-password}
            - name: GFORS_API_KEYS
              valueFrom:
                secretKeyRef: {name: gfors-secrets, key: api-keys}
            - {name: GFORS_HOST, value: 0.0.0.0}
            - {name: GFORS_PORT, value: "8000"}
            - {name: GFORS_GRPC_PORT, value: "50051"}
          ports:
            - {name: http, containerPort: 8000}
            - {name: grpc, containerPort: 50051}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Keeps serving until the ingress has noticed that the pod is leaving.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 2Gi, ephemeral-storage: 4Gi}
            limits: {memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: blobs, mountPath: /var/lib/gfors/blobs}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: blobs
          persistentVolumeClaim: {claimName: gfors-blobs}
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: gfors
spec:
  selector: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: service}
  ports:
    - {name: http, port: 8000, targetPort: http}
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: kubernetes.io/h2c}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gfors-service
spec:
  maxUnavailable: 1
  # While Redis is away no replica is ready, and that must not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: service}
