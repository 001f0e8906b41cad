"""Holds the crates to the rows that ARCHITECTURE.md draws. Run it from the root of a checkout."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

RUNTIMES = {"tokio", "tonic", "axum", "rusqlite", "async-nats"}
PURE_ROWS = {"cores", "methods", "ground"}
BANS = "#![deny(clippy::disallowed_methods, clippy::disallowed_types)]"
GENERATED = re.compile(r"\bv1\b|\bprost\b|swapgrid_proto::[^;]*\b(Time|Message)\b")


def read(path: str | Path) -> str:
    return Path(path).read_text(encoding="utf-8")


def rows() -> dict[str, list[str]]:
    """Each row's crates, the top row first."""
    page = read("ARCHITECTURE.md")
    drawing = page.split("## Crates")[1].split("```")[1]
    lines = [line.split() for line in drawing.splitlines()[1:]]
    return {name: crates for name, *crates in lines}


def dependencies(crate: str) -> set[str]:
    """All that the crate is built from, by way of others too."""
    manifest = f"crates/{crate}/Cargo.toml"
    command = ["cargo", "tree", "--locked", "--edges=no-dev", "--prefix=none"]
    tree = subprocess.check_output([*command, "--manifest-path", manifest], text=True)
    return {line.split()[0] for line in tree.splitlines()[1:]}


def faults() -> Iterator[str]:
    layout = rows()
    drawn = {crate for crates in layout.values() for crate in crates}
    present = {folder.name for folder in Path("crates").iterdir()}
    for crate in present - drawn - {"testkit"}:
        yield f"{crate} is in no row of ARCHITECTURE.md"
    above: set[str] = set()
    for row, crates in layout.items():
        for crate in crates:
            forbidden = {f"swapgrid-{other}" for other in above}
            if row == "daemons":
                forbidden |= {f"swapgrid-{other}" for other in crates}
            if row in PURE_ROWS:
                forbidden |= RUNTIMES
                if BANS not in read(f"crates/{crate}/src/lib.rs"):
                    yield f"{crate} lacks {BANS}"
            for name in dependencies(crate) & forbidden:
                yield f"{crate} depends on {name}"
        above.update(crates)
    for core in layout["cores"]:
        for file in Path(f"crates/{core}/src").rglob("*.rs"):
            if "wire" not in file.parts and GENERATED.search(read(file)):
                yield f"{file} names a generated message outside wire"


if __name__ == "__main__":
    sys.exit("\n".join(sorted(faults())) or None)
