apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../worker
nameSuffix: -cpu
labels:
  - pairs: {gfors/pool: cpu}
    includeSelectors: true
patches:
  - path: machine.yaml
  - target: {kind: ScaledObject}
    patch: |
      - {op: replace, path: /spec/triggers/0/metadata/listName, value: "rq:queue:cpu"}
      - {op: replace, path: /spec/triggers/1/metadata/listName, value: "rq:wip:cpu"}
      - {op: replace, path: /spec/maxReplicaCount, value: 8}
