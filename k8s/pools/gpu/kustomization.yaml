apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../worker
nameSuffix: -gpu
labels:
  - pairs: {gfors/pool: gpu}
    includeSelectors: true
patches:
  - path: machine.yaml
  - target: {kind: ScaledObject}
    patch: |
      - {op: replace, path: /spec/triggers/0/metadata/listName, value: "rq:queue:gpu"}
      - {op: replace, path: /spec/triggers/1/metadata/listName, value: "rq:wip:gpu"}
      - {op: replace, path: /spec/maxReplicaCount, value: 8}
