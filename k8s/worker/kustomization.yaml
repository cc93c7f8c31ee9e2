# What all pools share. A folder in pools/ gives it a name, an image and a machine.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - scaling.yaml
configurations:
  - references.yaml
