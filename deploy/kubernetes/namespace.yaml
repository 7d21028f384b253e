apiVersion: v1
kind: Namespace
metadata:
  name: wardkey
  labels:
    pod-security.kubernetes.io/enforce: restricted
