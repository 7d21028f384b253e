apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wardkey
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: wardkey
