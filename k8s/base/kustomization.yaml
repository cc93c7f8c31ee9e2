# Everything but the workers. The Secret gfors-secrets is the operator's to create: see docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - service.yaml
  - ingress.yaml
  - valkey.yaml
  - blobs.yaml
  - network.yaml
configMapGenerator:
  - name: gfors-settings
    literals:
      - GFORS_REDIS_URL=redis://gfors-valkey.gfors.svc:6379/0
      # The same server, for KEDA, which takes no URL and runs in another namespace.
      - REDIS_ADDRESS=gfors-valkey.gfors.svc:6379
      - GFORS_BLOB_URL=/var/lib/gfors/blobs
      - GFORS_LOG_FORMAT=json
