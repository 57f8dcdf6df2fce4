"""One browser tab, driven by roles and labels as a person sees them."""

import re
from urllib.parse import urlencode

from playwright.sync_api import expect

TIMEOUT_MS = 30_000

_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error(`CSP: ${event.violatedDirective} ${event.blockedURI}`))"""


class Console:
    def __init__(self, context, url):
        self.url, self.org_id = url, None
        self.faults, self.requests = [], []
        # Chromium logs every refusal as an error. The first 401 is how a key comes to be asked for.
        self.expected_statuses = {401}
        context.set_default_timeout(TIMEOUT_MS)
        context.add_init_script(_REPORT_VIOLATIONS)
        self.page = page = context.new_page()
        page.on("console", self._logged)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", self._requested)
        self.main = page.get_by_role("main")
        self.dialog = page.locator("dialog[open]")
        self.rows = page.locator("tbody tr")
        self.focused = page.locator(":focus")

    def _logged(self, message):
        status = re.search(r"responded with a status of (\d+)", message.text)
        if message.type == "error" and not (status and int(status[1]) in self.expected_statuses):
            self.faults.append(f"{message.text} {message.location['url']}")

    def _requested(self, request):
        self.requests.append(request.url)
        if not request.url.startswith((self.url + "/", "data:")):
            self.faults.append(f"a request to {request.url}")

    def offer_key(self, key):
        self.page.get_by_label("Key", exact=True).fill(key)
        self.page.keyboard.press("Enter")

    def sign_in(self, key):
        self.page.goto(self.url + "/console")
        self.offer_key(key)
        expect(self.page.get_by_role("heading", name="Orgs")).to_be_visible()

    def open(self, section, **parameters):
        before = self.page.query_selector("main > *")
        query = urlencode({"org": self.org_id, **parameters})
        self.page.goto(f"{self.url}/console#/{section}?{query}")
        if before:
            before.wait_for_element_state("hidden")
        self.settle()

    def settle(self):
        self.page.locator("main > *").first.wait_for()
        expect(self.page.locator("[aria-busy]")).to_have_count(0)

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()

    def fill(self, **fields):
        """Fills the open dialog, or else the page, by label."""
        within = self.dialog if self.dialog.count() else self.main
        for label, value in fields.items():
            control = within.get_by_label(label, exact=True)
            if control.evaluate("control => control.tagName") == "SELECT":
                control.select_option(label=value)
            else:
                control.fill(value)

    def send(self, verb, **fields):
        self.fill(**fields)
        self.dialog.get_by_role("button", name=verb, exact=True).click()

    def submit(self, verb, **fields):
        """Sends the open dialog, and waits until it has succeeded."""
        dialog = self.dialog.element_handle()
        self.send(verb, **fields)
        dialog.wait_for_element_state("hidden")
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def tab_to(self, target):
        self.settle()
        for _ in range(40):
            if target.evaluate("target => target === document.activeElement"):
                return
            self.press("Tab")
        raise AssertionError(f"Tab does not reach {target}")
