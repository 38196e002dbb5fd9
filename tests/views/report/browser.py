"""Headless Chromium, driven through its debugging pipe."""

import contextlib
import itertools
import json
import os
import select
import shutil
import subprocess

EXECUTABLE = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe"
)
_KEY_CODES = {"Escape": 27, "ArrowLeft": 37, "ArrowRight": 39, "ArrowDown": 40}
_PATIENCE_S = 120  # only keeps a broken test from hanging


class Browser:
    def __init__(self, profile):
        flags = [*_FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", EXECUTABLE, *flags],
            stdin=subprocess.PIPE,  # Chromium listens on descriptor 3 and answers on 4
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self._numbers, self._unread, self._session, self._events = itertools.count(1), b"", {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def close(self):
        with self._process:  # it quits when the pipe closes
            pass

    def open(self, path, width=1280, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self._events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self._heard("Page.loadEventFired"):
            self._receive()

    def evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def box(self, selector):
        """Scrolls to the element, and tells where it is in the window."""
        element = f"document.querySelector({selector!r})"
        return self.evaluate(f"{element}.scrollIntoView(); {element}.getBoundingClientRect().toJSON()")

    def picture(self, selector):
        box = self.box(selector)
        clip = {**{key: box[key] for key in ("x", "width", "height")}, "scale": 1}
        clip["y"] = box["y"] + self.evaluate("scrollY")
        return self.call("Page.captureScreenshot", clip=clip)["data"]

    def point(self, selector, share, click=False, down=0.5):
        """With the mouse, at a share of the element's width and height."""
        place = self._place(selector, share, down)
        self.call("Input.dispatchMouseEvent", type="mouseMoved", **place)
        for kind in ("mousePressed", "mouseReleased") if click else ():
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def tap(self, selector, share, down=0.5):
        self.call(
            "Input.dispatchTouchEvent", type="touchStart", touchPoints=[self._place(selector, share, down)]
        )
        self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def press(self, selector, key):
        self.evaluate(f"document.querySelector({selector!r}).focus()")
        for kind in ("rawKeyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=_KEY_CODES[key])

    def leave_and_come_back(self, path):
        self.open(path)
        history = self.call("Page.getNavigationHistory")
        self._events.clear()
        self.call(
            "Page.navigateToHistoryEntry", entryId=history["entries"][history["currentIndex"] - 1]["id"]
        )
        while not self._heard("Page.frameStoppedLoading"):
            self._receive()

    @contextlib.contextmanager
    def printing(self):
        self.call("Emulation.setEmulatedMedia", media="print")
        try:
            yield
        finally:
            self.call("Emulation.setEmulatedMedia", media="")

    def _place(self, selector, share, down):
        box = self.box(selector)
        return {"x": box["x"] + share * box["width"], "y": box["y"] + down * box["height"]}

    def choose(self, control, value):
        element = f"document.getElementById({control!r})"
        self.evaluate(f"{element}.value = {json.dumps(value)}; {element}.dispatchEvent(new Event('input'))")

    def text(self, selector):
        return self.evaluate(f"document.querySelector({selector!r}).textContent")

    @property
    def complaints(self):
        """All that reached the console since the page was opened."""
        self.evaluate("0")
        return self._heard("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")

    @property
    def requests(self):
        urls = (event["request"]["url"] for event in self._heard("Network.requestWillBeSent"))
        return [url for url in urls if not url.startswith("data:")]

    def call(self, method, **parameters):
        number = next(self._numbers)
        message = {"id": number, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self._receive()).get("id") != number:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _heard(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _receive(self):
        while b"\0" not in self._unread:
            ready, _, _ = select.select([self._process.stdout], [], [], _PATIENCE_S)
            if not (data := ready and self._process.stdout.read(1 << 20)):
                self._process.kill()
                raise AssertionError("Chromium does not answer")
            self._unread += data
        message, _, self._unread = self._unread.partition(b"\0")
        self._events.append(json.loads(message))
        return self._events[-1]
