"""Networks for the tests in browser/ and http/, which end with their test."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from running import PROGRAMS, TINY, Server, free_address, run


@pytest.fixture
def start() -> Iterator[Callable[[Server], Server]]:
    servers = []

    def start_one(server: Server) -> Server:
        servers.append(server)
        server.start()
        return server

    yield start_one
    for server in servers:
        server.kill()


@pytest.fixture
def up(start: Callable[[Server], Server], tmp_path: Path) -> Callable[..., Server]:
    own = ["--data", tmp_path / "data", "--agent", free_address()]
    return lambda *args: start(Server("swapgrid", "up", *args, *own, probe="/readyz"))


@pytest.fixture
def tiny(up: Callable[..., Server]) -> Server:
    return up(TINY)


@pytest.fixture
def tokens(tmp_path: Path) -> dict[str, str]:
    holders = {
        "red": ["fleet"],
        "blue": ["fleet"],
        "slow": ["fleet", "--calls-per-second", "1"],
        "sb": ["operator", "--station", "sb"],
        "admin": ["admin"],
    }
    add = [
        PROGRAMS / "swapgrid",
        "admin",
        "token",
        "add",
        "--tokens",
        tmp_path / "tokens.toml",
    ]
    return {
        name: run(*add, name, "--role", *role).strip() for name, role in holders.items()
    }


@pytest.fixture
def secured(
    up: Callable[..., Server], tokens: dict[str, str], tmp_path: Path
) -> Server:
    config = tmp_path / "up.toml"
    config.write_text(f"[access]\ntokens_file = '{tmp_path / 'tokens.toml'}'\n")
    return up(TINY, "--config", config)
