"""The machine's own Firefox, driven by WebDriver BiDi. Playwright drives only builds of its own."""

import json
import subprocess
from contextlib import ExitStack, contextmanager
from itertools import count

from websockets.sync.client import connect

from tests.support import PATIENCE, eventually, program

# With no names resolved, it calls none of its maker's services.
PREFERENCES = (
    'user_pref("network.dns.disabled", true);\nuser_pref("dom.ipc.processPrelaunch.enabled", false);\n'
)
ENTER = "\ue007"


class Firefox:
    def __init__(self, socket):
        self.errors = []
        self._socket = socket
        self._numbers = count()
        self._call("session.new", capabilities={})
        self._call("session.subscribe", events=["log.entryAdded"])
        self._tab = self._call("browsingContext.create", type="tab")["context"]

    def open(self, url):
        self._call("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def evaluate(self, expression):
        done = self._call(
            "script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=True
        )
        assert done["type"] == "success", done
        return done["result"].get("value")

    def wait_for(self, selector, text=""):
        found = f"[...document.querySelectorAll({selector!r})]"
        eventually(
            lambda: self.evaluate(
                f"{found}.some((n) => n.checkVisibility() && n.textContent.includes({text!r}))"
            )
        )

    def type(self, selector, keys):
        self.wait_for(selector)
        self.evaluate(f"document.querySelector({selector!r}).focus()")
        presses = [{"type": way, "value": key} for key in keys for way in ("keyDown", "keyUp")]
        self._call(
            "input.performActions",
            context=self._tab,
            actions=[{"type": "key", "id": "k", "actions": presses}],
        )

    def _call(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(PATIENCE))).get("id") != number:
            if message["params"].get("level") == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]


@contextmanager
def firefox(profile):
    command = [
        program("firefox-esr", "firefox"),
        "--headless",
        "--profile",
        profile,
        "--remote-debugging-port=0",
    ]
    (profile / "user.js").write_text(PREFERENCES)
    address = profile / "WebDriverBiDiServer.json"
    with ExitStack() as stack:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        stack.callback(stack.enter_context(subprocess.Popen(command, **quiet)).terminate)
        server = json.loads(eventually(lambda: address.exists() and address.read_text()))
        url = f"ws://{server['ws_host']}:{server['ws_port']}/session"
        yield Firefox(stack.enter_context(connect(url, proxy=None)))
