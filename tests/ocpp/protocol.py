"""One connection of the trial station. Every message is checked against the official schemas."""

from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Any, Protocol

from ocpp.exceptions import OCPPError
from ocpp.messages import Call
from ocpp.routing import after, on
from ocpp.v21 import ChargePoint, call_result
from rack import Rack, Slot
from websockets.asyncio.client import ClientConnection

Json = dict[str, Any]


class Machine(Protocol):
    """What a connection needs of the station, which outlives it."""

    rack: Rack
    received: list[str]
    violations: list[str]

    def spawn(self, work: Callable[[], Coroutine[Any, Any, object]]) -> None: ...
    async def report(self, request: int) -> None: ...
    async def meter(self, slot: Slot, reason: str) -> None: ...
    async def serve(self, request: int, vehicle: str, slot: int) -> None: ...


class Connection(ChargePoint):
    def __init__(
        self, identity: str, socket: ClientConnection, machine: Machine
    ) -> None:
        super().__init__(identity, socket)
        self.socket = socket
        self.machine = machine

    async def _handle_call(self, message: Call) -> None:
        self.machine.received.append(message.action)
        try:
            await super()._handle_call(message)
        except OCPPError as error:
            self.machine.violations.append(f"{message.action}: {error}")
            raise

    @on("SetChargingProfile")
    def set_profile(self, evse_id: int, charging_profile: Json) -> object:
        rack = self.machine.rack
        if evse_id != 0 and evse_id not in rack.slots:
            return call_result.SetChargingProfile(status="Rejected")
        schedule = charging_profile["charging_schedule"][0]
        rack.advance(schedule["start_schedule"])
        start = datetime.fromisoformat(schedule["start_schedule"]).timestamp()
        rack.profiles[evse_id] = [
            (start + period["start_period"], float(period["limit"]) / 1000)
            for period in schedule["charging_schedule_period"]
        ]
        return call_result.SetChargingProfile(status="Accepted")

    @on("GetBaseReport")
    def accept_report(self, **_: object) -> object:
        return call_result.GetBaseReport(status="Accepted")

    @after("GetBaseReport")
    def send_report(self, request_id: int, **_: object) -> None:
        self.machine.spawn(lambda: self.machine.report(request_id))

    @on("TriggerMessage")
    def accept_trigger(self, evse: Json, **_: object) -> object:
        slot = self.machine.rack.slots.get(evse["id"])
        status = "Accepted" if slot and slot.transaction else "Rejected"
        return call_result.TriggerMessage(status=status)

    @after("TriggerMessage")
    def send_triggered(self, evse: Json, **_: object) -> None:
        if slot := self.machine.rack.slots.get(evse["id"]):
            self.machine.spawn(lambda: self.machine.meter(slot, "Trigger"))

    @on("RequestBatterySwap")
    def accept_swap(self, custom_data: Json, **_: object) -> object:
        status = "Accepted" if self.holds(custom_data) else "Rejected"
        return call_result.RequestBatterySwap(status=status)

    @after("RequestBatterySwap")
    def do_swap(self, request_id: int, id_token: Json, custom_data: Json) -> None:
        if self.holds(custom_data):
            vehicle, slot = id_token["id_token"], custom_data["evse_id"]
            self.machine.spawn(lambda: self.machine.serve(request_id, vehicle, slot))

    def holds(self, wanted: Json) -> bool:
        slot = self.machine.rack.slots.get(wanted["evse_id"])
        return bool(slot and slot.pack and slot.pack.serial == wanted["serial_number"])
