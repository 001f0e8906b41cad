# NOT RUN on a cluster: this is only checked against the schemas. docs/deployment.md has the steps.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: swapgrid-gateway
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: swapgrid-gateway }
  template:
    metadata:
      labels: { app: swapgrid-gateway }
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
            matchLabels: { app: swapgrid-gateway }
      containers:
        - name: gateway
          # Push the image to a registry of yours, and name it here.
          image: swapgrid
          command: [swapgrid-gateway, --config, /etc/swapgrid/gateway.toml, --nats, "tls://nats:4222"]
          ports:
            - { name: grpc, containerPort: 7400 }
            - { name: http, containerPort: 7401 }
          livenessProbe:
            httpGet: { path: /healthz, port: http, scheme: HTTPS }
          readinessProbe:
            httpGet: { path: /readyz, port: http, scheme: HTTPS }
            # Longer than a failover, through which a gateway holds its calls.
            periodSeconds: 5
            failureThreshold: 4
          lifecycle:
            # Until the service has stopped sending it new connections.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: 500m, memory: 128Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: files, mountPath: /etc/swapgrid, readOnly: true }
      volumes:
        - name: files
          secret: { secretName: swapgrid-gateway, defaultMode: 0440 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: swapgrid-gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: swapgrid-gateway }
---
apiVersion: v1
kind: Service
metadata:
  name: swapgrid-gateway
spec:
  type: LoadBalancer
  selector: { app: swapgrid-gateway }
  ports:
    - { name: grpc, port: 7400, targetPort: grpc }
    - { name: http, port: 7401, targetPort: http }
