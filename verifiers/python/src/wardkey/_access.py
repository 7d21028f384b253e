import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Any

Claims = dict[str, Any]


class Reach(StrEnum):
    """How far a permission goes, narrowest first. To compare, ask `can("a.b:team")`."""

    OWN = "own"
    ASSIGNED = "assigned"
    TEAM = "team"
    REGION = "region"
    TENANT = "tenant"


@dataclass(frozen=True, slots=True)
class Access:
    """What a verified token allows."""

    claims: Claims

    @property
    def subject(self) -> str:
        """A user's id, or a machine's client id."""
        return str(self.claims["sub"])

    @property
    def tenant(self) -> str | None:
        return self.claims.get("tenant")

    @property
    def roles(self) -> list[str]:
        return list(self.claims["roles"])

    def can(self, permission: str) -> Reach | None:
        """The reach with which the permission is held, or None.

        `"clients.view:team"` asks for that reach or a wider one.
        """
        held = self.claims["permissions"]
        return next((reach for text, reach in spellings(permission) if text in held), None)


@lru_cache(maxsize=1024)
def spellings(permission: str) -> tuple[tuple[str, Reach], ...]:
    """Each entry of a token that would give the permission, widest first."""
    found = re.fullmatch(rf"([\w.-]+)(?::({'|'.join(Reach)}))?", permission, re.ASCII)
    if not found:
        raise ValueError(
            f"{permission!r} is not resource.action, with or without a reach: {', '.join(Reach)}"
        )
    name, reaches = found[1], list(Reach)
    narrower = reaches[reaches.index(Reach(found[2] or "own")) : -1]
    return ((name, Reach.TENANT), *((f"{name}:{reach}", reach) for reach in reversed(narrower)))


def is_well_formed(claims: Claims) -> bool:
    get = claims.get
    audience, roles, permissions = get("aud"), get("roles"), get("permissions")
    audiences = [audience] if type(audience) is str else audience
    if not (type(audiences) is list and type(roles) is list and type(permissions) is list):
        return False
    if ("act" in claims or "derived_from" in claims) and not _is_well_formed_exchange(claims):
        return False
    texts = [get("iss"), get("sub"), get("client_id"), get("jti"), get("gid")]
    texts += [get("tenant", ""), get("sid", ""), get("demo_role", "")]
    numbers = [get("iat"), get("exp"), get("rev"), get("nbf", 0)]
    text_types = set(map(type, texts + audiences + roles + permissions))
    return text_types == {str} and set(map(type, numbers)) == {int}


def _is_well_formed_exchange(claims: Claims) -> bool:
    origins, actor = claims.get("derived_from", []), claims
    while "act" in actor:
        actor = actor["act"]
        if type(actor) is not dict or type(actor.get("sub")) is not str:
            return False
    return type(origins) is list and all(type(origin) is str for origin in origins)


def audiences_of(claims: Claims) -> list[str]:
    return [claims["aud"]] if isinstance(claims["aud"], str) else list(claims["aud"])
