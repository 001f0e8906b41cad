"""A swap station that speaks OCPP 2.1, for trying an agent without hardware.

It reads commands from standard input, and answers each with its state as a line of JSON:

  show
  swap VEHICLE SERIAL SOC [ORDER [SLOT]]
                 a vehicle hands in that pack. ORDER is in-first, out-first or timeout.
                 With SLOT it takes that slot's pack, whichever it was granted
  repeat         send the last swap's messages again
  fault SLOT     report a fault, or with `mend SLOT` its end
  tick           ask for the time, charge until then, and send readings
  hang           leave the socket open and unread, and connect again

example:
  station.py ws://127.0.0.1:7412/sb --pack A:100 --pack B:35
"""

import argparse
import asyncio
import json
import logging
import os
import random
import ssl
import sys
import threading
from pathlib import Path
from urllib.parse import unquote

from machine import ORDERS, Station
from ocpp.exceptions import OCPPError
from protocol import Json
from rack import Pack, Rack, Slot
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException
from websockets.headers import build_authorization_basic
from websockets.typing import Subprotocol


def pack(text: str) -> Pack:
    serial, _, soc = text.rpartition(":")
    if not serial or not 0 <= float(soc) <= 100:
        raise ValueError(f"{text} is not a serial number and a charge of 0 to 100")
    return Pack(serial, float(soc))


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("url", help="the agent's OCPP address, ending in the station's identity")
    add("--pack", type=pack, action="append", default=[], metavar="SERIAL:SOC")
    add("--spare-slots", type=int, default=1, help="empty slots (default: 1)")
    add("--capacity-kwh", type=float, default=75.0, help="of a pack (default: 75)")
    add(
        "--charger-kw", type=float, default=150.0, help="without a taper (default: 150)"
    )
    add(
        "--tick",
        type=float,
        default=5.0,
        help="seconds between readings, or 0 (default: 5)",
    )
    add("--password-file", type=Path)
    add("--ca-file", help="for wss: the certificate to trust, as PEM")
    add("--verbose", action="store_true", help="log every frame")
    return parser.parse_args()


async def obey(station: Station, words: list[str]) -> Json:
    match words:
        case ["swap", vehicle, serial, soc, *rest] if len(rest) <= 2:
            order, brought = rest[0] if rest else ORDERS[0], pack(f"{serial}:{soc}")
            if order not in ORDERS:
                raise ValueError(f"the order is one of {', '.join(ORDERS)}")
            status, granted = await station.authorize(vehicle)
            if granted:
                slot = int(rest[1]) if rest[1:] else granted
                await station.swap(
                    random.randrange(2**31), vehicle, brought, order, slot
                )
            return {"authorized": status}
        case ["repeat"]:
            for message in station.last_swap:
                await station.call(message)
        case ["fault" | "mend" as verb, number]:
            station.rack.slots[int(number)].faulted = verb == "fault"
            await station.announce(station.rack.slots[int(number)])
        case ["tick"]:
            await station.tick()
        case ["hang"]:
            await station.hang()
        case ["show"] | []:
            pass
        case _:
            raise ValueError("no such command; see --help")
    return {}


def state(station: Station) -> Json:
    rack = station.rack
    slots = [
        {
            "slot": slot.id,
            "pack": slot.pack and slot.pack.serial,
            "soc_pct": slot.pack and slot.pack.soc_pct,
            "max_soc_pct": slot.transaction and slot.transaction.max_soc_pct,
            "kw": rack.power_kw(slot, rack.time or 0.0),
        }
        for slot in rack.slots.values()
    ]
    return {
        "slots": slots,
        "peak_kw": rack.peak_kw,
        "received": station.received,
        "violations": station.violations,
    }


def typed_lines() -> asyncio.Queue[str]:
    """Standard input, then an empty string. A daemon thread does not hold up an interrupt."""
    lines: asyncio.Queue[str] = asyncio.Queue()
    loop = asyncio.get_running_loop()

    def read() -> None:
        with open(os.dup(0), encoding="utf-8") as stream:
            for line in stream:
                loop.call_soon_threadsafe(lines.put_nowait, line)
        loop.call_soon_threadsafe(lines.put_nowait, "")

    threading.Thread(target=read, daemon=True).start()
    return lines


async def keep_ticking(station: Station, seconds: float) -> None:
    while seconds > 0:
        await asyncio.sleep(seconds)
        async with station.busy:
            await station.tick()


async def run(args: argparse.Namespace) -> None:
    identity = unquote(args.url.rpartition("/")[2])
    headers = {}
    if args.password_file:
        password = args.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
        headers["Authorization"] = build_authorization_basic(identity, password)
    tls = (
        ssl.create_default_context(cafile=args.ca_file)
        if args.url.startswith("wss")
        else None
    )

    async def dial() -> ClientConnection:
        offer = [Subprotocol("ocpp2.1")]
        return await connect(
            args.url,
            subprotocols=offer,
            additional_headers=headers,
            ssl=tls,
            proxy=None,
        )

    packs = args.pack + [None] * args.spare_slots
    slots = {number: Slot(number, it) for number, it in enumerate(packs, 1)}
    async with asyncio.TaskGroup() as tasks:
        station = Station(
            identity, dial, Rack(slots, args.capacity_kwh, args.charger_kw), tasks
        )
        async with station.busy:
            await station.connect()
            await station.boot()
        tasks.create_task(keep_ticking(station, args.tick))
        lines = typed_lines()
        while line := await lines.get():
            async with station.busy:
                try:
                    outcome = await obey(station, line.split())
                except KeyError as error:
                    outcome = {"error": f"there is no slot {error}"}
                except (ValueError, OCPPError) as error:
                    outcome = {"error": str(error)}
            print(json.dumps(outcome | state(station)), flush=True)
            station.received.clear()
        await station.leave()
        raise EOFError


def main() -> None:
    args = arguments()
    logging.basicConfig(level=logging.INFO if args.verbose else logging.WARNING)
    try:
        asyncio.run(run(args))
    except* (EOFError, KeyboardInterrupt):
        pass
    except* (OSError, WebSocketException) as errors:
        sys.exit(f"station: {errors.exceptions[0]}")


if __name__ == "__main__":
    main()
