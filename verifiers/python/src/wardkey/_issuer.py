import json
import logging
import math
import threading
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlencode

import jwt

from ._http import Fetch, require_secure
from ._keys import key_id_of, read_key_set, verified_claims
from ._revocations import Feed, Revocations

# Seconds, as all times here.
TIMEOUT = 3
_KEYS_LIFETIME = 600
_KEYS_COOLDOWN = 10

log = logging.getLogger("wardkey")


class _Uris(NamedTuple):
    keys: str
    feed: str


class Issuer:
    """What is known of Wardkey, and the requests that bring it up to date."""

    def __init__(self, url: str, fetch: Fetch, clock: Callable[[], float]) -> None:
        self.url = require_secure(url)
        self.keys: dict[str, jwt.PyJWK] = {}
        self.revocations = Revocations()
        self._fetch, self._clock = fetch, clock
        self._uris: _Uris | None = None
        self._keys_at = self._keys_asked_at = -math.inf
        self.make_locks()

    def make_locks(self) -> None:
        self._keys_lock, self._list_lock = threading.RLock(), threading.Lock()

    def update(self, wait: int) -> None:
        """With `wait`, Wardkey holds its answer for that long unless there is news."""
        uris = self._uris = self._uris or self._discover()
        if not self.keys:
            self._fetch_keys(uris)
        elif self._clock() - self._keys_at >= _KEYS_LIFETIME:
            self.refetch_keys()
        for since in (self.revocations.revision, 0):
            feed = self._read_feed(uris, since, wait)
            with self._list_lock:
                if updated := self.revocations.plus(feed, self._clock()):
                    self.revocations = updated
                    return
        raise ValueError("the revocation feed leaves out entries")

    def refetch_keys(self) -> None:
        """At a limited rate. The known keys stay if it fails."""
        with self._keys_lock:
            if self._uris and self._clock() - self._keys_asked_at >= _KEYS_COOLDOWN:
                try:
                    self._fetch_keys(self._uris)
                except Exception as error:
                    log.warning("cannot update the keys: %s", error)

    def _fetch_keys(self, uris: _Uris) -> None:
        with self._keys_lock:
            self._keys_asked_at = self._clock()
            self.keys = read_key_set(self._fetch(uris.keys, TIMEOUT))
            self._keys_at = self._keys_asked_at

    def _read_feed(self, uris: _Uris, since: int, wait: int) -> Feed:
        query = urlencode({"since": since, "wait": wait} if wait else {"since": since})
        url = f"{uris.feed}{'&' if '?' in uris.feed else '?'}{query}" if since else uris.feed
        document = self._fetch(url, wait + TIMEOUT).strip()
        kid = key_id_of(document, "revocations+jwt")
        # Past the cooldown, which strangers' tokens can keep running.
        if kid not in self.keys:
            self._fetch_keys(uris)
        return Feed.read(verified_claims(document, self.keys.get(kid)), self.url, kid)

    def _discover(self) -> _Uris:
        url = f"{self.url.removesuffix('/')}/.well-known/openid-configuration"
        metadata = json.loads(self._fetch(url, TIMEOUT))
        if metadata.get("issuer") != self.url:
            raise ValueError(f"the issuer calls itself {metadata.get('issuer')}, not {self.url}")
        keys, feed = metadata.get("jwks_uri"), metadata.get("revocation_feed_uri")
        if not (isinstance(keys, str) and isinstance(feed, str)):
            raise ValueError("discovery lacks jwks_uri or revocation_feed_uri")
        return _Uris(require_secure(keys), require_secure(feed))
