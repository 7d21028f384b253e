apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wardkey

resources:
  - namespace.yaml
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
  - network-policy.yaml
  - route.yaml

images:
  - name: wardkey
    # Where you have pushed the image.
    newName: registry.example.com/wardkey
    newTag: 0.1.0

# Its name carries a hash, so a changed setting rolls the pods.
configMapGenerator:
  - name: wardkey
    files:
      - wardkey.toml
