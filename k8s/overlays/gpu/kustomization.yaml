# A pool of GPU workers, which is the default, and a pool of CPU workers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gfors
resources:
  - ../../base
  - ../../pools/gpu
  - ../../pools/cpu
configMapGenerator:
  - name: gfors-settings
    behavior: merge
    literals:
      - GFORS_POOLS=gpu,cpu
