"""Reserves a swap over gRPC, watches it and cancels it.

    pip install grpcio grpcio-reflection
    swapgrid up --data data &
    python examples/clients/reserve.py 127.0.0.1:7400 guangzhou shenzhen 40

Set SWAPGRID_TOKEN where the gateway asks for a token. The messages come from the gateway's
reflection, so no code is generated.
"""

import argparse
import os
import sys
import uuid
from typing import Any

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

SERVICE = "swapgrid.v1.Gateway"
# Long enough for one optimizer to take over from another.
DEADLINE_SECONDS = 20


class Gateway:
    def __init__(self, channel: grpc.Channel, token: str | None) -> None:
        self.channel = channel
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.pool: Any = DescriptorPool(ProtoReflectionDescriptorDatabase(channel))

    def call(self, name: str, **fields: Any) -> Any:
        """Gives the answer, or an iterator of them for a stream."""
        method = self.pool.FindServiceByName(SERVICE).methods_by_name[name]
        request = GetMessageClass(method.input_type)(**fields)
        kind = (
            self.channel.unary_stream
            if method.server_streaming
            else self.channel.unary_unary
        )
        send = kind(
            f"/{SERVICE}/{name}",
            request_serializer=type(request).SerializeToString,
            response_deserializer=GetMessageClass(method.output_type).FromString,
        )
        timeout = None if method.server_streaming else DEADLINE_SECONDS
        return send(request, timeout=timeout, metadata=self.metadata)

    def status(self, reservation: Any) -> str:
        statuses = self.pool.FindEnumTypeByName("swapgrid.v1.Status")
        return str(statuses.values_by_number[reservation.status].name)


def reserve_and_cancel(gateway: Gateway, trip: dict[str, Any]) -> None:
    # After a time-out, send the same request id again. It finds the same reservation.
    reservation = gateway.call("Reserve", trip=trip, request_id=str(uuid.uuid4()))
    for leg in reservation.legs:
        print(
            f"Swap at {leg.station} for a pack at {leg.level_pct:g}%, for {leg.price:.2f}"
        )
    if reservation.HasField("advice"):
        print(reservation.advice.message)

    # The stream starts with the reservation as it is, and ends when the reservation does.
    for change in gateway.call("WatchReservation", id=reservation.id):
        print(f"{change.id}, version {change.version}: {gateway.status(change)}")
        if gateway.status(change) == "STATUS_ASSIGNED":
            gateway.call("CancelReservation", id=reservation.id)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("gateway", help="the gRPC address")
    parser.add_argument("origin")
    parser.add_argument("destination")
    parser.add_argument("soc_pct", type=float, help="the charge at departure")
    trip = vars(parser.parse_args())
    with grpc.insecure_channel(trip.pop("gateway")) as channel:
        try:
            reserve_and_cancel(Gateway(channel, os.environ.get("SWAPGRID_TOKEN")), trip)
        except grpc.RpcError as error:
            sys.exit(f"{error.code().name}: {error.details()}")


if __name__ == "__main__":
    main()
