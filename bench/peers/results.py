"""What a run finds. It is written after each step, so that a run that breaks off loses nothing."""

import json
from pathlib import Path
from typing import TypedDict


class Outcome(TypedDict):
    """The driver's answer; see `load/src/plan.rs`."""

    answers: int
    rate: float
    p50_ms: float
    p99_ms: float
    driver_cpu: float
    all_answers: int
    signatures_checked: int
    failures: int
    first_failure: str | None


class Measurement(Outcome):
    server: str
    work: str
    round: int
    # For each answer, with the database's.
    cpu_us: float
    rss_mb: float
    database_pss_mb: float


class Footprint(TypedDict, total=False):
    version: str
    users: int
    tenants: int
    database_bytes: int | None
    first_start_s: float | None
    ready_s: float
    idle_mb: float
    idle_after_load_mb: float
    warm_up_s: float


class Results(TypedDict):
    machine: dict[str, str]
    options: dict[str, str]
    servers: dict[str, Footprint]
    warm_up: list[Measurement]
    measurements: list[Measurement]
    problems: list[str]
    seconds: float


def write(results: Results, file: Path) -> None:
    draft = file.with_suffix(".draft")
    draft.write_text(json.dumps(results, indent=1))
    draft.replace(file)


def read(file: Path) -> Results:
    results: Results = json.loads(file.read_text())
    return results
