"""A run as Markdown tables."""

import statistics
from collections.abc import Iterator
from typing import get_args

from . import figures
from .figures import NAMES, Quantity, median, number, ratios
from .fixture import WORKS
from .results import Results

Row = list[str]


def tables(found: Results) -> str:
    parts = [
        table("Answers a second, on one core", rates(found)),
        table("Targets: the median of the rounds' ratios", targets(found)),
        table("Start and idle memory", footprints(found)),
        table("Larger instances, as a share of the small one", scale(found)),
        table("Sizing", sizing(found)),
        table("Medians of each measurement", details(found)),
        listing("Problems", found["problems"]),
        listing("Setting", setting(found)),
    ]
    return "\n".join(part for part in parts if part)


def table(title: str, rows: Iterator[Row]) -> str:
    head, *body = rows
    lines = [f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *body]]
    return f"## {title}\n\n{''.join(lines)}" if body else ""


def listing(title: str, items: list[str]) -> str:
    return f"## {title}\n\n" + "".join(f"- {item}\n" for item in items) if items else ""


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def rates(found: Results) -> Iterator[Row]:
    servers = [server for server in NAMES if server in found["servers"]]
    yield ["Work", *(NAMES[server] for server in servers)]
    for work, title in WORKS.items():
        medians = [median(found, server, work) for server in servers]
        if any(medians):
            yield [title, *map(number, medians)]


def targets(found: Results) -> Iterator[Row]:
    yield ["Work", "Server", "Against", "Ratio", "Range", "Rounds", "Target", ""]
    for target in figures.TARGETS:
        other = figures.fastest(found, target)
        if other and (each := ratios(found, target.server, other, target.work)):
            ratio = statistics.median(each)
            yield [
                WORKS[target.work],
                NAMES[target.server],
                NAMES[other],
                f"{ratio:.2f}",
                f"{min(each):.2f} to {max(each):.2f}",
                str(len(each)),
                str(target.ratio),
                verdict(ratio >= target.ratio),
            ]


def footprints(found: Results) -> Iterator[Row]:
    goals = [f"{figures.READY_SECONDS} s", f"{figures.IDLE_MB} MB", "… after the load"]
    yield ["Server", "First start, s", "Restart, s", "Idle, MB", "Idle after the load, MB", *goals]
    for server, own in found["servers"].items():
        ready, idle, after = own["ready_s"], own["idle_mb"], own.get("idle_after_load_mb")
        verdicts = ["", "", ""]
        if server in ("sqlite", "postgres"):
            verdicts = [
                verdict(ready <= figures.READY_SECONDS),
                verdict(idle <= figures.IDLE_MB),
                verdict(after <= figures.IDLE_MB) if after else "",
            ]
        if server not in figures.LIMITS:
            measured = map(number, [own["first_start_s"], ready, idle, after])
            yield [NAMES.get(server, server), *measured, *verdicts]


def scale(found: Results) -> Iterator[Row]:
    yield ["Server", "Work", "Rate", "p50", "p99", f"Within {figures.SCALE_TOLERANCE:.0%}"]
    quantities: list[Quantity] = ["rate", "p50_ms", "p99_ms"]
    for server in (server for server in found["servers"] if server not in NAMES):
        small = server.partition("-")[0]
        for work, title in WORKS.items():
            each = [ratios(found, server, small, work, quantity) for quantity in quantities]
            if all(each):
                rate, p50, p99 = map(statistics.median, each)
                is_met = max(1 - rate, p50 - 1, p99 - 1) <= figures.SCALE_TOLERANCE
                yield [server, title, f"{rate:.0%}", f"{p50:.0%}", f"{p99:.0%}", verdict(is_met)]


def sizing(found: Results) -> Iterator[Row]:
    yield [
        *["Server", "Users", "Tenants", "Database before the load, MB", "Bytes a user"],
        *["Most memory after a measurement, MB", "… of its PostgreSQL, MB"],
    ]
    for server, own in found["servers"].items():
        taken = [each for each in found["measurements"] if each["server"] == server]
        if taken and server not in figures.PEERS and (size := own["database_bytes"]):
            values = [own["users"], own["tenants"], size / 1e6, size / own["users"]]
            memory = max(each["rss_mb"] for each in taken)
            database = max(each["database_pss_mb"] for each in taken) or None
            yield [NAMES.get(server, server), *map(number, [*values, memory, database])]


def details(found: Results) -> Iterator[Row]:
    yield [
        *["Work", "Server", "A second", "p50, ms", "p99, ms", "CPU an answer, µs"],
        *["Memory, MB", "… of its PostgreSQL, MB", "Driver's share of its core"],
    ]
    for work in WORKS:
        for server in found["servers"]:
            medians = [median(found, server, work, quantity) for quantity in get_args(Quantity)]
            if any(medians):
                yield [work, server, *(number(value or None) for value in medians)]


def setting(found: Results) -> list[str]:
    options, servers = found["options"], found["servers"]
    answers = sum(taken["all_answers"] for taken in found["measurements"])
    signatures = sum(taken["signatures_checked"] for taken in found["measurements"])
    return [
        ", ".join(f"{name}: {value}" for name, value in found["machine"].items()),
        f"{options['rounds']} rounds of {options['seconds']} s, {options['connections']} "
        f"connections, tokens of {options['tokens']} users; {found['seconds'] / 60:.1f} minutes",
        f"Checked in the rounds: {answers:,} answers and {signatures:,} signatures",
        *(
            f"{server}: {own['version']}; warmed up for {own.get('warm_up_s', 0):.0f} s"
            for server, own in servers.items()
        ),
    ]
