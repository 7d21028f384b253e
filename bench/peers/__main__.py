"""Runs Wardkey, Keycloak and oidc-provider on the same work, beside the limit."""

import argparse
import contextlib
import os
import platform
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from pathlib import Path

from . import chart, report, results
from .fixture import LARGE, MEDIUM, PASSWORD, SMALL, WORKS, Rig, Size
from .keycloak import Keycloak
from .limit import Limit, UsualHash
from .oidc_provider import OidcProvider
from .processes import Failure, run
from .results import Results
from .schedule import Options, Run
from .server import Server
from .wardkey import Wardkey, WardkeyOnPostgres

HERE = Path(__file__).resolve().parent
# In the order of a round: those that are compared most closely are neighbours.
SERVERS: dict[str, tuple[type[Server], Size]] = {
    "sqlite-100k": (Wardkey, MEDIUM),
    "sqlite-1m": (Wardkey, LARGE),
    "sqlite": (Wardkey, SMALL),
    "limit": (Limit, SMALL),
    "argon2": (UsualHash, SMALL),
    "oidc-provider": (OidcProvider, SMALL),
    "keycloak": (Keycloak, SMALL),
    "postgres": (WardkeyOnPostgres, SMALL),
    "postgres-1m": (WardkeyOnPostgres, LARGE),
    "postgres-100k": (WardkeyOnPostgres, MEDIUM),
}
USUAL_SERVERS = "sqlite-1m,sqlite,limit,argon2,oidc-provider,keycloak,postgres,postgres-1m"


def some_of(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        if unknown := set(text.split(",")) - set(known):
            raise argparse.ArgumentTypeError(f"{min(unknown)} is none of {', '.join(known)}")
        return [name for name in known if name in text.split(",")]

    return parse


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python3 -m bench.peers",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--wardkey", type=Path, default="target/release/wardkey", help="the binary")
    add("--servers", type=some_of(SERVERS), default=USUAL_SERVERS, help=", ".join(SERVERS))
    add("--works", type=some_of(WORKS), default=",".join(WORKS), help="which to measure")
    add("--seconds", type=float, default=3, help="of one measurement")
    add("--rounds", type=int, default=6, help="measurements of each server on each work")
    add("--connections", type=int, default=32, help="kept alive")
    add("--tokens", type=int, default=2000, help="users who hold tokens")
    add("--warm-up", type=float, default=605, help="Keycloak's, in seconds")
    add("--hasty", action="store_true", help="only rates count: skip restarts and idle waits")
    add("--perf", metavar="OPTIONS", help="for perf record on Wardkey, as in --perf='-g -F 999'")
    add("--prepare-only", action="store_true", help="make what is kept between runs, and stop")
    add("--report", type=Path, metavar="JSON", help="only write the tables and chart of a run")
    add("--data", type=Path, default="target/peers", help="for what is kept; on a real disk")
    add("--out", type=Path, help="for the results; without it, a new folder in --data")
    add("--load", type=Path, help="the driver; without it, it is built")
    add("--node", default="node", help="the Node for oidc-provider")
    add("--java-home", default=os.environ.get("JAVA_HOME"), help="the JDK for Keycloak")
    arguments = parser.parse_args()
    if min(arguments.seconds, arguments.rounds, arguments.connections, arguments.warm_up) <= 0:
        parser.error("--seconds, --rounds, --connections and --warm-up must be above 0")
    if arguments.tokens < arguments.connections:
        parser.error("each connection needs a token: --tokens is below --connections")
    return arguments


def make_rig(arguments: argparse.Namespace, data: Path, scratch: Path) -> Rig:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise Failure("it takes two cores: one for the server, and one for the driver")
    if not arguments.wardkey.is_file():
        raise Failure(f"{arguments.wardkey} is missing; run cargo build --release")
    load = arguments.load or data / "cargo/release/load"
    if not arguments.load:
        where = [f"--manifest-path={HERE}/load/Cargo.toml", f"--target-dir={data}/cargo"]
        run(["cargo", "build", "--release", "--locked", *where])
    (data / "kept").mkdir(exist_ok=True)
    return Rig(
        wardkey=arguments.wardkey.resolve(),
        load=load.resolve(),
        node=os.path.abspath(shutil.which(arguments.node) or arguments.node),
        java_home=arguments.java_home,
        kept=data / "kept",
        scratch=scratch,
        server_core=cores[0],
        driver_core=cores[-1],
        password_hash=run([load.resolve(), "encode", PASSWORD]).strip(),
    )


def describe_machine() -> dict[str, str]:
    processor = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return {
        "processor": processor.strip("\t :") or platform.machine(),
        "cores": str(os.cpu_count()),
        "memory": f"{memory / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.release()}",
        "load_before": f"{os.getloadavg()[0]:.2f}",
    }


def publish(found: Results, out: Path) -> None:
    tables = report.tables(found)
    (out / "results.md").write_text(tables)
    (out / "performance.svg").write_text(chart.draw(found))
    print(f"\n{tables}\nThe results are in {out}")


def benchmark(arguments: argparse.Namespace, cleanup: contextlib.ExitStack) -> Results | None:
    data = arguments.data.resolve()
    data.mkdir(parents=True, exist_ok=True)
    scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="run-", dir=data)))
    # PostgreSQL may run as another user.
    scratch.chmod(0o755)
    rig, machine = make_rig(arguments, data, scratch), describe_machine()
    servers = []
    for name in arguments.servers:
        kind, size = SERVERS[name]
        if set(kind.works) & set(arguments.works):
            servers.append(kind(name, rig, size))
            cleanup.callback(servers[-1].close)
            servers[-1].prepare()
    if arguments.prepare_only:
        return None

    out = (arguments.out or data / time.strftime("results-%Y%m%d-%H%M%S")).resolve()
    out.mkdir(parents=True, exist_ok=True)
    chosen = {name: getattr(arguments, name) for name in Options.__dataclass_fields__}
    found: Results = {
        "machine": machine,
        "options": {name: str(value) for name, value in vars(arguments).items()},
        "servers": {},
        "warm_up": [],
        "measurements": [],
        "problems": [],
        "seconds": 0,
    }
    cleanup.callback(save_logs, scratch, out)
    os.sched_setaffinity(0, [rig.driver_core])
    try:
        Run(servers, Options(**chosen | {"out": out}), found).perform()
    finally:
        publish(found, out)
    return found


def save_logs(scratch: Path, out: Path) -> None:
    """Only their ends, since Wardkey logs each request."""
    for log in scratch.glob("*/*.log"):
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 200_000))
            (out / f"{log.parent.name}-{log.name}").write_bytes(file.read())


def main() -> None:
    arguments = read_arguments()
    if arguments.report:
        return publish(results.read(arguments.report), arguments.report.parent)
    # A frozen server cannot notice that the benchmark has gone, so it must be stopped.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit("stopped"))
    try:
        with contextlib.ExitStack() as cleanup:
            found = benchmark(arguments, cleanup)
    except (Failure, FileNotFoundError) as failure:
        sys.exit(str(failure))
    if found and found["problems"]:
        sys.exit("the run had problems")


if __name__ == "__main__":
    main()
