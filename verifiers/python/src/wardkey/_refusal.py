from dataclasses import dataclass

from ._access import Access
from ._errors import InvalidToken, Unavailable
from ._verifier import Verifier


@dataclass(frozen=True)
class Refusal:
    """The answer to a request that may not pass (RFC 6750 §3)."""

    status: int
    error: str
    description: str

    @property
    def headers(self) -> dict[str, str]:
        if self.status == 503:
            return {"Retry-After": "5"}
        details = f' error="{self.error}", error_description="{self.description}"'
        return {"WWW-Authenticate": "Bearer" + ("" if self.error == "unauthorized" else details)}

    @property
    def body(self) -> dict[str, str]:
        return {"error": self.error, "error_description": self.description}


def admit(verifier: Verifier, authorization: str, permission: str | None) -> Access | Refusal:
    scheme, _, token = authorization.strip().partition(" ")
    if scheme.lower() != "bearer" or not token:
        return Refusal(401, "unauthorized", "send an access token as Authorization: Bearer")
    try:
        access = verifier.verify(token.lstrip())
    except Unavailable as error:
        return Refusal(503, "temporarily_unavailable", str(error))
    except InvalidToken as error:
        return Refusal(401, "invalid_token", str(error))
    if permission is None or access.can(permission):
        return access
    return Refusal(403, "insufficient_scope", f"this needs the permission {permission}")
