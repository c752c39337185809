"""The machine's own Chromium, and the console as a user finds things in it."""

from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.support import program

VIEWPORT = {"width": 1024, "height": 768}
DELAY = """() => {
    const [send, gate] = [fetch, new Promise((open) => (window.letThrough = open))];
    window.fetch = async (url, options) => (options.method === "GET" || (await gate), send(url, options));
}"""


@contextmanager
def chromium():
    path = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    # Text with no coloured fringes makes a smaller screenshot.
    options = {"executable_path": path, "args": ["--disable-lcd-text"]}
    with sync_playwright() as playwright, playwright.chromium.launch(**options) as browser:
        yield browser


class Console:
    def __init__(self, page, url, id=None, airspace=None):
        self.page = page
        self._listeners = ExitStack()
        self.expected = []
        """Parts of the errors that the test causes. The browser itself logs each request that fails."""
        self.errors = []
        self.strays = []
        self.requests = []
        self._host = urlsplit(url).netloc
        self._listen(self.page)
        query = f"?transponder={id}" if id else f"?airspace={airspace}" if airspace else ""
        self.page.goto(f"{url}/{query}")

    def ready(self):
        expect(self.page.locator("#unit")).to_be_visible()
        return self

    def leave(self):
        """Its reads end, and its tab is as new."""
        self._listeners.close()
        if self.page.url != "about:blank":
            self.page.unroute_all()
            self.page.evaluate("sessionStorage.clear(), localStorage.clear()")
            self.page.goto("about:blank")
            self.page.emulate_media(color_scheme="light")
            self.page.set_viewport_size(VIEWPORT)

    def open(self, id):
        """By the search, as a user does."""
        self.enter(self.control("Search transponders"), id)
        return self.shows(id)

    def shows(self, id):
        expect(self.page.locator("#unit:not([inert]) #unit-id")).to_have_text(id)
        return self

    def polled(self):
        """Waits for a read that began after this call."""
        self.page.wait_for_event("request", lambda request: "/console" in request.url).response()

    @contextmanager
    def cut_off(self):
        self.expected.append("net::ERR_")
        self.page.route("**/v1/**", lambda route: route.abort())
        expect(self.page.locator("#connection")).to_have_text("Offline")
        yield
        self.page.unroute("**/v1/**")
        expect(self.page.locator("#connection")).to_have_text("Live")

    @contextmanager
    def delayed(self):
        """No action reaches the service until the block ends. The page's reads go on."""
        self.page.evaluate(DELAY)
        yield
        self.page.evaluate("letThrough()")

    def settled(self):
        """Waits until all that was done has been sent."""
        expect(self.page.locator(".waiting")).to_have_count(0)

    def download(self):
        with self.page.expect_download() as saved:
            self.button("Download").click()
        return saved.value.path()

    def unexpected_errors(self):
        return [error for error in self.errors if not any(part in error for part in self.expected)]

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def control(self, name):
        return self.page.get_by_label(name, exact=True)

    def cell(self, what, label, bus="primary"):
        return self.control(f"{what} of label {label} on {bus}")

    def enter(self, control, text):
        control.fill(text)
        control.press("Enter")

    def field(self, bds, name):
        return self.page.locator(f'tr[data-field="{bds} {name}"]')

    def bits(self, bds, name):
        return self.page.locator(f'.group[data-field="{bds} {name}"] .bit')

    def label(self, label, bus="primary"):
        return self.page.locator(f'tr[data-port="{bus} {label}"]')

    def _listen(self, page):
        listeners = {
            "console": lambda message: message.type == "error" and self.errors.append(message.text),
            "pageerror": lambda error: self.errors.append(f"uncaught: {error.stack or error}"),
            "request": lambda request: self._note(request.method, request.url),
            "popup": self._listen,
        }
        for event, listener in listeners.items():
            page.on(event, listener)
            self._listeners.callback(page.remove_listener, event, listener)

    def _note(self, method, url):
        self.requests.append((method, urlsplit(url).path))
        if urlsplit(url).netloc != self._host:
            self.strays.append(url)
