import math
import os
import random
import threading
import weakref
from collections.abc import Callable

from ._issuer import TIMEOUT, Issuer, log

_POLL_INTERVAL = 1
_LONGEST_WAIT = 25
# Covers the pause after an attempt that hung, and the next attempt.
_HANG_MEMORY = 5


class Updater:
    """Decides when Wardkey is asked: by a thread that long-polls, or by a request in its turn."""

    def __init__(
        self, issuer: Issuer, clock: Callable[[], float], max_staleness: float, follow: bool
    ) -> None:
        self.failure: Exception | None = None
        self._issuer, self._clock = issuer, clock
        self._max_staleness, self._should_follow = max_staleness, follow
        self.start_over()
        _updaters.add(self)

    def start_over(self) -> None:
        """Also after a fork, which copies locks as they are but no thread."""
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._is_following = False
        # A follower keeps this ahead, unless its process was frozen.
        self._due_at = -math.inf
        self._polled_at = self._hung_at = -math.inf
        self._issuer.make_locks()

    def staleness(self) -> float:
        return self._clock() - self._issuer.revocations.fresh_at

    def close(self) -> None:
        self._should_follow = False
        self._closed.set()
        self._due_at = -math.inf

    def update_if_due(self) -> None:
        if not self._is_due():
            return
        # While Wardkey hangs, only one request at a time waits for it.
        if not self._lock.acquire(blocking=self._clock() >= self._hung_at + _HANG_MEMORY):
            return
        try:
            if self._is_due():
                self._poll()
        finally:
            self._lock.release()

    def _is_due(self) -> bool:
        """Also if the clock was put back."""
        return not self._polled_at <= self._clock() < self._due_at

    def _poll(self) -> None:
        started_at = self._clock()
        self._update(0)
        ended_at = self._polled_at = self._clock()
        is_slow = ended_at - started_at >= _POLL_INTERVAL
        self._due_at = (ended_at if is_slow else started_at) + _POLL_INTERVAL
        self._hung_at = ended_at if is_slow and self.failure else -math.inf
        if self._should_follow and not self._is_following:
            self._is_following = True
            threading.Thread(target=self._follow, name="wardkey", daemon=True).start()

    def _follow(self) -> None:
        wait = int(min(_LONGEST_WAIT, self._max_staleness / 3))
        while not self._closed.is_set():
            started_at, before = self._clock(), self._issuer.revocations.revision
            self._due_at = started_at + wait + TIMEOUT + 2 * _POLL_INTERVAL
            # After an outage the list is old, and must not wait for news.
            self._update(0 if self.failure else wait)
            is_quick = self._clock() - started_at < _POLL_INTERVAL
            if is_quick and self._issuer.revocations.revision == before:
                self._closed.wait(_POLL_INTERVAL * random.uniform(0.5, 1))
        self._due_at = -math.inf

    def _update(self, wait: int) -> None:
        try:
            self._issuer.update(wait)
            if self.staleness() > self._max_staleness:
                raise ValueError("the revocation feed is an old copy, or a clock is wrong")
            self.failure = None
        except Exception as error:
            if not self.failure and not self._closed.is_set():
                log.warning(
                    "cannot update the keys and revocations of %s: %s", self._issuer.url, error
                )
            self.failure = error


_updaters: weakref.WeakSet[Updater] = weakref.WeakSet()


def _after_fork() -> None:
    for updater in _updaters:
        updater.start_over()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
