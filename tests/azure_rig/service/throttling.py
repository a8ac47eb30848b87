"""The ways in which Azure turns a request away for now."""

import itertools
import math
import time
from dataclasses import dataclass, field

from .behaviour import Behaviour
from .web import MANAGEMENT_HOST, Refusal, Request, Response

_ERRORS = {
    "TooManyRequests": (429, "The request was throttled."),
    "UserError": (429, "Received too many requests in a short amount of time."),
    "TransientError": (503, "Service invocation timed out."),
}
# In the words of nginx, which is Azure ML's gateway.
_PAGES = {"502": "Bad Gateway", "503": "Service Temporarily Unavailable", "504": "Gateway Time-out"}
CODES = [*_ERRORS, *_PAGES]

# Resource Manager's limits for one identity in one subscription: at once, and then each second.
_LIMITS = {"read": (250, 25), "write": (200, 10)}


@dataclass
class _Bucket:
    size: float
    refill_per_second: float
    used: float = 0
    measured: float = field(default_factory=time.monotonic)

    def take(self) -> int:
        """Takes a token and returns 0, or returns the seconds until there is one."""
        now = time.monotonic()
        self.used = max(0, self.used - (now - self.measured) * self.refill_per_second)
        self.measured = now
        lacking = self.used + 1 - self.size
        if lacking > 0:
            return math.ceil(lacking / self.refill_per_second)
        self.used += 1
        return 0


class Throttling:
    def __init__(self, behaviour: Behaviour) -> None:
        self._behaviour = behaviour
        self._request_numbers = itertools.count()
        self._buckets: dict[tuple[str, str], _Bucket] = {}

    def refusal(self, request: Request) -> Response | None:
        if request.path == "/subscriptions":
            return None  # The rig's own sign-in.
        return self._over_the_limit(request) or self._in_fixed_share()

    def _over_the_limit(self, request: Request) -> Response | None:
        scale = self._behaviour.request_limits
        if scale is None or request.host != MANAGEMENT_HOST:
            return None
        subscription = request.path.removeprefix("/subscriptions/").partition("/")[0].lower()
        kind = "read" if request.method in ("GET", "HEAD") else "write"
        size, refill = _LIMITS[kind]
        full = _Bucket(max(1, size * scale), refill * scale)
        seconds = self._buckets.setdefault((subscription, kind), full).take()
        if seconds == 0:
            return None
        message = f"Number of '{kind}' requests for subscription '{subscription}' exceeded."
        return Refusal(429, message, "SubscriptionRequestsThrottled", retry_after=seconds).response

    def _in_fixed_share(self) -> Response | None:
        if self._behaviour.throttle is None:
            return None
        refused, period = self._behaviour.throttle
        if next(self._request_numbers) % period >= refused:
            return None
        code = self._behaviour.throttle_code
        if code in _PAGES:
            return _gateway_page(int(code), _PAGES[code])
        status, message = _ERRORS[code]
        return Refusal(status, message, code, retry_after=1).response


def _gateway_page(status: int, reason: str) -> Response:
    lines = [
        "<html>",
        f"<head><title>{status} {reason}</title></head>",
        "<body>",
        f"<center><h1>{status} {reason}</h1></center>",
        "<hr><center>nginx</center>",
        "</body>",
        "</html>\r\n",
    ]
    return Response(status, "\r\n".join(lines).encode(), {"Content-Type": "text/html"}, reason)
