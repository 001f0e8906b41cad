"""The pages in a real browser, in front of the real programs."""

import csv
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlencode

from chromium import Page
from running import TINY, Server, eventually, free_address

Visit = Callable[..., Page]
PHONE = {"width": 360, "height": 740}


def ask_for_a_quote(driver: Page, origin: str, destination: str, soc: str) -> None:
    driver.sees("#find:enabled")
    driver.fill("#origin", origin)
    driver.fill("#destination", destination)
    driver.fill("#soc", soc)
    driver.click("#find")


def fits_the_width(page: Page) -> bool:
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_reservation_shows_on_both_consoles_without_a_reload_until_it_is_cancelled(
    tiny: Server, visit: Visit
) -> None:
    network, station = visit(tiny.url), visit(f"{tiny.url}/#station=sb")
    station.click("a", "Open its console")
    network.sees("#reservations", "No reservations yet")
    station.sees("#arrivals", "No vehicle is expected")

    driver = visit(f"{tiny.url}/driver", **PHONE)
    ask_for_a_quote(driver, "A", "C", "40")
    driver.sees("#headline", "Swap at B")
    driver.sees("#itinerary svg", "reserve 20%")
    driver.click("#choices button", "Reserve")
    driver.sees("#headline", "Your pack is reserved")
    assert fits_the_width(driver)

    station.sees("#arrivals", driver.sees("#figures code"))
    network.click("#reservations .row", "Assigned")
    network.sees("#details tr", "sb · B✓Chosen")
    network.sees("#details tr", "se · EBeyond the vehicle's range")
    network.sees("#cost", "F2 recharge80.76")

    driver.click("#choices button", "Cancel")
    driver.click("dialog button", "Yes, cancel it")
    driver.sees("#headline", "The reservation is cancelled")
    network.sees("#details .heading", "Cancelled")
    station.sees("#arrivals", "No vehicle is expected")


def test_a_driver_reserves_and_cancels_by_keyboard_alone(
    tiny: Server, visit: Visit
) -> None:
    driver = visit(f"{tiny.url}/driver")
    driver.sees("#find:enabled")
    for field, text in [("#origin", "A"), ("#destination", "C")]:
        driver.tab_to(field)
        driver.type(text)
    for selector, words in [
        ("#find", ""),
        ("#choices button", "Reserve"),
        ("#choices button", "Cancel"),
        ("dialog button", "Yes"),
    ]:
        driver.tab_to(selector, words)
        driver.press("Enter")
    driver.sees("#headline", "The reservation is cancelled")


def test_the_map_centres_on_a_station_opens_it_and_moves_by_keyboard(
    tiny: Server, visit: Visit
) -> None:
    network = visit(f"{tiny.url}/#station=sd")
    network.sees("#details h2", "sd · D")
    network.evaluate("history.replaceState(null, '', '#')")

    def station_in_the_middle() -> str:
        network.click("#map")
        return network.evaluate("location.hash")

    assert eventually("the station", station_in_the_middle) == "#station=sd"
    picture = "document.getElementById('map').toDataURL()"
    before = network.evaluate(picture)
    network.tab_to("#map")
    network.press("ArrowLeft")
    eventually("the map to move", lambda: network.evaluate(picture) != before)


def test_an_error_stands_beside_its_field_and_what_was_typed_stays(
    tiny: Server, visit: Visit
) -> None:
    driver = visit(f"{tiny.url}/driver", **PHONE)
    for trip, field, words in [
        (["A", "Nowhere", "40"], "destination", "There is no node"),
        (["A", "C", "140"], "soc", "from 0 to 100"),
        (["A", "C", "half"], "soc", "Must be a number"),
    ]:
        ask_for_a_quote(driver, *trip)
        driver.sees(f".field:has(#{field}[aria-invalid]:focus) .error", words)
        typed = "['origin', 'destination', 'soc'].map(id => document.getElementById(id).value)"
        assert driver.evaluate(typed) == trip


def test_a_refusal_offers_what_would_work(tiny: Server, visit: Visit) -> None:
    driver = visit(f"{tiny.url}/driver", **PHONE)
    ask_for_a_quote(driver, "A", "C", "30")
    driver.sees("#headline", "No station can serve this trip")
    driver.click("#choices button", "Try with 40%")
    driver.sees("#headline", "Swap at B")


def test_names_with_html_show_as_text_and_can_be_searched(
    up: Callable[..., Server], visit: Visit, tmp_path: Path
) -> None:
    place, station, vehicle = (
        "<u>广州</u>",
        '<u id="s">站/../1',
        "<u><img src=x onerror=alert(1)>",
    )
    for name, rows in [
        ("nodes", [["id", "name"], ["A", place], *([node, ""] for node in "BCDE")]),
        ("stations", [["id", "node", "stock"], [station, "B", 1]]),
    ]:
        with (tmp_path / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    server = up(
        TINY, "--nodes", tmp_path / "nodes.csv", "--stations", tmp_path / "stations.csv"
    )
    reservation = server.reserve(vehicle=vehicle)["id"]
    server.reserve(origin="D")

    for path, words in [
        ("", [place, station, vehicle]),
        (f"#reservation={reservation}", [place, station, vehicle]),
        ("#stations", [station]),
        (f"driver#{reservation}", [place, station]),
        (f"station?{urlencode({'id': station})}", [station, vehicle]),
    ]:
        page = visit(f"{server.url}/{path}", **PHONE)
        for text in words:
            page.sees("body", text)
        assert page.evaluate("document.querySelector('u')") is None and fits_the_width(
            page
        )

    network = visit(server.url)
    network.sees("#reservations .row", "D → C")
    network.fill("#search", "广州")
    network.sees("#reservations .row:only-child", place)


def test_pages_say_that_the_connection_is_lost_and_catch_up(
    tiny: Server, visit: Visit
) -> None:
    reservation = tiny.reserve()["id"]
    pages = [
        visit(f"{tiny.url}/{path}")
        for path in ["", f"driver#{reservation}", "station?id=sb"]
    ]
    network, driver, station = pages
    network.sees("#reservations", "Assigned")
    driver.sees("#headline", "Your pack is reserved")
    station.sees("#arrivals", reservation)

    tiny.kill()
    for page in pages:
        page.sees("#trouble", "Connection lost")
    tiny.start()
    tiny.answer("POST", f"/v1/reservations/{reservation}/cancel")
    network.sees("#reservations", "Cancelled")
    driver.sees("#headline", "The reservation is cancelled")
    station.sees("#arrivals", "No vehicle is expected")
    for page in pages:
        page.sees("#connection", "● Live")


def test_the_station_console_works_while_the_station_is_cut_off(
    start: Callable[[Server], Server], visit: Visit, tmp_path: Path
) -> None:
    args = ["--scenario", TINY, "--id", "sd", "--data", tmp_path]
    nowhere = f"nats://{free_address()}"
    page = visit(
        start(
            Server("swapgrid-station", *args, "--nats", nowhere, probe="/healthz")
        ).url
    )
    page.sees("#warnings", "cut off from the network")

    def submit(action: str, outcome: str, **fields: str) -> None:
        for name, text in fields.items():
            page.fill(f"dialog [name={name}]", text)
        page.click("dialog button", action)
        page.sees("#outcome", outcome)
        eventually(
            "the dialog to close",
            lambda: page.evaluate("!document.querySelector('dialog')"),
        )

    page.click("#actions button", "Limit power")
    page.fill("dialog [name=kw]", "-5")
    page.press("Enter")
    page.sees(".field:has([name=kw]) .error", "Must be a number from 0")
    submit("Set the limit", "The limit is 30", kw="30")
    page.click("#actions button", "Record a swap")
    submit("Record the swap", "Hand out pack", serial="walk-in", soc_pct="20")
    page.sees("#swaps", "walk-in")
    page.sees("#timeline:has(.stock):has(.limit):has(.area)")

    page.click(".slot", "Charging")
    submit("Quarantine the pack", "is in quarantine")
    page.click(".slot", "Quarantined")
    page.click("dialog button", "Remove the pack")
    submit("Remove the pack", "is removed")
    page.click(".slot", "Empty")
    page.click("dialog button", "Add a pack here")
    submit("Add the pack", "is added", serial="new", soc_pct="55")
    page.click(".slot", "55%")
    submit("Take the slot out of service", "is out of service")
    page.click("#actions button", "Drain")
    submit("Drain the station", "takes no new ones")
    page.sees("#links", "Draining")


def test_pages_ask_for_a_token_and_show_what_its_role_may_see(
    secured: Server, tokens: dict[str, str], visit: Visit
) -> None:
    secured.reserve(tokens["red"], vehicle="red van")
    secured.reserve(tokens["blue"], vehicle="blue van")

    def sign_in(page: Page, token: str) -> None:
        page.fill("dialog [name=token]", token)
        page.press("Enter")

    network = visit(secured.url)
    sign_in(network, "wrong")
    network.sees("dialog", "That token is wrong")
    sign_in(network, tokens["blue"])
    network.sees("#reservations .row:only-child", "blue van")

    station = visit(f"{secured.url}/station?id=sb")
    sign_in(station, tokens["red"])
    station.sees("#trouble", "may not operate that station")
    station.click("#sign-out")
    sign_in(station, tokens["sb"])
    station.sees("#arrivals", "red van")
