apiVersion: apps/v1
kind: Deployment
metadata:
  name: gfors-worker
  labels: {app.kubernetes.io/component: worker}
spec:
  # KEDA sets the replicas. An update frees a machine before it asks for one, since there may be no spare GPU.
  strategy:
    rollingUpdate: {maxUnavailable: 1, maxSurge: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: worker}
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
      # On SIGTERM a worker stores its best solution and hands its job back, which takes it up to 5 s.
      terminationGracePeriodSeconds: 30
      containers:
        - name: gfors
          image: gfors-worker-cpu
          command: [gfors, worker]
          envFrom:
            - configMapRef: {name: gfors-settings}
          env:
            - name: GFORS_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: gfors-secrets, key: redis-password}
            - name: GFORS_POOL
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['gfors/pool']"}
            # The node's count of cores would be too many for this pod's share.
            - name: GFORS_THREADS
              valueFrom:
                resourceFieldRef: {resource: requests.cpu}
            - {name: GFORS_PROBE_HOST, value: 0.0.0.0}
            - {name: GFORS_PROBE_PORT, value: "8081"}
          ports:
            - {name: probe, containerPort: 8081}
          startupProbe:
            httpGet: {path: /healthz, port: probe}
            periodSeconds: 2
            failureThreshold: 90
          # Fails when the worker is frozen or its loop stands still, but not while it compiles or Redis is away.
          livenessProbe:
            httpGet: {path: /healthz, port: probe}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: probe}
            periodSeconds: 5
            timeoutSeconds: 5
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
