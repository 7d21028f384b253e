import time
import weakref
from collections.abc import Callable

from . import _http
from ._access import Access, Claims, audiences_of, is_well_formed
from ._errors import InvalidProof, InvalidToken, Unavailable
from ._issuer import Issuer
from ._keys import key_id_of, verified_claims
from ._proof import check_proof
from ._seen_proofs import SeenProofs
from ._updater import Updater
from ._urls import base_url

_MAX_TOKEN_LENGTH = 8192
# How far the issuer's clock may be ahead.
_CLOCK_MARGIN = 60


class Verifier:
    """Make one, and share it between threads. It asks Wardkey for nothing until its first use."""

    def __init__(
        self,
        issuer: str,
        audience: str,
        *,
        allow_demo: bool = False,
        max_staleness: float = 300,
        fail_open: bool = False,
        leeway: float = 0,
        follow: bool = True,
        public_url: str | None = None,
        max_proofs: int = 250_000,
        fetch: _http.Fetch = _http.get,
        clock: Callable[[], float] = time.time,
    ) -> None:
        """Times are in seconds.

        Args:
            issuer: Wardkey's issuer, byte for byte.
            audience: This module's audience.
            allow_demo: Accept the tokens of demo visitors.
            max_staleness: How old the revocation list may get; at least 3.
            fail_open: Past that age, go on accepting tokens, and do not raise `Unavailable`.
            leeway: How long a token is accepted after it has expired; at most 30.
            follow: Long-poll in a daemon thread. If false, `verify` asks at most once a second.
            public_url: What clients put before a request's path, for DPoP. The audience's origin
                unless set.
            max_proofs: How many DPoP proofs are remembered, each for about a minute.
            fetch: Gets a URL within a time-out, and returns the body of a 200.
            clock: The time since the epoch.
        """
        if not audience:
            raise ValueError("audience is required")
        if not max_staleness >= 3:
            raise ValueError("max_staleness must be at least 3 seconds")
        if not 0 <= leeway <= 30:
            raise ValueError("leeway must be from 0 to 30 seconds")
        if not max_proofs >= 1:
            raise ValueError("max_proofs must be at least 1")
        self._base_url, self._seen_proofs = base_url(audience, public_url), SeenProofs(max_proofs)
        self._issuer = Issuer(issuer, fetch, clock)
        self._updater = Updater(self._issuer, clock, max_staleness, follow)
        self._audience, self._allow_demo, self._leeway = audience, allow_demo, leeway
        self._max_staleness, self._fail_open, self._clock = max_staleness, fail_open, clock
        weakref.finalize(self, self._updater.close)

    def verify(self, token: str) -> Access:
        """For a bearer token. Raises `InvalidToken`, or its subclass `Unavailable`."""
        return self._verify(token, False)

    def verify_dpop(self, token: str, *, proof: str, method: str, url: str) -> Access:
        """For a token that is bound to a key (RFC 9449).

        Raises as `verify` does, or the subclass `InvalidProof`.

        Args:
            token: What follows `Authorization: DPoP`.
            proof: The `DPoP` header. Join several with commas, which refuses them.
            method: The request's method.
            url: The request's path, still percent-encoded, or its whole public URL.
        """
        access = self._verify(token, True)
        binding = access.claims.get("cnf")
        if not isinstance(binding, dict) or not isinstance(jkt := binding.get("jkt"), str):
            raise InvalidToken("not_bound")
        if url.startswith("/"):
            if not self._base_url:
                raise InvalidProof("no_public_url")
            url = self._base_url + url
        jti, until = check_proof(proof, method, url, token=token, jkt=jkt, now=self._clock())
        self._seen_proofs.add(f"{jkt}:{jti}", until, self._clock())
        return access

    @property
    def staleness(self) -> float:
        """The age of the revocation list, for a health check. Infinite before the first."""
        return self._updater.staleness()

    def close(self) -> None:
        """Lets the thread end after its present request. From then on `verify` polls."""
        self._updater.close()

    def _verify(self, token: str, has_proof: bool) -> Access:
        if not isinstance(token, str) or len(token) > _MAX_TOKEN_LENGTH:
            raise InvalidToken("malformed")
        kid, issuer = key_id_of(token, "at+jwt"), self._issuer
        self._updater.update_if_due()
        if not issuer.keys:
            raise Unavailable("unavailable") from self._updater.failure
        if kid not in issuer.keys:
            issuer.refetch_keys()
        claims = verified_claims(token, issuer.keys.get(kid))
        self._check(claims, has_proof)
        if issuer.revocations.revoke(claims):
            raise InvalidToken("revoked")
        if not self._fail_open and self._updater.staleness() > self._max_staleness:
            raise Unavailable("unavailable") from self._updater.failure
        return Access(claims)

    def _check(self, claims: Claims, has_proof: bool) -> None:
        now = self._clock()
        if not is_well_formed(claims):
            raise InvalidToken("malformed")
        # A token that is bound to a key is worth nothing without a proof of that key.
        if "cnf" in claims and not has_proof:
            raise InvalidToken("wrong_type")
        if claims["iss"] != self._issuer.url:
            raise InvalidToken("wrong_issuer")
        if self._audience not in audiences_of(claims):
            raise InvalidToken("wrong_audience")
        if now >= claims["exp"] + self._leeway:
            raise InvalidToken("expired")
        if max(claims["iat"], claims.get("nbf", 0)) > now + _CLOCK_MARGIN:
            raise InvalidToken("not_yet_valid")
        if claims.get("demo") and not self._allow_demo:
            raise InvalidToken("demo")
