import math
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Self

from ._access import Claims, audiences_of


@dataclass(frozen=True, slots=True)
class Feed:
    """One document of the feed, with the id of the key that signed it."""

    kid: str
    iat: int
    since: int
    rev: int
    floor: int
    until: int
    entries: dict[str, int]

    @classmethod
    def read(cls, claims: Claims, issuer: str, kid: str) -> Self:
        numbers = {name: claims.get(name, "") for name in ("iat", "since", "rev", "floor", "until")}
        entries = claims.get("entries")
        if (
            claims.get("iss") != issuer
            or not isinstance(entries, dict)
            or set(map(type, [*numbers.values(), *entries.values()])) != {int}
        ):
            raise ValueError("the revocation feed is malformed, or from another issuer")
        return cls(kid=kid, entries=entries, **numbers)


@dataclass(frozen=True, slots=True)
class Revocations:
    """All that the feed has said and that still holds. It never changes, so it needs no lock."""

    kid: str = ""
    iat: int = 0
    revision: int = 0
    floor: int = 0
    newest: int = 0
    # When the list was last known to be complete.
    fresh_at: float = -math.inf
    # The revision of each digest, and until when it is kept.
    entries: dict[str, tuple[int, int]] = field(default_factory=dict)

    def plus(self, feed: Feed, now: float) -> "Revocations | None":
        """None if the feed has another history than this list, so that a whole one is needed."""
        if feed.rev < self.revision and feed.iat <= self.iat:
            raise ValueError("the revocation feed is an old copy")
        kept = self
        if feed.kid != self.kid or not feed.since <= self.revision <= feed.rev:
            if feed.since > 0:
                return None
            kept = Revocations()
        entries, floor = dict(kept.entries), max(kept.floor, feed.floor)
        for digest, revision in feed.entries.items():
            if revision > entries.get(digest, (0, 0))[0]:
                entries[digest] = (revision, feed.until)
        # By both clocks, since no catch-up brings a dropped entry back.
        past = min(now, feed.iat)
        return Revocations(
            kid=feed.kid,
            iat=max(kept.iat, feed.iat),
            revision=feed.rev,
            floor=floor,
            newest=max([kept.newest, *feed.entries.values()]),
            fresh_at=min(max(self.fresh_at, feed.iat), now),
            entries={
                key: held for key, held in entries.items() if held[0] > floor and held[1] > past
            },
        )

    def revoke(self, claims: Claims) -> bool:
        revision = claims["rev"]
        if revision < self.floor:
            return True
        if revision >= self.newest:
            return False
        for subject in _subjects(claims):
            entry = self.entries.get(sha256(subject.encode()).hexdigest()[:24])
            if entry and entry[0] > revision:
                return True
        return False


def _subjects(claims: Claims) -> list[str]:
    subjects = [f"token:{claims['jti']}", f"grant:{claims['gid']}", f"client:{claims['client_id']}"]
    subjects += [f"audience:{audience}" for audience in audiences_of(claims)]
    subjects += claims.get("derived_from", ())
    if sid := claims.get("sid"):
        subjects += [f"user:{claims['sub']}", f"session:{sid}"]
    if tenant := claims.get("tenant"):
        subjects += [f"tenant:{tenant}", f"membership:{tenant}:{claims['sub']}"]
        for role in filter(None, [*claims["roles"], claims.get("demo_role")]):
            subjects += [f"role:{role}", f"override:{tenant}:{role}"]
    return subjects
