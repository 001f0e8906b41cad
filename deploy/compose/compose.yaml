# A whole network on one machine, with TLS, tokens and simulated stations. Run ./setup first.
# docs/deployment.md has the steps. Ports are published on loopback only.

x-common: &common
  image: ${SWAPGRID_IMAGE:-swapgrid}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [bus]
  logging:
    driver: json-file
    options: { max-size: 20m, max-file: "3" }

x-nats: &nats
  <<: *common
  image: ${NATS_IMAGE:-swapgrid-nats}

x-gateway: &gateway
  <<: *common
  command: swapgrid-gateway --config /etc/swapgrid/gateway.toml
  depends_on: [nats1, nats2, nats3]
  networks: [bus, published]
  volumes: ["${SECRETS:-./secrets}/gateway:/etc/swapgrid:ro"]

x-optimizer: &optimizer
  <<: *common
  command: swapgrid-optimizer --config /etc/swapgrid/optimizer.toml --scenario /scenario
  depends_on: [nats1, nats2, nats3]
  volumes:
    - ${SECRETS:-./secrets}/optimizer:/etc/swapgrid:ro
    - &scenario ${SCENARIO:-./scenario}:/scenario:ro

x-station: &station
  <<: *common
  networks: [bus, published]
  environment: { SWAPGRID_STATION_CONFIG: /etc/swapgrid/simulated.toml }
  tmpfs: /tmp

services:
  nats1:
    <<: *nats
    command: --config /etc/nats/nats.conf --name nats1
    volumes: [&nats-files "${SECRETS:-./secrets}/nats:/etc/nats:ro", "nats1:/var/lib/nats"]
  nats2:
    <<: *nats
    command: --config /etc/nats/nats.conf --name nats2
    volumes: [*nats-files, "nats2:/var/lib/nats"]
  nats3:
    <<: *nats
    command: --config /etc/nats/nats.conf --name nats3
    volumes: [*nats-files, "nats3:/var/lib/nats"]

  optimizer1: *optimizer
  optimizer2: *optimizer

  gateway1:
    <<: *gateway
    ports: ["127.0.0.1:${GATEWAY1_PORT:-7400}:7400", "127.0.0.1:${CONSOLE1_PORT:-7401}:7401"]
  gateway2:
    <<: *gateway
    ports: ["127.0.0.1:${GATEWAY2_PORT:-7402}:7400", "127.0.0.1:${CONSOLE2_PORT:-7403}:7401"]

  north:
    <<: *station
    command: swapgrid-station --id north
    ports: ["127.0.0.1:${NORTH_PORT:-7410}:7410"]
    volumes: ["${SECRETS:-./secrets}/north:/etc/swapgrid:ro", *scenario, "north:/var/lib/swapgrid"]
  middle:
    <<: *station
    command: swapgrid-station --id middle
    ports: ["127.0.0.1:${MIDDLE_PORT:-7420}:7410"]
    volumes: ["${SECRETS:-./secrets}/middle:/etc/swapgrid:ro", *scenario, "middle:/var/lib/swapgrid"]
  south:
    <<: *station
    command: swapgrid-station --id south
    ports: ["127.0.0.1:${SOUTH_PORT:-7430}:7410"]
    volumes: ["${SECRETS:-./secrets}/south:/etc/swapgrid:ro", *scenario, "south:/var/lib/swapgrid"]

  # For the commands that need NATS, such as backup and revoke. `up` leaves it out.
  admin:
    <<: *common
    profiles: [admin]
    restart: "no"
    entrypoint: [swapgrid, admin]
    healthcheck: { disable: true }
    working_dir: /secrets
    volumes: ["${SECRETS:-./secrets}:/secrets"]

networks:
  bus: { internal: true }
  # Docker publishes no port of a container that is on internal networks only.
  published:

volumes:
  nats1:
  nats2:
  nats3:
  north:
  middle:
  south:
