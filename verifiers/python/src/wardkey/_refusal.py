from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ._access import Access
from ._errors import InvalidProof, InvalidToken, Reason, Unavailable
from ._proof import PROOF_ALGORITHMS
from ._verifier import Verifier

_ALGS = f'algs="{PROOF_ALGORITHMS}"'


class Dpop(NamedTuple):
    proof: str
    method: str
    path: str


@dataclass(frozen=True)
class Refusal:
    """The answer to a request that may not pass (RFC 6750 §3, RFC 9449 §7)."""

    status: int
    error: str
    description: str
    is_dpop: bool = False
    reason: Reason | None = None

    @property
    def headers(self) -> dict[str, str]:
        return {"Retry-After": "5"} if self.status == 503 else {"WWW-Authenticate": self._challenge}

    @property
    def body(self) -> dict[str, str]:
        return {"error": self.error, "error_description": self.description}

    @property
    def _challenge(self) -> str:
        if self.error == "unauthorized":
            return "Bearer"
        details = f'error="{self.error}", error_description="{self.description}"'
        if self.is_dpop:
            return f"DPoP {details}, {_ALGS}"
        # It may be a bound token under the wrong scheme.
        return f"Bearer {details}" + (f", DPoP {_ALGS}" if self.reason == "wrong_type" else "")


def admit(
    verifier: Verifier, authorization: str, permission: str | None, read_dpop: Callable[[], Dpop]
) -> Access | Refusal:
    scheme, _, token = authorization.strip().partition(" ")
    scheme, token = scheme.lower(), token.lstrip()
    if scheme not in ("bearer", "dpop") or not token:
        return Refusal(401, "unauthorized", "send an access token as Authorization: Bearer")
    is_dpop = scheme == "dpop"
    try:
        if is_dpop:
            proof, method, path = read_dpop()
            # A target may name an origin, which the client chooses.
            url = path if path.startswith("/") else ""
            access = verifier.verify_dpop(token, proof=proof, method=method, url=url)
        else:
            access = verifier.verify(token)
    except Unavailable as error:
        return Refusal(503, "temporarily_unavailable", str(error))
    except InvalidToken as error:
        code = "invalid_dpop_proof" if isinstance(error, InvalidProof) else "invalid_token"
        return Refusal(401, code, str(error), is_dpop, error.reason)
    if permission is None or access.can(permission):
        return access
    return Refusal(403, "insufficient_scope", f"this needs the permission {permission}", is_dpop)
