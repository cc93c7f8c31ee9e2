# Large models and solutions. Every pod mounts this, so its storage class must offer ReadWriteMany.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gfors-blobs
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 100Gi}
