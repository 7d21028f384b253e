"""The course of a run: starts, warm-up, rounds, and the rest after them."""

import contextlib
import os
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from . import driver, results
from .fixture import GRANT_WORKS
from .keycloak import Keycloak
from .processes import Failure
from .results import Measurement, Results
from .server import Server
from .wardkey import Wardkey

LEAD_IN_SECONDS = 0.5
BUSY_DRIVER = 0.95
IDLE_SECONDS = 3
# Past the ten after which Wardkey gives back the memory of its hashes.
REST_SECONDS = 15
# Few, so that the JVM's compiler is not one thread among dozens.
WARM_UP_CONNECTIONS = 8
WARM_UP_SLICE_SECONDS = 10


@dataclass(frozen=True)
class Options:
    works: list[str]
    connections: int
    seconds: float
    rounds: int
    tokens: int
    warm_up: float
    hasty: bool
    perf: str | None
    out: Path


class Run:
    def __init__(self, servers: list[Server], options: Options, found: Results) -> None:
        self.servers, self.options, self.found = list(servers), options, found
        self.started, self.writing = time.monotonic(), threading.Lock()

    def perform(self) -> None:
        for server in list(self.servers):
            with self.needed(server):
                self.start(server)
        self.warm_up()
        for number in range(1, self.options.rounds + 1):
            self.round(number)
        if not self.options.hasty:
            self.rest()

    def flush_disk(self) -> None:
        """What was copied or logged must not wait in front of a measured commit."""
        if not self.options.hasty:
            os.sync()

    def note(self, line: str, is_problem: bool = False) -> None:
        with self.writing:
            if is_problem:
                self.found["problems"].append(line)
            self.found["seconds"] = time.monotonic() - self.started
            results.write(self.found, self.options.out / "results.json")
            print(f"{self.found['seconds']:5.0f} s  {'PROBLEM ' * is_problem}{line}", flush=True)

    @contextlib.contextmanager
    def needed(self, server: Server) -> Iterator[None]:
        """A server that fails here is left out, and the others go on."""
        try:
            yield
        except Failure as failure:
            self.servers.remove(server)
            server.close()
            self.note(f"{server.name} is left out: {failure}", is_problem=True)

    def works_of(self, server: Server) -> list[str]:
        return [work for work in self.options.works if work in server.works]

    def start(self, server: Server) -> None:
        is_hasty, times = self.options.hasty, []
        server.set_up()
        self.flush_disk()
        first_start = None if is_hasty else server.start_empty()
        for _ in range(1 if is_hasty else server.restarts):
            server.stop()
            times.append(server.start())
        time.sleep(0 if is_hasty else IDLE_SECONDS)
        assert server.process
        ready, idle = statistics.median(times), server.process.megabytes("Rss")
        self.found["servers"][server.name] = {
            "version": server.version(),
            "users": server.size.users,
            "tenants": server.size.tenants,
            "database_bytes": server.database_bytes(),
            "first_start_s": first_start,
            "ready_s": ready,
            "idle_mb": idle,
            "warm_up_s": 0,
        }
        if isinstance(server, Keycloak):
            server.restart_for_load()
        server.freeze()
        self.note(f"{server.name} is ready in {ready:.3f} s, and idles in {idle:.1f} MB")

    def warm_up(self) -> None:
        """Keycloak's takes longest, so the others have theirs meanwhile, on the driver's core."""
        slow = next((server for server in self.servers if isinstance(server, Keycloak)), None)
        others = [server for server in self.servers if server is not slow]
        pool = ThreadPoolExecutor(1)
        try:
            turns = [pool.submit(self.warm_briefly, server, slow is not None) for server in others]
            if slow:
                self.warm_at_length(slow)
            for turn in turns:
                turn.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def warm_briefly(self, server: Server, is_aside: bool) -> None:
        core = server.rig.driver_core if is_aside else server.rig.server_core
        with self.needed(server), server.running(core):
            started = time.monotonic()
            self.collect_grants(server)
            seconds = min(server.warm_up_seconds, self.options.warm_up)
            for work in self.works_of(server):
                self.warm(server, work, 1, self.options.connections, seconds)
            self.found["servers"][server.name]["warm_up_s"] = time.monotonic() - started

    def warm_at_length(self, server: Keycloak) -> None:
        """On both cores, so that its compiler gets further than it would on one."""
        with self.needed(server), server.running(server.rig.server_core, server.rig.driver_core):
            started, works, number = time.monotonic(), self.works_of(server), 0
            self.collect_grants(server)
            while (left := started + self.options.warm_up - time.monotonic()) > 1:
                number += 1
                is_last = left < 2 * WARM_UP_SLICE_SECONDS * len(works)
                connections = self.options.connections if is_last else WARM_UP_CONNECTIONS
                seconds = left / len(works) if is_last else WARM_UP_SLICE_SECONDS
                for work in works:
                    self.warm(server, work, number, connections, seconds)
            server.check_hashes()
            self.found["servers"][server.name]["warm_up_s"] = time.monotonic() - started

    def collect_grants(self, server: Server) -> None:
        if set(self.works_of(server)) & set(GRANT_WORKS):
            failure = driver.collect_grants(server, self.options.tokens, WARM_UP_CONNECTIONS)
            self.note(f"{server.name}: {failure or 'has its grants'}", is_problem=bool(failure))

    def warm(
        self, server: Server, work: str, number: int, connections: int, seconds: float
    ) -> None:
        measurement = driver.measure(server, work, number, connections, seconds)
        self.found["warm_up"].append(measurement)
        self.tell("warm-up", measurement)

    def round(self, number: int) -> None:
        """Rates that are compared are taken seconds apart, and the order turns each round."""
        for server in self.servers:
            read_into_page_cache(server)
        for work in self.options.works:
            self.flush_disk()
            for server in self.servers[:: 1 if number % 2 else -1]:
                if work not in server.works:
                    continue
                try:
                    # A void measurement stays on record as a problem, and is taken once more.
                    if self.measure(server, work, number)["failures"]:
                        self.measure(server, work, number)
                except Failure as failure:
                    self.note(f"round {number} {work} {server.name}: {failure}", is_problem=True)

    def measure(self, server: Server, work: str, number: int) -> Measurement:
        options = self.options
        # Sign-ins are few, and have no lead-in.
        seconds = options.seconds + LEAD_IN_SECONDS * (work == "sign-in")
        with server.running(), contextlib.ExitStack() as stack:
            if options.perf is not None and isinstance(server, Wardkey):
                file = options.out / f"{server.name}-{work}.perf"
                stack.enter_context(driver.profiled(server, options.perf, file))
            found = driver.measure(
                server, work, number, options.connections, seconds, LEAD_IN_SECONDS
            )
        self.found["measurements"].append(found)
        self.tell("round", found)
        if found["driver_cpu"] > BUSY_DRIVER:
            self.note(f"round {number} {work} {server.name}: the driver set the pace", True)
        return found

    def tell(self, stage: str, found: Measurement) -> None:
        line = (
            f"{stage} {found['round']} {found['work']:13} {found['server']:13} "
            f"{found['rate']:8.1f}/s  p50 {found['p50_ms']:6.1f}  p99 {found['p99_ms']:6.1f} ms  "
            f"CPU {found['cpu_us']:5.0f} µs  {found['rss_mb']:4.0f} MB  "
            f"driver {found['driver_cpu']:.0%}"
        )
        if found["failures"]:
            line += f"  {found['failures']} failed: {found['first_failure']}"
        self.note(line, is_problem=found["failures"] > 0)

    def rest(self) -> None:
        with contextlib.ExitStack() as stack:
            for server in list(self.servers):
                with self.needed(server):
                    stack.enter_context(server.running())
            time.sleep(REST_SECONDS)
            for server in self.servers:
                assert server.process
                idle = server.process.megabytes("Rss")
                self.found["servers"][server.name]["idle_after_load_mb"] = idle
        self.note("done")


def read_into_page_cache(server: Server) -> None:
    """As on a machine that has served for a while, and has the memory for its database."""
    for path in server.database_files():
        with contextlib.suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
            while file.read(1 << 20):
                pass
