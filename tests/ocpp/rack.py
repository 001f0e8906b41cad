"""The trial station's slots, whose packs charge by the profiles that they are given."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise


@dataclass
class Pack:
    serial: str
    soc_pct: float
    soh_pct: float = 98.0


@dataclass
class Transaction:
    id: str
    events: int = 0
    max_soc_pct: float = 100.0


@dataclass
class Slot:
    id: int
    pack: Pack | None = None
    faulted: bool = False
    transaction: Transaction | None = None

    @property
    def status(self) -> str:
        if self.faulted:
            return "Faulted"
        return "Occupied" if self.pack else "Available"


@dataclass
class Rack:
    """It has no clock of its own, and goes by the times that the back office states."""

    slots: dict[int, Slot]
    capacity_kwh: float
    charger_kw: float
    time: float | None = None
    # By EVSE: the kW from each Unix time on. That of EVSE 0 holds where a slot has none.
    profiles: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    peak_kw: float = 0.0

    def timestamp(self) -> str:
        return datetime.fromtimestamp(self.time or 0.0, UTC).isoformat()

    def power_kw(self, slot: Slot, time: float) -> float:
        if not slot.pack or not slot.transaction or slot.faulted:
            return 0.0
        if slot.pack.soc_pct >= slot.transaction.max_soc_pct:
            return 0.0
        steps = self.profiles.get(slot.id) or self.profiles.get(0, [])
        limits = [kw for start, kw in steps if start <= time]
        return min([self.charger_kw, *limits[-1:]])

    def advance(self, timestamp: str) -> None:
        end = datetime.fromisoformat(timestamp).timestamp()
        begin = end if self.time is None else self.time
        if end < begin:
            return
        changes = {start for steps in self.profiles.values() for start, _ in steps}
        times = sorted({begin, end} | {time for time in changes if begin < time < end})
        for start, stop in pairwise(times):
            draws = [(slot, self.power_kw(slot, start)) for slot in self.slots.values()]
            self.peak_kw = max(self.peak_kw, sum(kw for _, kw in draws))
            for slot, kw in draws:
                if kw and slot.pack and slot.transaction:
                    gain = 100 * kw * (stop - start) / 3600 / self.capacity_kwh
                    limit = slot.transaction.max_soc_pct
                    slot.pack.soc_pct = min(slot.pack.soc_pct + gain, limit)
        self.time = end
