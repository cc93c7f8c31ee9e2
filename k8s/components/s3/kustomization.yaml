# Replaces the shared volume with a bucket. Set GFORS_BLOB_URL beside it; the Secret gfors-s3 holds AWS_* variables.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      $patch: delete
      apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: {name: gfors-blobs, namespace: gfors}
  - target: {kind: Deployment}
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: any}
      spec:
        template:
          spec:
            containers:
              - name: gfors
                envFrom:
                  - configMapRef: {name: gfors-settings}
                  - secretRef: {name: gfors-s3}
                volumeMounts:
                  - {mountPath: /var/lib/gfors/blobs, $patch: delete}
            volumes:
              - {name: blobs, $patch: delete}
  - target: {kind: NetworkPolicy, name: gfors-to-stores}
    patch: |
      - {op: add, path: /spec/egress/-, value: {ports: [{port: 443}]}}
