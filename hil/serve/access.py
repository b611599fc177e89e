"""Who may use the page."""

from __future__ import annotations

import hmac
import re
import socket
from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlencode

from flask import Response, abort, redirect, request
from werkzeug.wrappers import Response as AnyResponse

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")
_YEAR = 365 * 86400
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Access:
    """`names` are those by which browsers may ask for the page, besides this computer's own."""

    address: str = "127.0.0.1"
    token: str = ""
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.token and (self.names or not is_loopback(self.address)):
            raise ValueError("a page that other computers can reach needs a token")

    def check(self) -> AnyResponse | None:
        """Refuse the current request, or take its token in."""
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            abort(403, "The page does not go by this name. Start it with --name, or use its address.")
        origin = request.headers.get("Origin")
        # A browser names the site on whose behalf it asks; curl names none.
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            abort(403, "This request comes from another site.")
        site = request.headers.get("Sec-Fetch-Site", "none")
        if request.method not in ("GET", "HEAD") and site not in ("same-origin", "none"):
            abort(403, "This request comes from another site.")
        return self._check_token(f"hil-{host.rpartition(':')[2].strip(']')}") if self.token else None

    def _is_ours(self, host: str) -> bool:
        found = _HOST.fullmatch(host)
        if found is None:
            return False
        name = (found[1] or found[2]).rstrip(".")
        if is_loopback(name) or name in (own.lower() for own in (self.address, *self.names)):
            return True
        if is_loopback(self.address):
            return False
        try:
            # Another site can have its name resolve to this computer, but it cannot be called by a number.
            return bool(ip_address(name))
        except ValueError:
            own = socket.gethostname().lower()
            return name in (own, own.partition(".")[0], f"{own.partition('.')[0]}.local")

    def _check_token(self, cookie: str) -> AnyResponse | None:
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if self._fits(request.args.get("token", "")):
            # The token leaves the address, which is copied and kept in histories.
            rest = urlencode([pair for pair in request.args.items(multi=True) if pair[0] != "token"])
            response = redirect("/" + request.path.lstrip("/\\") + (f"?{rest}" if rest else ""), 307)
            response.set_cookie(cookie, self.token, max_age=_YEAR, httponly=True, samesite="Lax")
            return response
        if not (self._fits(bearer) or self._fits(request.cookies.get(cookie, ""))):
            abort(401, "This page needs its token. Open the address that hil serve printed.")
        return None

    def _fits(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self.token.encode())


def harden(response: Response) -> Response:
    """Only the page's own script may run, and no other site may frame or embed anything."""
    response.headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers["Cache-Control"] = "no-store"
    return response
