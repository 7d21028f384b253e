"""Starting, pinning, freezing and weighing a process with its descendants, on Linux."""

import contextlib
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

START_SECONDS = 1800
STOP_SECONDS = 60
PORTS = iter(range(20_000 + os.getpid() % 100 * 100, 32_000))

Command = Sequence[str | Path]


class Failure(Exception):
    """Something that the benchmark needs did not work."""


def run(
    command: Command,
    *,
    stdin: str = "",
    env: Mapping[str, str] | None = None,
    cwd: Path | None = None,
    user: str | None = None,
) -> str:
    done = subprocess.run(
        command, input=stdin, env=env, cwd=cwd, user=user, capture_output=True, text=True
    )
    if done.returncode:
        said = (done.stdout + done.stderr)[-2000:]
        raise Failure(f"{Path(command[0]).name} ended with {done.returncode}: {said}")
    return done.stdout


def pinned(core: int, command: Command) -> Command:
    return ["taskset", "--cpu-list", str(core), *command]


def free_port() -> int:
    """Below the ephemeral ports, which a connection of the driver might take in between."""
    for port in PORTS:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise Failure("no port is free")


def status(pid: int | str) -> list[str]:
    """The fields of proc_pid_stat(5) from the third on; none if the process has ended."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


class Process:
    def __init__(
        self,
        command: Command,
        log: Path,
        env: Mapping[str, str] | None = None,
        user: str | None = None,
    ) -> None:
        self.log = log
        with log.open("ab") as output:
            self.started = time.monotonic()
            self.child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env=env,
                user=user,
                # A frozen process in the shell's job would be hung up on when that shell ends.
                start_new_session=True,
            )

    def wait_until(self, is_ready: Callable[[], bool]) -> float:
        """Returns the seconds since its start, to about a hundredth of them."""
        while not is_ready():
            waited = time.monotonic() - self.started
            if self.child.poll() is not None or waited > START_SECONDS:
                raise Failure(f"no start: {self.log.read_text(errors='replace')[-2000:]}")
            time.sleep(max(0.001, waited / 100))
        return time.monotonic() - self.started

    def family(self) -> list[int]:
        """By parentage, since PostgreSQL's children leave its process group."""
        if self.child.poll() is not None:
            return []
        parents = {int(pid): status(pid)[1:2] for pid in os.listdir("/proc") if pid.isdigit()}
        family = [self.child.pid]
        for member in family:
            family += [pid for pid, parent in parents.items() if parent == [str(member)]]
        return family

    def send(self, number: signal.Signals) -> None:
        # The parent first, so that it starts no child that the list would miss.
        self.child.send_signal(number)
        for pid in self.family():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def move_to(self, cores: Iterable[int]) -> None:
        # Twice, for the threads that began during the first pass.
        for pid in self.family() + self.family():
            for thread in Path(f"/proc/{pid}/task").glob("*"):
                with contextlib.suppress(ProcessLookupError):
                    os.sched_setaffinity(int(thread.name), cores)

    def cpu_seconds(self) -> float:
        ticks = sum(int(field) for pid in self.family() for field in status(pid)[11:15])
        return ticks / os.sysconf("SC_CLK_TCK")

    def megabytes(self, measure: str) -> float:
        """`Rss`, or `Pss`, which counts memory that the family shares only once."""
        kibibytes = 0
        for pid in self.family():
            with contextlib.suppress(OSError, IndexError):
                sizes = Path(f"/proc/{pid}/smaps_rollup").read_text()
                kibibytes += int(sizes.split(f"\n{measure}:")[1].split()[0])
        return kibibytes * 1024 / 1e6

    def stop(self, by: signal.Signals = signal.SIGTERM) -> None:
        self.send(signal.SIGCONT)
        self.child.send_signal(by)
        try:
            self.child.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.send(signal.SIGKILL)
            self.child.wait()
