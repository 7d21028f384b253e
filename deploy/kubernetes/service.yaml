apiVersion: v1
kind: Service
metadata:
  name: wardkey
  labels:
    app.kubernetes.io/name: wardkey
spec:
  selector:
    app.kubernetes.io/name: wardkey
  ports:
    - name: http
      port: 8080
      targetPort: http
