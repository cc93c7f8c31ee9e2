# One pool of CPU workers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gfors
resources:
  - ../../base
  - ../../pools/cpu
configMapGenerator:
  - name: gfors-settings
    behavior: merge
    literals:
      - GFORS_POOLS=cpu
