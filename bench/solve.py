#!/usr/bin/env python3
"""Measure `swapgrid solve` beside OR-Tools and HiGHS, and print a Markdown table. Linux only.

Example: bench/solve.py target/release/swapgrid --sizes 1 10
"""

import argparse
import ctypes
import heapq
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

# The paper's size and parameters. Charges are in percent of a 100 kWh pack, so 1 % is 1 kWh.
STATIONS, TRIPS = 14, 1431
PCT_PER_KM, RESERVE, LEVELS = 0.25, 20, (60, 80, 100)
DETOUR, CHARGING, ENERGY, RESIDUAL = 1.0, 1.0, 1.0, 0.4
RANGE_KM = (100 - RESERVE) / PCT_PER_KM
TOLERANCE_PCT = 1e-7

SETTINGS = f"""name = "benchmark"
currency = "CNY"
[battery]
capacity_kwh = 100
consumption_pct_per_km = {PCT_PER_KM}
reserve_pct = {RESERVE}
levels_pct = {list(LEVELS)}
[costs]
detour_per_km = {DETOUR}
charging_per_hour = {CHARGING}
energy_per_kwh = {ENERGY}
residual_per_kwh = {RESIDUAL}
"""

# What serving a vehicle earns in the linear program. Too low a figure shows as a different optimum.
REWARD = 1e4

Link = tuple[int, int, float]
Trip = tuple[int, int, float]


@dataclass
class Case:
    """Towns with one station each. `km` holds the roads from each town that one swap can cover."""

    links: list[Link]
    km: list[dict[int, float]]
    trips: list[Trip]
    stock: list[int]


@dataclass
class Result:
    served: int
    cost: float
    seconds: float


def lay_roads(towns: int, rng: random.Random) -> list[Link]:
    """A shaken grid of towns 65 km apart, with a diagonal across about half of its squares."""
    width = math.isqrt(towns - 1) + 1
    places = [
        (
            65 * (town % width) + rng.uniform(-22, 22),
            65 * (town // width) + rng.uniform(-22, 22),
        )
        for town in range(towns)
    ]
    links = []
    for town in range(towns):
        steps = [width]
        if (town + 1) % width:
            steps += [1, width + 1] if rng.random() < 0.5 else [1]
        for other in (town + step for step in steps if town + step < towns):
            winding = rng.uniform(1.05, 1.25)
            links.append(
                (
                    town,
                    other,
                    round(winding * math.dist(places[town], places[other]), 1),
                )
            )
    return links


def road_lengths(towns: int, links: list[Link]) -> Iterator[dict[int, float]]:
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(towns)]
    for a, b, km in links:
        neighbours[a].append((b, km))
        neighbours[b].append((a, km))
    for source in range(towns):
        known: dict[int, float] = {}
        frontier = [(0.0, source)]
        while frontier and frontier[0][0] <= 2 * RANGE_KM:
            km, town = heapq.heappop(frontier)
            if town not in known:
                known[town] = km
                for other, more in neighbours[town]:
                    heapq.heappush(frontier, (km + more, other))
        yield known


def draw_case(size: int, packs_per_trip: float, seed: int) -> Case:
    """Gravity demand in which every trip needs a swap. Stock follows demand only loosely."""
    rng, towns = random.Random(seed), STATIONS * size
    links = lay_roads(towns, rng)
    km = list(road_lengths(towns, links))
    people = [rng.gammavariate(2, 1) for _ in range(towns)]
    pairs = [
        (a, b) for a in range(towns) for b, length in km[a].items() if 50 < length < 400
    ]
    pull = [people[a] * people[b] * math.exp(-km[a][b] / 200) for a, b in pairs]
    trips = []
    for a, b in rng.choices(pairs, pull, k=TRIPS * size):
        enough = min(100, RESERVE + PCT_PER_KM * km[a][b])
        trips.append((a, b, round(rng.uniform(RESERVE + 2, enough - 0.1), 1)))
    shares = [math.sqrt(count) for count in people]
    packs_per_share = packs_per_trip * len(trips) / sum(shares)
    return Case(links, km, trips, [round(share * packs_per_share) for share in shares])


def write_scenario(case: Case, folder: Path) -> None:
    def write(name: str, header: str, rows: Iterable[tuple[object, ...]]) -> None:
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")

    (folder / "scenario.toml").write_text(SETTINGS, encoding="utf-8")
    write("links.csv", "from,to,km", case.links)
    write(
        "stations.csv",
        "id,node,stock",
        ((n, n, packs) for n, packs in enumerate(case.stock)),
    )
    trips = ((n, *trip) for n, trip in enumerate(case.trips))
    write("trips.csv", "id,origin,destination,soc_pct", trips)


def hours_to(soc_pct: float) -> float:
    """The paper's charging time from empty. Its rate steepens by 1 at 60 % and by 2 at 80 %."""
    q = soc_pct / 100
    return 0.2 * q + q**2 / 2 + max(q - 0.6, 0) ** 2 / 2 + max(q - 0.8, 0) ** 2


def list_choices(case: Case) -> Iterator[tuple[int, int, float]]:
    """Each trip's feasible stations, at the cheapest level alone: the least that a peer needs."""
    for trip, (origin, destination, soc) in enumerate(case.trips):
        for station, outward in case.km[origin].items():
            arrival = soc - PCT_PER_KM * outward
            if arrival < RESERVE - TOLERANCE_PCT:
                break
            onward = case.km[station].get(destination, math.inf)
            costs = [
                DETOUR * (outward + onward - case.km[origin][destination])
                + CHARGING * (hours_to(level) - hours_to(arrival))
                + ENERGY * (level - arrival)
                - RESIDUAL * left
                for level in LEVELS
                if (left := level - PCT_PER_KM * onward) >= RESERVE - TOLERANCE_PCT
                and level > arrival + TOLERANCE_PCT
            ]
            if costs:
                yield trip, station, min(costs)


def by_or_tools(file: Path) -> Result:
    data = np.load(file)
    trip, station, cost, stock = (
        data[key] for key in ("trip", "station", "cost", "stock")
    )
    trips, stations = int(trip.max()) + 1, np.arange(len(stock))
    sink = trips + len(stock)
    flow = import_module("ortools.graph.python.min_cost_flow").SimpleMinCostFlow()
    add_arcs = flow.add_arcs_with_capacity_and_unit_cost
    arcs = add_arcs(
        trip, trips + station, np.ones_like(trip), np.rint(1e6 * cost).astype(int)
    )
    add_arcs(
        trips + stations, np.full_like(stations, sink), stock, np.zeros_like(stock)
    )
    flow.set_nodes_supplies(np.arange(trips), np.ones(trips, int))
    flow.set_node_supply(sink, -trips)
    start = time.perf_counter()
    status = flow.solve_max_flow_with_min_cost()
    seconds = time.perf_counter() - start
    if status != flow.OPTIMAL:
        sys.exit(f"OR-Tools ended with {status}")
    taken = flow.flows(arcs)
    return Result(int(taken.sum()), float(taken @ cost), seconds)


def by_highs(file: Path, time_limit: float) -> Result | None:
    """As a linear program, whose optimum is whole, so that HiGHS has no branching to do."""
    sparse, optimize = import_module("scipy.sparse"), import_module("scipy.optimize")
    data = np.load(file)
    trip, station, cost, stock = (
        data[key] for key in ("trip", "station", "cost", "stock")
    )
    trips, columns = int(trip.max()) + 1, np.tile(np.arange(len(cost)), 2)
    limits = np.concatenate([np.ones(trips), stock])
    entries = (
        np.ones(len(columns)),
        (np.concatenate([trip, trips + station]), columns),
    )
    matrix = sparse.csc_array(entries, shape=(len(limits), len(cost)))
    start = time.perf_counter()
    answer = optimize.linprog(
        cost - REWARD, matrix, limits, options={"time_limit": time_limit}
    )
    seconds = time.perf_counter() - start
    if answer.status == 1:
        return None
    if not answer.success:
        sys.exit(f"HiGHS ended with: {answer.message}")
    return Result(round(answer.x.sum()), float(answer.x @ cost), seconds)


def run_for_memory(command: list[str], output: Path) -> float:
    """Peak megabytes. A child's peak starts at its parent's, so a small shell is the parent."""
    set_child_subreaper = 36
    ctypes.CDLL(None).prctl(set_child_subreaper, 1, 0, 0, 0)
    script = '"$@" > "$0" & echo $!'
    pid = int(subprocess.check_output(["sh", "-c", script, str(output), *command]))
    _, status, usage = os.wait4(pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_maxrss * 1024 / 1e6


def measure_swapgrid(binary: str, folder: Path) -> tuple[Result, float]:
    command, output = [binary, "solve", str(folder), "--json"], folder / "swapgrid.json"
    megabytes, times = run_for_memory(command, output), []
    for _ in range(9):
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    plan = json.loads(output.read_text(encoding="utf-8"))
    served, cost = plan["vehicles"]["assigned"], plan["cost"]["total"]
    return Result(served, cost, statistics.median(times)), megabytes


def measure_peer(
    peer: str, choices: Path, time_limit: float, ours: Result
) -> list[str]:
    """The table's cells for a peer, which must reach our optimum."""
    output = choices.with_suffix(".json")
    command = [
        sys.executable,
        __file__,
        f"--time-limit={time_limit}",
        "--peer",
        peer,
        str(choices),
    ]
    memory = f"{run_for_memory(command, output):,.0f} MB"
    answer = json.loads(output.read_text(encoding="utf-8"))
    if answer is None:
        return [f"over {time_limit:g} s", memory]
    theirs = Result(**answer)
    if theirs.served != ours.served or not math.isclose(
        theirs.cost, ours.cost, rel_tol=1e-7
    ):
        sys.exit(f"the optima differ: swapgrid has {ours}, {peer} has {theirs}")
    return [
        f"{duration(theirs.seconds)} ({theirs.seconds / ours.seconds:,.1f}x)",
        memory,
    ]


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("binary", nargs="?", default="target/release/swapgrid")
    add(
        "--sizes",
        type=int,
        nargs="+",
        default=[1, 10, 100],
        help="multiples of the paper's size",
    )
    add("--packs-per-trip", type=float, default=1.1, help="below 1, stock is scarce")
    add("--time-limit", type=float, default=120, help="seconds for HiGHS on each case")
    add("--seed", type=int, default=1)
    add("--peer", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.peer:
        peer, file = options.peer[0], Path(options.peer[1])
        result = (
            by_highs(file, options.time_limit) if peer == "HiGHS" else by_or_tools(file)
        )
        print(json.dumps(result and asdict(result)))
        return
    if not os.access(options.binary, os.X_OK):
        parser.error(
            f"{options.binary} is not a program; build it with `cargo build --release`"
        )
    if min(options.sizes) < 1:
        parser.error("a size is at least 1")

    peers = ["OR-Tools", "HiGHS"]
    header = ["Size", "Stations", "Trips"]
    header += [cell for solver in ["swapgrid", *peers] for cell in (solver, "Memory")]
    print_row(header)
    print_row("---:" for _ in header)
    for size in options.sizes:
        case = draw_case(size, options.packs_per_trip, options.seed)
        with tempfile.TemporaryDirectory() as scratch:
            folder, choices = Path(scratch), Path(scratch) / "choices.npz"
            write_scenario(case, folder)
            trip, station, cost = zip(*list_choices(case), strict=True)
            np.savez(choices, trip=trip, station=station, cost=cost, stock=case.stock)
            ours, megabytes = measure_swapgrid(os.path.abspath(options.binary), folder)
            row = [f"{size}x", f"{len(case.stock):,}", f"{len(case.trips):,}"]
            row += [duration(ours.seconds), f"{megabytes:,.0f} MB"]
            for peer in peers:
                row += measure_peer(peer, choices, options.time_limit, ours)
            print_row(row)


if __name__ == "__main__":
    main()
