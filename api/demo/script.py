"""The calls of a generated history, as the website, the backend and the support desk would have sent them."""

import hmac
from random import Random
from typing import Any, Literal, NamedTuple

from ledger.base.times import DAY, SECOND

MINUTE, HOUR = 60 * SECOND, 3_600 * SECOND
DAYS = 42

Origin = Literal["website", "backend", "support desk"]

DEVICES = {
    "mac": "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 Chrome/141.0.0.0 Safari/537.36",
    "windows": "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/141.0.0.0 Edg/141.0.0.0",
    "linux": "Mozilla/5.0 (X11; Linux x86_64; rv:143.0) Gecko/20100101 Firefox/143.0",
    "iphone": "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) Version/18.6 Mobile/15E148 Safari/604.1",
    "ipad": "Mozilla/5.0 (iPad; CPU OS 18_6 like Mac OS X) Version/18.6 Mobile/15E148 Safari/604.1",
    "android": "Mozilla/5.0 (Linux; Android 15; Pixel 9) AppleWebKit/537.36 Chrome/141.0.0.0 Mobile Safari/537.36",
}
_PAGES = ("Home", "Coffees", "Subscriptions", "For offices", "Brewing guides", "Basket", "Orders", "Help")


class Line(NamedTuple):
    time: int
    origin: Origin
    type: str
    call: dict[str, Any]


class Customer(NamedTuple):
    user_id: str
    first_name: str
    last_name: str
    company: str | None = None

    @property
    def domain(self) -> str:
        return f"{self.company.split()[0].lower()}.example" if self.company else "example.com"

    @property
    def email(self) -> str:
        return f"{self.first_name}.{self.last_name}@{self.domain}".lower()

    @property
    def fields(self) -> dict[str, Any]:
        return {"first_name": self.first_name, "last_name": self.last_name}


class Browser(NamedTuple):
    anonymous_id: str
    user_agent: str


def user_hash(secret: str, user_id: str) -> str:
    return hmac.digest(secret.encode(), user_id.encode(), "sha256").hex()


def phone_number(number: int) -> str:
    """One of the hundred in this area that are kept for fiction."""
    return f"+1 202 555 01{number:02}"


class Script:
    """Each call is placed a little after the one before, from wherever `on_day` last put the clock."""

    def __init__(self, now: int, secret: str) -> None:
        self.random, self.lines = Random(7), list[Line]()
        self._secret = secret
        # A day to spare, so that the last day's calls are still in the past.
        self._start = self._time = now - now % DAY - (DAYS + 1) * DAY

    def on_day(self, day: int) -> "Script":
        self._time = self._start + min(day, DAYS) * DAY + self.random.randrange(7 * HOUR, 19 * HOUR)
        return self

    def browser(self, device: str | None = None) -> Browser:
        return Browser(self.random.randbytes(8).hex(), DEVICES[device or self.random.choice(list(DEVICES))])

    def send(self, origin: Origin, call_type: str, **call: Any) -> None:
        self._time += self.random.randrange(20 * SECOND, 3 * MINUTE)
        self.lines.append(Line(self._time, origin, call_type, call))

    def at(self, browser: Browser, call_type: str, **call: Any) -> None:
        context = {"user_agent": browser.user_agent}
        self.send("website", call_type, anonymous_id=browser.anonymous_id, context=context, **call)

    def browse(self, browser: Browser, pages: int, **identity: Any) -> None:
        for title in self.random.sample(_PAGES, pages):
            page = {"url": "https://fernway.example/" + title.lower().replace(" ", "-"), "title": title}
            self.at(browser, "pageHit", page=page, **identity)

    def signed(self, customer: Customer) -> dict[str, Any]:
        return {"user_id": customer.user_id, "user_hash": user_hash(self._secret, customer.user_id)}

    def sign_in(self, browser: Browser, customer: Customer, **fields: Any) -> None:
        self.at(browser, "identify", **self.signed(customer), email=customer.email, fields=customer.fields | fields)

    def shop(self, browser: Browser, customer: Customer) -> None:
        """Look around, sign in, and perhaps order."""
        self.browse(browser, self.random.randint(1, 2))
        self.sign_in(browser, customer)
        if self.random.random() < 0.5:
            order = {"total": self.random.randrange(12, 90), "currency": "EUR"}
            self.at(browser, "track", **self.signed(customer), event="Order placed", properties=order)

    def sync(self, customer: Customer, **fields: Any) -> None:
        """What the CRM knows."""
        call: dict[str, Any] = {"user_id": customer.user_id, "email": customer.email, "fields": fields}
        if customer.company:
            company = {"display_name": customer.company, "domains": [customer.domain]}
            call["account"] = {"ref": customer.domain.partition(".")[0], "fields": company}
        self.send("backend", "identify", source="crm", **call)

    def correct(self, customer: Customer, actor: str, **fields: Any) -> None:
        call = {"user_id": customer.user_id, "source": "opFields", "actor": actor, "fields": fields}
        self.send("support desk", "updateIdentity", **call)

    def merge(self, customer: Customer, other: Customer, actor: str) -> None:
        profiles = {"profile": f"user_id:{customer.user_id}", "other": f"user_id:{other.user_id}"}
        self.send("support desk", "merge", **profiles, actor=actor)
