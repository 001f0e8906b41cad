"""Drives the system's headless Chromium over its DevTools protocol."""

import itertools
import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from running import PATIENCE_SECONDS, eventually
from websockets.sync.client import connect

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")
KEY_CODES = {"Tab": 9, "Enter": 13, "ArrowLeft": 37}


class Browser:
    def __init__(self, profile: Path) -> None:
        assert PROGRAM, "these tests need Chromium on the PATH"
        flags = [
            "--headless",
            "--remote-debugging-port=0",
            f"--user-data-dir={profile}",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--disable-component-update",
            "--no-first-run",
        ]
        # Its sandbox runs neither as root nor in most containers. It opens our own pages only.
        flags.append("--no-sandbox")
        self.process = subprocess.Popen(
            [PROGRAM, *flags, "about:blank"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "LANGUAGE": "en_GB"},
        )
        announced = profile / "DevToolsActivePort"
        port, path = eventually(
            "Chromium to start",
            lambda: announced.exists() and announced.read_text().split(),
        )
        self.socket = connect(
            f"ws://127.0.0.1:{port}{path}",
            proxy=None,
            max_size=None,
            ping_interval=None,
            legacy=True,
        )
        self.numbers = itertools.count(1)
        self.errors: list[str] = []

    def call(self, method: str, session: str | None = None, **params: Any) -> Any:
        number = next(self.numbers)
        request = {"id": number, "method": method, "params": params}
        self.socket.send(
            json.dumps(request | ({"sessionId": session} if session else {}))
        )
        while (message := json.loads(self.socket.recv(PATIENCE_SECONDS))).get(
            "id"
        ) != number:
            self.notice(message.get("method"), message.get("params"))
        assert "error" not in message, message
        return message["result"]

    def notice(self, event: str | None, params: Any) -> None:
        """Keeps script errors and breaches of the content security policy."""
        if event == "Runtime.exceptionThrown":
            self.errors.append(json.dumps(params["exceptionDetails"]))
        elif event == "Log.entryAdded":
            entry = params["entry"]
            # A call that is refused is an answer, but a missing file is a fault.
            is_call = entry["source"] == "network" and "/assets/" not in entry.get(
                "url", ""
            )
            if entry["level"] == "error" and not is_call:
                self.errors.append(json.dumps(entry))

    def close(self) -> None:
        self.socket.close()
        self.process.terminate()
        self.process.wait()


class Page:
    """In a window of its own, since a tab in the background rests."""

    def __init__(
        self, browser: Browser, url: str, width: int = 1440, height: int = 900
    ) -> None:
        self.browser = browser
        made = browser.call("Target.createTarget", url="about:blank", newWindow=True)
        self.target = made["targetId"]
        attached = browser.call(
            "Target.attachToTarget", targetId=self.target, flatten=True
        )
        self.session = attached["sessionId"]
        self.call("Runtime.enable")
        self.call("Log.enable")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        size = {
            "width": width,
            "height": height,
            "deviceScaleFactor": 1,
            "mobile": False,
        }
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.call("Page.navigate", url=url)

    def call(self, method: str, **params: Any) -> Any:
        return self.browser.call(method, self.session, **params)

    def evaluate(self, script: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def find(self, selector: str, words: str, then: str) -> Any:
        """Waits for a visible element with these words, and evaluates `then` with it as `it`."""
        script = f"""[...document.querySelectorAll({json.dumps(selector)})]
            .filter(it => it.checkVisibility() && it.textContent.includes({json.dumps(words)}))
            .slice(0, 1).map(it => {then})"""
        return eventually(f"{selector} with {words!r}", lambda: self.evaluate(script))[
            0
        ]

    def sees(self, selector: str, words: str = "") -> str:
        return self.find(selector, words, "it.textContent")

    def click(self, selector: str, words: str = "") -> None:
        place = "(it.scrollIntoView({block: 'nearest'}), it.getBoundingClientRect().toJSON())"
        box = self.find(f":is({selector}):not(:disabled)", words, place)
        middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for kind in ["mousePressed", "mouseReleased"]:
            self.call(
                "Input.dispatchMouseEvent",
                type=kind,
                button="left",
                clickCount=1,
                **middle,
            )

    def fill(self, selector: str, text: str) -> None:
        self.find(selector, "", "(it.focus(), it.select())")
        self.type(text)

    def type(self, text: str) -> None:
        self.call("Input.insertText", text=text)

    def press(self, key: str) -> None:
        codes = {"key": key, "windowsVirtualKeyCode": KEY_CODES[key]}
        text = "\r" if key == "Enter" else ""
        self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **codes)
        self.call("Input.dispatchKeyEvent", type="keyUp", **codes)

    def tab_to(self, selector: str, words: str = "") -> None:
        self.sees(selector, words)
        script = f"""document.activeElement.matches({json.dumps(selector)})
            && document.activeElement.textContent.includes({json.dumps(words)})"""
        for _ in range(40):
            if self.evaluate(script):
                return
            self.press("Tab")
        raise AssertionError(f"the keyboard does not reach {selector} with {words!r}")

    def close(self) -> None:
        # An answer comes after the events before it, so no error is missed.
        self.evaluate("0")
        self.browser.call("Target.closeTarget", targetId=self.target)
