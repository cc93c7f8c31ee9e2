# Solves every model in the folder models/ of the claim gfors-batch, and writes the results to results/ beside it.
apiVersion: batch/v1
kind: Job
metadata:
  name: gfors-batch
spec:
  # The command waits out a lost connection by itself, and a second run would solve every model again.
  backoffLimit: 0
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels: {app.kubernetes.io/name: gfors, app.kubernetes.io/component: client}
    spec:
      restartPolicy: Never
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
      containers:
        - name: gfors
          image: gfors-service
          command: [gfors, submit]
          args: [/batch/models, --output-dir, /batch/results, --time-limit, "60", --label, source=batch]
          env:
            - {name: GFORS_SERVER, value: "http://gfors:8000"}
            - name: GFORS_API_KEY
              valueFrom:
                secretKeyRef: {name: gfors-client, key: api-key}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: batch, mountPath: /batch}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: batch
          persistentVolumeClaim: {claimName: gfors-batch}
        - name: tmp
          emptyDir: {}
