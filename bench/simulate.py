#!/usr/bin/env python3
"""Time `swapgrid simulate` on a day at 308 stations of real size, with all four policies.

Example: bench/simulate.py target/release/swapgrid
"""

import argparse
import random
import resource
import shutil
import subprocess
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

from solve import draw_case, write_scenario

# Times the paper's 14 stations.
SIZE = 22
TRIPS = 22_000
MIDNIGHT = datetime.fromisoformat("2026-03-06T00:00:00+08:00")
# The share of the day's departures in each two hours.
TRAFFIC = (1, 1, 2, 9, 14, 12, 10, 12, 15, 12, 8, 4)
TARIFF = Path(__file__).parent.parent / "examples/guangdong/tariff.toml"


def write_day(folder: Path, seed: int) -> None:
    """The planning benchmark's roads and demand, with departures, chargers and a forecast."""
    case, rng = draw_case(SIZE, 1, seed), random.Random(seed)
    write_scenario(case, folder)
    shutil.copy(TARIFF, folder)
    stations = [f"{n},{n},20,80,550,1\n" for n in range(len(case.stock))]
    header = "id,node,stock,charger_kw,site_kw,bays\n"
    (folder / "stations.csv").write_text(header + "".join(stations), encoding="utf-8")
    for name in ("trips.csv", "forecast.csv"):
        spans = rng.choices(range(len(TRAFFIC)), TRAFFIC, k=TRIPS)
        seconds = sorted(7200 * span + rng.randrange(7200) for span in spans)
        rows = ["id,origin,destination,soc_pct,depart\n"]
        for n, second in enumerate(seconds):
            origin, destination, soc = rng.choice(case.trips)
            depart = (MIDNIGHT + timedelta(seconds=second)).isoformat()
            rows.append(f"{n},{origin},{destination},{soc},{depart}\n")
        (folder / name).write_text("".join(rows), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", nargs="?", default="target/release/swapgrid")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_day(Path(scratch), options.seed)
        start = time.perf_counter()
        subprocess.run([options.binary, "simulate", scratch], check=True)
        seconds = time.perf_counter() - start
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"\n{seconds:.1f} s, with {usage.ru_utime + usage.ru_stime:.1f} s of CPU time"
    )


if __name__ == "__main__":
    main()
