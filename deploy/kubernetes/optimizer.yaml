# NOT RUN on a cluster: this is only checked against the schemas. docs/deployment.md has the steps.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: swapgrid-optimizer
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: swapgrid-optimizer }
  template:
    metadata:
      labels: { app: swapgrid-optimizer }
    spec:
      # The services would otherwise add variables such as SWAPGRID_GATEWAY_PORT, which read as settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: swapgrid-optimizer }
      containers:
        - name: optimizer
          # Push the image to a registry of yours, and name it here.
          image: swapgrid
          command: [swapgrid-optimizer, --config, /etc/swapgrid/optimizer.toml, --nats, "tls://nats:4222", --scenario, /scenario]
          ports:
            - { name: http, containerPort: 7421 }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
          resources:
            requests: { cpu: "1", memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: files, mountPath: /etc/swapgrid, readOnly: true }
            - { name: scenario, mountPath: /scenario, readOnly: true }
      volumes:
        - name: files
          secret: { secretName: swapgrid-optimizer, defaultMode: 0440 }
        # A ConfigMap holds 1 MiB. Put a larger scenario on a volume.
        - name: scenario
          configMap: { name: swapgrid-scenario }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: swapgrid-optimizer
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: swapgrid-optimizer }
