import re
from urllib.parse import unquote_to_bytes

# Not by `urlsplit`, which repairs what it reads, so that all of Wardkey's verifiers compare alike.
_HTTP_URL = re.compile(r"(https?://[^/?#@\s]+)(/[^?#]*)?(?:\Z|[?#])", re.IGNORECASE | re.ASCII)


def base_url(audience: str, public_url: str | None) -> str | None:
    """What goes before a request's path, if that is known."""
    if public_url is None:
        found = _HTTP_URL.match(audience)
        return found[1] if found else None
    if not _HTTP_URL.match(public_url) or re.search("[?#]", public_url):
        raise ValueError("public_url must be an http or https URL without a query")
    return public_url.rstrip("/")


def is_same_url(one: str, other: str) -> bool:
    """Without query and fragment, and however each segment is escaped (RFC 9449 §4.3)."""
    first = _normalised(one)
    return first is not None and first == _normalised(other)


def _normalised(url: str) -> tuple[str, list[bytes]] | None:
    found = _HTTP_URL.match(url)
    if not found:
        return None
    origin, path = found[1].lower(), (found[2] or "/").encode(errors="surrogatepass")
    default_port = ":443" if origin.startswith("https:") else ":80"
    return origin.removesuffix(default_port), [unquote_to_bytes(part) for part in path.split(b"/")]
