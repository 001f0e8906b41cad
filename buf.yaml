version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # Both services and their messages were released under these names, and clients are built on them.
  ignore_only:
    SERVICE_SUFFIX: [proto/swapgrid/v1/gateway.proto, proto/swapgrid/v1/operator.proto]
    RPC_REQUEST_RESPONSE_UNIQUE:
      [proto/swapgrid/v1/gateway.proto, proto/swapgrid/v1/operator.proto]
    RPC_RESPONSE_STANDARD_NAME:
      [proto/swapgrid/v1/gateway.proto, proto/swapgrid/v1/operator.proto]
    RPC_REQUEST_STANDARD_NAME: [proto/swapgrid/v1/operator.proto]
breaking:
  use: [FILE]
