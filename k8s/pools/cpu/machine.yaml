apiVersion: apps/v1
kind: Deployment
metadata:
  name: gfors-worker
spec:
  template:
    spec:
      containers:
        - name: gfors
          image: gfors-worker-cpu
          env:
            - {name: GFORS_DEVICE, value: cpu}
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {memory: 8Gi}
