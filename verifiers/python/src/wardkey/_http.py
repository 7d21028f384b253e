import re
import urllib.request
from collections.abc import Callable
from functools import cache
from urllib.parse import urlsplit

# Takes a URL and a time-out in seconds. Returns the body of a 200, and raises otherwise.
Fetch = Callable[[str, float], str]

_MAX_BYTES = 2 * 1024 * 1024
_LOOPBACK = re.compile(r"(.+\.)?localhost|127(\.\d+){3}|::1")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@cache
def _opener() -> urllib.request.OpenerDirector:
    return urllib.request.build_opener(_NoRedirects)


def get(url: str, timeout: float) -> str:
    with _opener().open(url, timeout=timeout) as response:
        body: bytes = response.read(_MAX_BYTES + 1)
    if len(body) > _MAX_BYTES:
        raise ValueError(f"{url} answers with more than 2 MiB")
    return body.decode()


def require_secure(url: str) -> str:
    parts = urlsplit(url)
    host = parts.hostname or ""
    if not (
        parts.scheme == "https" and host or parts.scheme == "http" and _LOOPBACK.fullmatch(host)
    ):
        raise ValueError(f"{url!r} must be an https URL, or an http one on loopback")
    return url
