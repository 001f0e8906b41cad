"""The HTTP API, against the real optimizer and station agents."""

import json
from collections.abc import Iterator
from typing import Any

import grpc
import pytest
import requests
from running import PROGRAMS, TRIP, Server, eventually, run

STREAM = {"stream": True, "headers": {"Accept": "text/event-stream"}}


def problem(response: requests.Response) -> tuple[int, str | None]:
    assert response.headers["Content-Type"] == "application/problem+json", response.text
    assert response.json()["status"] == response.status_code
    return response.status_code, response.json()["field"]


def events(response: requests.Response) -> Iterator[Any]:
    lines = response.iter_lines(chunk_size=None)
    return (json.loads(line[5:]) for line in lines if line.startswith(b"data:"))


def test_a_reservation_is_the_one_that_the_command_prints(tiny: Server) -> None:
    reservation = tiny.reserve(request_id="trip-1")
    assert (reservation["status"], reservation["legs"][0]["station"]) == (
        "assigned",
        "sb",
    )
    trip = ["--from", "A", "--to", "C", "--soc", 40, "--request-id", "trip-1"]
    printed = run(
        PROGRAMS / "swapgrid", "reserve", *trip, "--gateway", tiny.grpc, "--json"
    )
    assert json.loads(printed) == reservation
    refusal = tiny.reserve()
    assert refusal["status"] == "no_stock" and refusal["advice"]["message"]


def test_an_idempotency_key_is_a_request_id(tiny: Server) -> None:
    def reserve(key: str, **fields: Any) -> requests.Response:
        headers = {"Idempotency-Key": key}
        return tiny.request(
            "POST", "/v1/reservations", json=TRIP | fields, headers=headers
        )

    first = tiny.reserve(request_id="k")
    assert reserve("k").json() == reserve('"k"').json() == first
    assert problem(reserve("k", soc_pct=41)) == (409, "request_id")
    assert problem(reserve("k", request_id="other")) == (400, "request_id")


def test_every_bad_request_gets_a_problem_that_names_the_field(tiny: Server) -> None:
    def post(**options: Any) -> tuple[int, str | None]:
        return problem(tiny.request("POST", "/v1/reservations", **options))

    for field, value in [
        ("origin", "Z"),
        ("origin", 7),
        ("destination", ""),
        ("soc_pct", 101),
        ("soc_pct", None),
        ("depart", "2019-05-06T17:00:00Z"),
        ("vehicle", "x" * 129),
        ("request_id", 1),
        ("colour", "red"),
    ]:
        assert post(json=TRIP | {field: value}) == (400, field)
    assert post(data="{", headers={"Content-Type": "application/json"}) == (400, None)
    assert post(data=TRIP) == (415, None)
    assert post(json=TRIP | {"vehicle": "x" * 2_000_000}) == (413, None)
    assert problem(tiny.request("GET", "/v1/reservations?status=lost")) == (
        400,
        "status",
    )
    assert problem(tiny.request("GET", "/v1/reservations/%FF")) == (400, None)
    assert problem(tiny.request("GET", "/v1/reservations/r0")) == (404, None)
    assert problem(tiny.request("GET", "/v2")) == (404, None)
    wrong_method = tiny.request("PUT", "/v1/reservations")
    assert (
        problem(wrong_method) == (405, None) and "POST" in wrong_method.headers["Allow"]
    )
    assert tiny.answer("GET", "/v1/reservations")["reservations"] == []


def test_pages_list_each_reservation_once(tiny: Server) -> None:
    made = [tiny.reserve(soc_pct=99)["id"] for _ in range(5)]
    listed, query = [], {"page_size": 2}
    for _ in range(3):
        page = tiny.answer("GET", "/v1/reservations", params=query)
        listed += [reservation["id"] for reservation in page["reservations"]]
        query["page_token"] = page["next_page_token"]
    assert (listed, query["page_token"]) == (made[::-1], "")


def test_a_watch_follows_a_reservation_to_its_end(tiny: Server) -> None:
    path = f"/v1/reservations/{tiny.reserve()['id']}"
    assert len(list(events(tiny.request("GET", f"{path}/events")))) == 1
    changes = events(tiny.request("GET", f"{path}/events", **STREAM))
    assert next(changes)["status"] == "assigned"
    tiny.answer("POST", f"{path}/cancel")
    assert [change["status"] for change in changes] == ["cancelled"]


def test_a_fleet_can_neither_see_nor_change_anothers_reservation(
    secured: Server, tokens: dict[str, str]
) -> None:
    feed = events(secured.request("GET", "/v1/events", tokens["blue"], **STREAM))
    reds = secured.reserve(tokens["red"], request_id="same")
    path = f"/v1/reservations/{reds['id']}"
    for method, rest, body in [
        ("GET", "", None),
        ("GET", "/events", None),
        ("GET", "/explanation", None),
        ("POST", "/cancel", None),
        ("POST", "/progress", {"node": "B", "soc_pct": 20}),
    ]:
        assert (
            problem(secured.request(method, path + rest, tokens["blue"], json=body))[0]
            == 404
        )
    blues = secured.reserve(
        tokens["blue"], request_id="same", origin="C", destination="D"
    )
    assert next(feed)["id"] == blues["id"] != reds["id"]
    assert secured.answer("GET", "/v1/reservations", tokens["blue"])[
        "reservations"
    ] == [blues]
    assert secured.answer("GET", path, tokens["admin"]) == reds


def test_each_call_needs_its_role_and_keeps_to_its_rate(
    secured: Server, tokens: dict[str, str]
) -> None:
    for method, path, body, allowed in [
        ("POST", "/v1/quotes", TRIP, {"red", "sb", "admin"}),
        ("POST", "/v1/reservations", TRIP, {"red", "admin"}),
        ("GET", "/v1/summary", None, {"admin"}),
        ("GET", "/atlas", None, {"red", "sb", "admin"}),
        ("POST", "/operator/set_draining", {"station": "sb"}, {"sb", "admin"}),
        ("POST", "/operator/set_draining", {"station": "sc"}, {"admin"}),
    ]:
        assert problem(secured.request(method, path, json=body))[0] == 401
        for name in ["red", "sb", "admin"]:
            status = secured.request(method, path, tokens[name], json=body).status_code
            assert status == (200 if name in allowed else 403), (path, name)
    eventually(
        "the limit",
        lambda: (
            secured.request("GET", "/v1/network", tokens["slow"]).status_code == 429
        ),
    )


def test_another_sites_page_gets_nothing_even_without_tokens(tiny: Server) -> None:
    for headers in [
        {"Origin": "https://other.example"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ]:
        for path in [
            "/v1/reservations",
            "/v1/stations/sb/retire",
            "/operator/set_draining",
        ]:
            assert (
                problem(tiny.request("POST", path, json=TRIP, headers=headers))[0]
                == 403
            )
        assert (
            problem(tiny.request("GET", "/v1/reservations", headers=headers))[0] == 403
        )
    with grpc.insecure_channel(tiny.grpc, [("grpc.enable_http_proxy", 0)]) as channel:
        summary = channel.unary_unary("/swapgrid.v1.Gateway/GetSummary")
        assert summary(b"")
        with pytest.raises(grpc.RpcError, match="PERMISSION_DENIED"):
            summary(b"", metadata=[("origin", "https://other.example")])
    assert tiny.answer("POST", "/v1/quotes", json=TRIP, headers={"Origin": tiny.url})[
        "legs"
    ]
    for page in ["/", "/driver", "/station"]:
        assert (
            "default-src 'none'"
            in tiny.request("GET", page).headers["Content-Security-Policy"]
        )
