"""The built programs as processes, for the tests in browser/ and http/."""

import os
import random
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import requests

ROOT = Path(__file__).parent.parent
PROGRAMS = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "debug"
TINY = ROOT / "examples/tiny"
# Only station sb can serve this trip of that scenario, and it has one pack.
TRIP = {"origin": "A", "destination": "C", "soc_pct": 40}
# Long enough for a busy machine. Only a failing test waits it out.
PATIENCE_SECONDS = 60
# Neither the developer's settings nor a proxy may come between a test and its programs.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith("SWAPGRID_") and not name.lower().endswith("_proxy")
}

T = TypeVar("T")


def eventually(what: str, probe: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := probe()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return value


def free_address() -> str:
    """Below the ports of outgoing connections, so that it stays free while its server is down."""

    def try_one() -> str | None:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", random.randrange(10_000, 30_000)))
            except OSError:
                return None
            return f"127.0.0.1:{probe.getsockname()[1]}"

    return eventually("a free port", try_one)


def run(*command: object, **environment: str) -> str:
    done = subprocess.run(
        [str(word) for word in command],
        env=ENVIRONMENT | environment,
        capture_output=True,
        text=True,
        check=False,
        timeout=10 * PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Server:
    """A program with a gRPC and an HTTP address."""

    def __init__(self, program: str, *args: object, probe: str) -> None:
        self.grpc, http = free_address(), free_address()
        self.url, self.probe = f"http://{http}", probe
        self.command = [
            PROGRAMS / program,
            *map(str, args),
            "--grpc",
            self.grpc,
            "--http",
            http,
        ]
        self.session = requests.Session()
        self.session.trust_env = False

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, env=ENVIRONMENT)
        eventually("the server to be ready", self.is_ready)

    def is_ready(self) -> bool:
        assert self.process.poll() is None, "the server has ended"
        try:
            return self.request("GET", self.probe).ok
        except requests.ConnectionError:
            return False

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def request(
        self, method: str, path: str, token: str = "", **options: Any
    ) -> requests.Response:
        headers = options.pop("headers", {}) | (
            {"Authorization": f"Bearer {token}"} if token else {}
        )
        return self.session.request(
            method,
            self.url + path,
            headers=headers,
            timeout=PATIENCE_SECONDS,
            **options,
        )

    def answer(self, method: str, path: str, token: str = "", **options: Any) -> Any:
        response = self.request(method, path, token, **options)
        assert response.status_code == 200, response.text
        return response.json()

    def reserve(self, token: str = "", **fields: Any) -> Any:
        return self.answer("POST", "/v1/reservations", token, json=TRIP | fields)
