# What the tests change in deploy/compose/compose.yaml.

# The name of a container that is down is not looked up outside.
x-sealed: &sealed
  dns: 127.0.0.1

x-optimizer: &optimizer
  <<: *sealed
  # So that the faults meet snapshots.
  environment: { SWAPGRID_OPTIMIZER_DISPATCH__SNAPSHOT_AFTER_KB: "8" }

services:
  nats1: *sealed
  nats2: *sealed
  nats3: *sealed
  optimizer1: *optimizer
  optimizer2: *optimizer
  gateway1: *sealed
  gateway2: *sealed
  north: *sealed
  middle: *sealed
  south: *sealed
  admin: *sealed
