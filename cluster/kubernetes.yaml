# A scheduler and workers over TLS, reachable only from pods labelled app=wismc. Stores live on S3.
# Push the image to your registry and name it below. Then:
#
#   ./make-certificates tls
#   kubectl create secret generic wismc-tls --from-file=tls
#   kubectl create secret generic wismc-storage --from-env-file=storage.env  # AWS_ACCESS_KEY_ID=... and so on
#   kubectl apply -f kubernetes.yaml
#
# jobs/schedules/cronjob.yaml is a client for it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wismc-scheduler
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: wismc, role: scheduler }
  template:
    metadata:
      labels: { app: wismc, role: scheduler }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: scheduler
          image: wismc-dist:0.3.0
          command: [dask, scheduler, --protocol=tls, --port=8786, --no-dashboard, "--dashboard-address=127.0.0.1:8787"]
          args: [--tls-ca-file=/tls/ca.pem, --tls-cert=/tls/cert.pem, --tls-key=/tls/key.pem]
          resources:
            requests: { cpu: "1", memory: 1Gi }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: wismc-tls }
---
apiVersion: v1
kind: Service
metadata:
  name: wismc-scheduler
spec:
  type: ClusterIP
  selector: { app: wismc, role: scheduler }
  ports:
    - { name: tls, port: 8786 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wismc-worker
spec:
  replicas: 8
  selector:
    matchLabels: { app: wismc, role: worker }
  template:
    metadata:
      labels: { app: wismc, role: worker }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: worker
          image: wismc-dist:0.3.0
          command: [dask, worker, "tls://wismc-scheduler:8786", --nthreads=2, --no-dashboard, "--dashboard-address=127.0.0.1:0"]
          # Left to itself, Dask would scale the pod's limit by 2 threads over all the node's cores.
          args: [--memory-limit=2GiB, --tls-ca-file=/tls/ca.pem, --tls-cert=/tls/cert.pem, --tls-key=/tls/key.pem]
          envFrom:
            - secretRef: { name: wismc-storage }
          resources:
            requests: { cpu: "2", memory: 2Gi }
            limits: { memory: 2Gi }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: wismc-tls }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: wismc
spec:
  podSelector:
    matchLabels: { app: wismc }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: wismc }
