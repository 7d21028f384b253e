# For a Gateway that ends TLS. With an Ingress instead, see "Another proxy" in ../README.md.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: wardkey
spec:
  parentRefs:
    - name: public
      namespace: gateway
      sectionName: https
  hostnames: [id.example.com]
  rules:
    # With no backend, the gateway answers with an error. Prometheus asks each pod directly.
    - matches:
        - path: { type: Exact, value: /metrics }
    # Backups and imports are uploaded here.
    - matches:
        - path: { type: PathPrefix, value: /admin }
        - path: { type: PathPrefix, value: /api/v1 }
      timeouts: { request: 1h }
      backendRefs:
        - { name: wardkey, port: 8080 }
    # A long poll of the revocation feed takes 25 s, and Wardkey ends any request after 30 s.
    - matches:
        - path: { type: PathPrefix, value: / }
      timeouts: { request: 40s }
      backendRefs:
        - { name: wardkey, port: 8080 }
