"""The examples in examples/clients."""

import re
import shutil
import sys

import pytest
from running import ROOT, Server, run

CLIENTS = ROOT / "examples/clients"


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not on the PATH")
def test_the_curl_example_quotes_reserves_and_sees_its_cancellation(
    secured: Server, tokens: dict[str, str]
) -> None:
    printed = run(
        CLIENTS / "reserve.sh", secured.url, "A", "C", 40, SWAPGRID_TOKEN=tokens["red"]
    )
    statuses = re.findall(r'{"id":"\w*","status":"(\w+)"', printed)
    assert statuses == ["assigned", "assigned", "assigned", "cancelled"]


def test_the_python_example_reserves_and_sees_its_cancellation(tiny: Server) -> None:
    printed = run(sys.executable, CLIENTS / "reserve.py", tiny.grpc, "A", "C", 40)
    assert "Swap at sb for a pack at 100%" in printed
    assert re.findall(r"STATUS_(\w+)", printed) == ["ASSIGNED", "CANCELLED"]
