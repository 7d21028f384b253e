"""What the benchmark needs of a server, and the part of it that all servers share."""

import contextlib
import http.client
import shutil
import signal
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .fixture import SMALL, WORKS, Machine, Person, Rig, Size
from .postgres import Postgres
from .processes import Command, Failure, Process, free_port, pinned, run

DISCOVERY = "/.well-known/openid-configuration"
THAW_SECONDS = 20


class Server(ABC):
    works: tuple[str, ...] = tuple(WORKS)
    # A slow starter is timed once.
    restarts = 5
    # Before the rounds, for each work.
    warm_up_seconds = 1.0
    # How its protocol differs; see `Plan` in the driver.
    login_field = "login"
    opaque_after_sign_in = False
    names_resource = False

    def __init__(self, name: str, rig: Rig, size: Size = SMALL) -> None:
        self.name, self.rig, self.size = name, rig, size
        self.port = free_port()
        self.origin = f"http://127.0.0.1:{self.port}"
        self.folder = rig.scratch / name
        self.folder.mkdir()
        self.probe = DISCOVERY
        self.process: Process | None = None
        self.database: Postgres | None = None

    @abstractmethod
    def version(self) -> str: ...

    @abstractmethod
    def prepare(self) -> None:
        """Makes what is kept between runs, unless it is there."""

    @abstractmethod
    def set_up(self) -> None:
        """Lays out this run's data."""

    @abstractmethod
    def start_empty(self) -> float | None:
        """Returns the seconds until it was ready, with no schema and no keys yet."""

    @abstractmethod
    def start(self) -> float:
        """Returns the seconds until it was ready."""

    def issuer(self, work: str) -> str:
        return self.origin

    def person(self, number: int) -> Person:
        return self.size.person(number)

    def machines(self, work: str) -> list[Machine]:
        return self.size.machines(work)

    def database_bytes(self) -> int | None:
        return self.database.size() if self.database else None

    def database_files(self) -> Iterable[Path]:
        return (path for path in self.folder.glob("postgres/base/*/*") if path.is_file())

    def launch(self, command: Command, probe: str, env: dict[str, str] | None = None) -> float:
        log, self.probe = self.folder / "server.log", probe
        self.process = Process(pinned(self.rig.server_core, command), log, env)
        return self.process.wait_until(lambda: self.answers(probe))

    def answers(self, path: str) -> bool:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        with (
            contextlib.closing(connection),
            contextlib.suppress(OSError, http.client.HTTPException),
        ):
            connection.request("GET", path)
            return connection.getresponse().status == 200
        return False

    def start_database(self) -> Postgres:
        self.database = Postgres(self.folder / "postgres", self.rig.server_core)
        return self.database

    def processes(self) -> list[Process]:
        both = [self.process, self.database.process if self.database else None]
        return [process for process in both if process]

    def freeze(self) -> None:
        for process in self.processes():
            process.send(signal.SIGSTOP)

    @contextlib.contextmanager
    def running(self, *cores: int) -> Iterator[None]:
        """Outside this it is frozen, so its timers and background work wait for its own turn."""
        for process in reversed(self.processes()):
            if process.child.poll() is not None:
                raise Failure(f"it has ended with {process.child.returncode}; see its logs")
            process.move_to(cores or [self.rig.server_core])
            process.send(signal.SIGCONT)
        try:
            # Time-outs that ran out while it was frozen may have it refuse for a moment.
            patience = time.monotonic() + THAW_SECONDS
            while not self.answers(self.probe):
                if time.monotonic() > patience:
                    raise Failure(f"{self.probe} no longer answers")
                time.sleep(0.1)
            yield
        finally:
            self.freeze()

    def stop(self) -> None:
        if self.process:
            self.process.stop()
            self.process = None

    def close(self) -> None:
        if self.database:
            self.database.process.send(signal.SIGCONT)
        self.stop()
        if self.database:
            self.database.stop()
            self.database = None

    def keep(self, name: str, fill: Callable[[], None]) -> None:
        """Keeps what `fill` leaves in the server's folder. Half a preparation is never kept."""
        if not (self.rig.kept / name).exists():
            print(f"preparing {name}", flush=True)
            fill()
            self.close()
            for log in self.folder.glob("*.log"):
                log.unlink()
            shutil.move(self.folder, self.rig.kept / name)
            self.folder.mkdir()

    def copy_kept(self, name: str) -> None:
        run(["cp", "--archive", "--no-target-directory", self.rig.kept / name, self.folder])
