# NOT RUN on a cluster. Values for version 1 or later of the official NATS chart, which come to the
# same as deploy/config/nats.conf. docs/deployment.md has the steps.

tlsCA: { enabled: true, secretName: swapgrid-nats, key: ca.pem }

config:
  nats:
    tls: &tls { enabled: true, secretName: swapgrid-nats, cert: server.pem, key: server.key }
  cluster:
    enabled: true
    replicas: 3
    tls: *tls
    merge: { no_advertise: true }
  jetstream:
    enabled: true
    fileStore:
      pvc: { size: 10Gi }
    # Otherwise a write is acknowledged up to two minutes before it is on the disk.
    merge: { sync_interval: always }
  resolver:
    enabled: true
    merge: { type: full, interval: 10s }
  merge:
    # The secret is mounted there for its certificate.
    $include: ../nats-certs/nats/nats-auth.conf

podTemplate:
  topologySpreadConstraints:
    kubernetes.io/hostname: { maxSkew: 1, whenUnsatisfiable: DoNotSchedule }

# The stations connect from outside.
service:
  merge:
    spec: { type: LoadBalancer }

# It would have no credentials.
natsBox: { enabled: false }
