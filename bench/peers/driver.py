"""Calls the load driver, and notes what the server spent meanwhile."""

import contextlib
import json
import random
import shlex
import signal
import time
from collections.abc import Iterator
from pathlib import Path

from . import fixture
from .fixture import Person
from .limit import Limit
from .processes import Failure, Process, pinned, run
from .results import Measurement, Outcome
from .server import Server

# More than any server signs in during one measurement.
SIGN_INS_PER_SECOND = 200


def drive(
    server: Server,
    work: str,
    connections: int,
    seconds: float = 0,
    lead_in: float = 0,
    people: list[Person] | None = None,
) -> Outcome:
    rig = server.rig
    plan = {
        "work": work,
        "connections": connections,
        "lead_in": lead_in,
        "seconds": seconds,
        "now": int(time.time()),
        "port": server.port,
        "issuer": server.issuer(work),
        "audience": fixture.AUDIENCE,
        "role": fixture.ROLE,
        "opaque_after_sign_in": server.opaque_after_sign_in,
        "names_resource": server.names_resource,
        "client_secret": fixture.CLIENT_SECRET,
        "web_client": fixture.WEB_CLIENT,
        "redirect_uri": fixture.REDIRECT_URI,
        "login_field": server.login_field,
        "password": fixture.PASSWORD,
        "machines": server.machines(work) if work in fixture.CREDENTIAL_WORKS else [],
        "people": people or [],
        "grants_file": str(server.folder / "grants.json"),
    }
    command = pinned(rig.driver_core, [rig.load, "drive"])
    outcome: Outcome = json.loads(run(command, stdin=json.dumps(plan)))
    return outcome


def anyone(server: Server, count: int) -> list[Person]:
    numbers = random.sample(range(server.size.users), min(count, server.size.users))
    return [server.person(number) for number in numbers]


def collect_grants(server: Server, count: int, connections: int) -> str | None:
    """Returns the first failure, if there were too few to stop the run."""
    outcome = drive(server, "collect", connections, people=anyone(server, count))
    if outcome["failures"] >= connections:
        raise Failure(f"sign-ins fail: {outcome['first_failure']}")
    return outcome["first_failure"]


def measure(
    server: Server, work: str, number: int, connections: int, seconds: float, lead_in: float = 0
) -> Measurement:
    def cpu_seconds() -> float:
        return sum(process.cpu_seconds() for process in server.processes())

    before, rig = cpu_seconds(), server.rig
    outcome: Outcome
    if work != "sign-in":
        outcome = drive(server, work, connections, seconds, lead_in)
    elif isinstance(server, Limit):
        arguments = ["hash", server.hash_crate, str(seconds)]
        outcome = json.loads(run(pinned(rig.server_core, [rig.load, *arguments])))
    else:
        people = anyone(server, connections + int(seconds * SIGN_INS_PER_SECOND))
        outcome = drive(server, work, connections, seconds, people=people)
    return {
        "server": server.name,
        "work": work,
        "round": number,
        **outcome,
        "cpu_us": (cpu_seconds() - before) * 1e6 / max(outcome["all_answers"], 1),
        "rss_mb": server.process.megabytes("Rss") if server.process else 0,
        "database_pss_mb": server.database.process.megabytes("Pss") if server.database else 0,
    }


@contextlib.contextmanager
def profiled(server: Server, options: str, file: Path) -> Iterator[None]:
    """Runs `perf record` on the server and its database."""
    pids = ",".join(str(pid) for process in server.processes() for pid in process.family())
    command = ["perf", "record", *shlex.split(options), "--pid", pids, "--output", str(file)]
    perf = Process(command, file.with_suffix(".log"))
    try:
        yield
    finally:
        perf.stop(by=signal.SIGINT)
