"""The OpenAPI document, against what the server does."""

import json
import sys
from pathlib import Path

import pytest
from running import TRIP, Server, run


def test_schemathesis_finds_no_server_error_and_no_mismatch(
    tiny: Server, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    # No generator would guess a node or an id, so it is given some.
    reservation = tiny.reserve()["id"]
    swapped = tiny.reserve(origin="C", destination="D")["id"]
    swap = {
        "station": "sc",
        "reservation": swapped,
        "handed_in": {"serial": "p", "soc_pct": 20},
    }
    tiny.answer("POST", "/operator/record_swap", json=swap)
    document = tiny.answer("GET", "/openapi.json")
    names = {"reservations": [reservation, swapped], "stations": ["sd"], "packs": ["p"]}
    trips = [TRIP | {"soc_pct": soc} for soc in [5, 60, 99]]
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for parameter in operation["parameters"]:
                if parameter["in"] == "path":
                    parameter["schema"]["examples"] = names[path.split("/")[2]]
            if "requestBody" in operation:
                schema = operation["requestBody"]["content"]["application/json"][
                    "schema"
                ]
                schema["examples"] = (
                    [{"node": "B", "soc_pct": 20}] if "{" in path else trips
                )
    monkeypatch.chdir(tmp_path)
    Path("openapi.json").write_text(json.dumps(document))

    report = run(
        Path(sys.executable).with_name("schemathesis"),
        *["run", "openapi.json", "--url", tiny.url, "--seed", 1, "--max-examples", 10],
        *["--phases", "examples,coverage,fuzzing", "--checks", "all"],
        # A request can fit the schema and still name a node that does not exist.
        *["--exclude-checks", "positive_data_acceptance"],
    )
    assert f"Tested: {sum(map(len, document['paths'].values()))}" in report
