# Replaces Valkey with a Redis outside the cluster, over TLS. Set GFORS_REDIS_URL and REDIS_ADDRESS beside it.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {labelSelector: app.kubernetes.io/component=valkey}
    patch: |
      $patch: delete
      apiVersion: v1
      kind: Any
      metadata: {name: any}
  - target: {kind: ScaledObject}
    patch: |
      - {op: add, path: /spec/triggers/0/metadata/enableTLS, value: "true"}
      - {op: add, path: /spec/triggers/1/metadata/enableTLS, value: "true"}
  - target: {kind: NetworkPolicy, name: gfors-to-stores}
    patch: |
      - {op: replace, path: /spec/egress/0, value: {ports: [{port: 6379}, {port: 6380}]}}
