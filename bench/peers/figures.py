"""Medians and ratios of a run, and the targets to which they are held."""

import statistics
from dataclasses import dataclass
from typing import Literal

from .results import Measurement, Results

Quantity = Literal["rate", "p50_ms", "p99_ms", "cpu_us", "rss_mb", "database_pss_mb", "driver_cpu"]

NAMES = {
    "limit": "The limit",
    "argon2": "The crate argon2",
    "sqlite": "Wardkey, SQLite",
    "postgres": "Wardkey, PostgreSQL",
    "oidc-provider": "oidc-provider",
    "keycloak": "Keycloak",
}
LIMITS = ("limit", "argon2")
PEERS = ("oidc-provider", "keycloak")
IDLE_MB, READY_SECONDS = 30, 0.1
# How far rates may fall and latencies rise from the small instance to a larger one.
SCALE_TOLERANCE = 0.2


@dataclass(frozen=True)
class Target:
    work: str
    server: str
    # The fastest of these counts.
    against: tuple[str, ...]
    ratio: float


TARGETS = [
    Target(work, server, against, ratio)
    for work, against, ratio, servers in [
        ("es256", ("limit",), 0.75, ["sqlite", "postgres"]),
        ("es256", PEERS, 6, ["sqlite", "postgres"]),
        ("rs256", ("limit",), 0.9, ["sqlite", "postgres"]),
        ("rs256", PEERS, 1.6, ["sqlite", "postgres"]),
        ("refresh", ("oidc-provider",), 1.2, ["sqlite"]),
        ("refresh", ("keycloak",), 4, ["sqlite"]),
        ("refresh", ("keycloak",), 2.5, ["postgres"]),
        ("userinfo", PEERS, 2, ["sqlite", "postgres"]),
        ("introspection", PEERS, 2, ["sqlite", "postgres"]),
        ("sign-in", ("limit",), 0.85, ["sqlite", "postgres"]),
        ("sign-in", ("argon2",), 0.85, ["sqlite", "postgres"]),
        ("sign-in", ("keycloak",), 3, ["sqlite", "postgres"]),
    ]
    for server in servers
]


def by_round(found: Results, server: str, work: str) -> dict[int, Measurement]:
    """A measurement with a single wrong answer counts for nothing."""
    return {
        taken["round"]: taken
        for taken in found["measurements"]
        if (taken["server"], taken["work"]) == (server, work)
        and taken["answers"]
        and not taken["failures"]
    }


def median(found: Results, server: str, work: str, quantity: Quantity = "rate") -> float | None:
    values = [taken[quantity] for taken in by_round(found, server, work).values()]
    return statistics.median(values) if values else None


def ratios(
    found: Results, server: str, other: str, work: str, quantity: Quantity = "rate"
) -> list[float]:
    """One for each round that measured both, so that the machine's drift cancels out."""
    own, others = by_round(found, server, work), by_round(found, other, work)
    return [own[number][quantity] / others[number][quantity] for number in own if number in others]


def fastest(found: Results, target: Target) -> str | None:
    """None unless all were measured, since the missing one might be the fastest."""
    rates = {server: median(found, server, target.work) or 0 for server in target.against}
    return max(rates, key=rates.__getitem__) if all(rates.values()) else None


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
