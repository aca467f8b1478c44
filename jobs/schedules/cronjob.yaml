# A nightly refit on the cluster in cluster/kubernetes.yaml. The job's inputs and out must be URLs.
#
#   kubectl create configmap wismc-job --from-file=nightly.toml
#   kubectl apply -f cronjob.yaml
apiVersion: batch/v1
kind: CronJob
metadata:
  name: wismc-refit
spec:
  schedule: "30 2 * * 2-6"
  timeZone: America/New_York
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 4 # a retry resumes
      activeDeadlineSeconds: 21600
      podFailurePolicy:
        rules:
          - action: FailJob # wrong input, or some symbols failed: a retry would not help
            onExitCodes: { operator: In, values: [2, 3] }
      template:
        metadata:
          labels: { app: wismc }
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          containers:
            - name: refit
              image: wismc-dist:0.3.0
              command: [wismc, refit, /job/nightly.toml, "--scheduler=tls://wismc-scheduler:8786"]
              args: [--tls-ca=/tls/ca.pem, --tls-cert=/tls/cert.pem, --tls-key=/tls/key.pem]
              envFrom:
                - secretRef: { name: wismc-storage }
              volumeMounts:
                - { name: tls, mountPath: /tls, readOnly: true }
                - { name: job, mountPath: /job, readOnly: true }
          volumes:
            - name: tls
              secret: { secretName: wismc-tls }
            - name: job
              configMap: { name: wismc-job }
