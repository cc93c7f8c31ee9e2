apiVersion: apps/v1
kind: Deployment
metadata:
  name: gfors-worker
spec:
  template:
    spec:
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      containers:
        - name: gfors
          image: gfors-worker-cuda
          env:
            - {name: GFORS_DEVICE, value: cuda}
          resources:
            requests: {cpu: "3", memory: 12Gi}
            limits: {memory: 12Gi, nvidia.com/gpu: 1}
