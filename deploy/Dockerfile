# The four programs in one image. `./dev images` builds it; by hand, after a release build:
#
#     docker build --file deploy/Dockerfile --tag swapgrid .
#
# The base needs a glibc no older than the programs', libgcc, and for HiGHS libstdc++. It needs no shell.
ARG BASE=debian:stable-slim
FROM ${BASE} AS base

FROM base
# An empty folder of the user's, whose owner a new volume inherits.
COPY --from=base --chown=65532:65532 /tmp /var/lib/swapgrid
COPY LICENSE-* /usr/share/doc/swapgrid/
COPY target/release/swapgrid* /usr/local/bin/
USER 65532:65532
WORKDIR /var/lib/swapgrid
# The HTTP ports of the gateway, the station and the optimizer. A container listens on one of them.
HEALTHCHECK --interval=10s --timeout=9s --start-period=30s \
    CMD ["swapgrid", "admin", "ready", "127.0.0.1:7401", "127.0.0.1:7411", "127.0.0.1:7421"]
CMD ["swapgrid", "up", "--data", "data"]
