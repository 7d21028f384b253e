apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: wardkey
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: wardkey
  policyTypes: [Ingress, Egress]
  ingress:
    # The namespaces of the gateway's pods and of Prometheus.
    - from:
        - namespaceSelector:
            matchExpressions:
              - key: kubernetes.io/metadata.name
                operator: In
                values: [gateway, monitoring]
      ports:
        - port: 8080
  egress:
    # DNS.
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
    # PostgreSQL, PgBouncer and Redis. Add a "to" for where yours are.
    - ports:
        - port: 5432
        - port: 6432
        - port: 6379
    # An OpenTelemetry collector.
    - to:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: 4318
    # S3, mail, webhooks and upstream providers, at public addresses. Private ones need a rule of their own.
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
        - ipBlock:
            cidr: 2000::/3
      ports:
        - port: 443
        - port: 465
        - port: 587
