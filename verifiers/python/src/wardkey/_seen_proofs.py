import os
import threading
import weakref
from hashlib import sha256

from ._errors import InvalidProof, Unavailable


class SeenProofs:
    """The proofs that were accepted and are still within their time."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._digests: set[bytes] = set()
        # By the last second in which they count.
        self._expiring: dict[int, list[bytes]] = {}
        self._swept_at = 0
        # A proof that ends by then may have been forgotten, which matters if the clock is put back.
        self._forgotten_until = 0
        self.make_lock()
        _memories.add(self)

    def make_lock(self) -> None:
        """Also after a fork, which copies a lock as it is."""
        self._lock = threading.Lock()

    def add(self, proof_id: str, until: int, now: float) -> None:
        digest = sha256(proof_id.encode(errors="surrogatepass")).digest()[:12]
        with self._lock:
            self._sweep(int(now))
            if until <= self._forgotten_until or digest in self._digests:
                raise InvalidProof("replayed_proof")
            # To forget one early would let it be replayed.
            if len(self._digests) >= self._capacity:
                raise Unavailable("busy")
            self._digests.add(digest)
            self._expiring.setdefault(until, []).append(digest)

    def _sweep(self, second: int) -> None:
        if second == self._swept_at:
            return
        self._swept_at = second
        for until in [until for until in self._expiring if until < second]:
            self._forgotten_until = max(self._forgotten_until, until)
            self._digests.difference_update(self._expiring.pop(until))


_memories: weakref.WeakSet[SeenProofs] = weakref.WeakSet()


def _after_fork() -> None:
    for memory in _memories:
        memory.make_lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
