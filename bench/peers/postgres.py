"""A PostgreSQL cluster for one server alone, so that the two can be frozen together."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

from .processes import Failure, Process, free_port, pinned, run

# PostgreSQL refuses to run as root.
OWNER = "postgres" if os.geteuid() == 0 else None
USER = "bench"
# Durability is at its defaults, which are on. Keycloak's pool alone may take 100 connections.
SETTINGS = ["max_connections=200", "shared_buffers=512MB", "unix_socket_directories="]


def program(name: str) -> Path:
    debian = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    found = max(debian, key=lambda path: float(path.parts[-3]), default=shutil.which(name))
    if not found:
        raise Failure(f"PostgreSQL's {name} is not installed")
    return Path(found)


class Postgres:
    def __init__(self, folder: Path, core: int) -> None:
        """Starts the cluster in `folder`, and makes one if there is none."""
        if not folder.exists():
            folder.mkdir()
            if OWNER:
                shutil.chown(folder, OWNER)
            options = ["-U", USER, "-A", "trust", "-E", "UTF8", "--locale", "C.UTF-8", "--no-sync"]
            run([program("initdb"), "-D", folder, *options], cwd=folder, user=OWNER)
        self.port = free_port()
        self.address = ["-h", "127.0.0.1", "-p", str(self.port)]
        settings = [f"--{setting}" for setting in SETTINGS]
        command = pinned(core, [program("postgres"), "-D", folder, *self.address, *settings])
        self.process = Process(command, folder.with_suffix(".log"), user=OWNER)
        probe = [str(program("pg_isready")), "--quiet", "-U", USER, "-d", "postgres", *self.address]
        self.process.wait_until(lambda: subprocess.call(probe) == 0)

    def sql(self, script: str, database: str = "postgres") -> str:
        options = ["-X", "-q", "-A", "-t", "-v", "ON_ERROR_STOP=1", "-U", USER, "-d", database]
        return run([program("psql"), *options, *self.address], stdin=script).strip()

    def size(self) -> int:
        return int(self.sql("SELECT pg_database_size(current_database())"))

    def stop(self) -> None:
        self.process.stop(by=signal.SIGINT)
