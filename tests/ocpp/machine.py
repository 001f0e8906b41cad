"""What the trial station does: it stays connected, reports its slots, charges and swaps."""

import asyncio
import logging
import random
import uuid
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from ocpp.exceptions import InternalError
from ocpp.v21 import call
from protocol import Connection, Json
from rack import Pack, Rack, Slot, Transaction
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, InvalidMessage

RETRY_SECONDS = 0.25
ORDERS = ("in-first", "out-first", "timeout")
log = logging.getLogger("station")


class Station:
    def __init__(
        self,
        identity: str,
        dial: Callable[[], Awaitable[ClientConnection]],
        rack: Rack,
        tasks: asyncio.TaskGroup,
    ) -> None:
        self.identity, self.dial, self.rack, self.tasks = identity, dial, rack, tasks
        self.connection: Connection | None = None
        self.reader: asyncio.Task[None] | None = None
        self.hanging: list[ClientConnection] = []
        self.received: list[str] = []
        self.violations: list[str] = []
        self.last_swap: list[call.BatterySwap] = []
        # One in_turn at a time, so that messages leave in the order of what they tell.
        self.busy = asyncio.Lock()

    def spawn(self, work: Callable[[], Coroutine[Any, Any, object]]) -> None:
        async def in_turn() -> None:
            async with self.busy:
                await work()

        self.tasks.create_task(in_turn())

    async def connect(self) -> None:
        self.connection = Connection(self.identity, await self.dial(), self)
        self.reader = self.tasks.create_task(self.read(self.connection))

    async def read(self, connection: Connection) -> None:
        try:
            await connection.start()
        except ConnectionClosed:
            log.warning("the connection has ended; trying again")
        while True:
            try:
                return await self.connect()
            except (OSError, InvalidMessage):
                await asyncio.sleep(RETRY_SECONDS)

    async def leave(self) -> None:
        if self.connection and self.reader:
            self.reader.cancel()
            await self.connection.socket.close()

    async def hang(self) -> None:
        """Leaves the socket open and unread, and connects again."""
        if self.connection and self.reader:
            self.reader.cancel()
            self.connection.socket.transport.pause_reading()
            self.hanging.append(self.connection.socket)
        await self.connect()

    async def call(self, request: object) -> Any:
        """Repeats the request until the back office has taken it."""
        while True:
            if self.connection and self.reader:
                answer = asyncio.ensure_future(
                    self.connection.call(request, suppress=False)
                )
                await asyncio.wait(
                    [answer, self.reader], return_when=asyncio.FIRST_COMPLETED
                )
                if not answer.cancel():
                    try:
                        return answer.result()
                    except (ConnectionClosed, InternalError, TimeoutError) as error:
                        log.warning("repeating a call: %s", error)
            await asyncio.sleep(RETRY_SECONDS)

    async def boot(self) -> None:
        station = {"model": "Trial", "vendor_name": "swapgrid"}
        answer = await self.call(
            call.BootNotification(charging_station=station, reason="PowerUp")
        )
        self.rack.advance(answer.current_time)
        for slot in self.rack.slots.values():
            status = call.StatusNotification(
                timestamp=self.rack.timestamp(),
                connector_status=slot.status,
                evse_id=slot.id,
                connector_id=1,
            )
            await self.call(status)
            await self.begin(slot)

    async def tick(self) -> None:
        self.rack.advance((await self.call(call.Heartbeat())).current_time)
        for slot in self.rack.slots.values():
            await self.meter(slot, "MeterValuePeriodic")

    async def report(self, request: int) -> None:
        for number, slot in enumerate(self.rack.slots.values()):
            values = [("Connector", "AvailabilityState", slot.status)]
            if pack := slot.pack:
                known = {
                    "SerialNumber": pack.serial,
                    "SoC": pack.soc_pct,
                    "SoH": pack.soh_pct,
                }
                values += [
                    ("BatteryCartridge", name, str(it)) for name, it in known.items()
                ]
            data = [
                {
                    "component": {"name": component, "evse": {"id": slot.id}},
                    "variable": {"name": variable},
                    "variable_attribute": [{"value": value}],
                }
                for component, variable, value in values
            ]
            part = call.NotifyReport(
                request_id=request,
                generated_at=self.rack.timestamp(),
                seq_no=number,
                report_data=data,
                tbc=number + 1 < len(self.rack.slots),
            )
            await self.call(part)

    async def announce(self, slot: Slot) -> None:
        time = self.rack.timestamp()
        event = {
            "event_id": random.randrange(2**31),
            "timestamp": time,
            "trigger": "Delta",
            "actual_value": slot.status,
            "event_notification_type": "HardWiredNotification",
            "component": {
                "name": "Connector",
                "evse": {"id": slot.id, "connector_id": 1},
            },
            "variable": {"name": "AvailabilityState"},
        }
        await self.call(
            call.NotifyEvent(generated_at=time, seq_no=0, event_data=[event])
        )

    async def begin(self, slot: Slot) -> None:
        if slot.pack:
            slot.transaction = Transaction(str(uuid.uuid4()))
            await self.meter(slot, "CablePluggedIn", "Started")

    async def meter(self, slot: Slot, reason: str, kind: str = "Updated") -> None:
        if not slot.pack or not (transaction := slot.transaction):
            return
        time = self.rack.timestamp()
        sample = {"value": slot.pack.soc_pct, "measurand": "SoC"}
        event = call.TransactionEvent(
            event_type=kind,
            timestamp=time,
            trigger_reason=reason,
            seq_no=transaction.events,
            transaction_info={"transaction_id": transaction.id},
            # As in the standard, only a transaction's first event names its slot.
            evse={"id": slot.id, "connector_id": 1} if kind == "Started" else None,
            meter_value=[{"timestamp": time, "sampled_value": [sample]}],
        )
        transaction.events += 1
        if limit := (await self.call(event)).transaction_limit:
            transaction.max_soc_pct = limit["max_soc"]
            await self.meter(slot, "LimitSet")

    async def authorize(self, vehicle: str) -> tuple[str, int | None]:
        """The answer's status, and the slot whose pack the vehicle may take."""
        answer = await self.call(call.Authorize(id_token=token(vehicle)))
        return answer.id_token_info["status"], (answer.custom_data or {}).get("evse_id")

    async def serve(self, request: int, vehicle: str, slot: int) -> None:
        """A swap that the back office has asked for. The vehicle brings a pack at 20 %."""
        await self.swap(
            request, vehicle, Pack(f"trial-{request}", 20.0), "out-first", slot
        )

    async def swap(
        self, request: int, vehicle: str, pack: Pack, order: str, slot: int
    ) -> None:
        source = self.rack.slots[slot]
        if not (fresh := source.pack):
            raise ValueError(f"slot {slot} is empty")
        spares = [it for it in self.rack.slots.values() if it.status == "Available"]
        if order != "out-first" and not spares:
            raise ValueError("no slot is empty, so only out-first is possible")
        self.last_swap = []

        async def tell(event: str, slot: Slot, pack: Pack) -> None:
            data = {"evse_id": slot.id, "serial_number": pack.serial}
            message = call.BatterySwap(
                battery_data=[data | {"soC": pack.soc_pct, "soH": pack.soh_pct}],
                event_type=event,
                id_token=token(vehicle),
                request_id=request,
            )
            self.last_swap.append(message)
            await self.call(message)

        async def take_in(slot: Slot) -> None:
            slot.pack = pack
            await self.announce(slot)
            await tell("BatteryIn", slot, pack)
            await self.begin(slot)

        if order != "out-first":
            await take_in(spares[0])
        if order == "timeout":
            return await tell("BatteryOutTimeout", source, fresh)
        await self.meter(source, "EVCommunicationLost", "Ended")
        source.pack = source.transaction = None
        await self.announce(source)
        await tell("BatteryOut", source, fresh)
        if order == "out-first":
            await take_in(source)


def token(vehicle: str) -> Json:
    return {"id_token": vehicle, "type": "Central"}
