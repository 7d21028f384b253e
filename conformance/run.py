#!/usr/bin/env python3
"""Runs plans of an OpenID conformance suite on loopback against a throw-away Wardkey."""

import argparse
import json
import secrets
import sys
import tempfile
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from string import Template
from threading import Event
from urllib.parse import urlsplit

from instance import Instance, InstanceError
from suite import Json, Outcome, Suite, SuiteError

HERE = Path(__file__).parent
RESULTS = ("PASSED", "REVIEW", "WARNING", "SKIPPED", "FAILED")


@dataclass
class Tally:
    results: Counter[str] = field(default_factory=Counter)
    unexpected: int = 0

    def __str__(self) -> str:
        names = dict.fromkeys([*RESULTS, *self.results])
        counts = ", ".join(f"{self.results[name]} {name}" for name in names if self.results[name])
        return counts + (f" ({self.unexpected} unexpected)" if self.unexpected else "")


class Run:
    def __init__(self, suite: Suite, instance: Instance, patterns: list[str], logs: Path) -> None:
        self._suite = suite
        self._instance = instance
        self._patterns = patterns
        self._logs = logs
        self._stopping = Event()
        self._values = {
            "issuer": instance.issuer,
            "aliases": f"{suite.url}/test/a",
            "secret": secrets.token_urlsafe(32),
        }
        for name in ("first", "second"):
            public, private = instance.client_key(name)
            self._values[f"{name}_public_jwks"] = json.dumps({"keys": [public]})
            self._values[f"{name}_private_jwks"] = json.dumps({"keys": [private]})
        self._plans = tomllib.loads(self._filled("plans.toml"))
        self._browser = tomllib.loads(self._filled("browser.toml"))
        self._expected: list[Json] = tomllib.loads(self._filled("expected.toml"))["expected"]

    def side_by_side(self, aliases: list[str]) -> dict[str, Tally]:
        directory = self._filled("directory.toml")
        with self._instance.serving(directory), ThreadPoolExecutor(len(aliases)) as pool:
            try:
                return dict(zip(aliases, pool.map(self._plan, aliases), strict=True))
            finally:
                self._stopping.set()

    def _plan(self, alias: str) -> Tally:
        plan = self._plans[alias]
        plan_id, modules = self._suite.create_plan(
            plan["name"], plan.get("variant", {}), self._config(alias)
        )
        tally = Tally()
        for module in modules:
            if self._stopping.is_set():
                break
            if any(fnmatchcase(module["testModule"], pattern) for pattern in self._patterns):
                outcome = self._suite.run(plan_id, module, self._instance.rotate_keys)
                tally.results[outcome.result] += 1
                tally.unexpected += not self._report(alias, outcome)
        return tally

    def _report(self, alias: str, outcome: Outcome) -> bool:
        """Prints the module's line and saves its log. Returns whether it ended as it should."""
        log = self._logs / f"{alias}.{outcome.module}.json"
        log.write_text(json.dumps(outcome.log, indent=1))
        line = f"{outcome.result:8} {alias:17} {outcome.module}"
        note = excuse(self._expected, alias, outcome)
        if note is None:
            line += f"  UNEXPECTED{'' if outcome.finished else ', unfinished'}: {outcome.log_url}"
            line += "".join(
                f"\n    {c.severity} {c.check}: {c.message}" for c in outcome.complaints
            )
        elif note:
            line += f"  ({note})"
        # One write, so that the lines of two plans do not mix.
        print(f"{line}\n", end="", flush=True)
        return note is not None

    def _config(self, alias: str) -> Json:
        config: Json = self._plans[alias].get("config", {})
        for client in config.values():
            if "jwks" in client:
                client["jwks"] = json.loads(client["jwks"])
        return config | {
            "alias": alias,
            "description": f"Wardkey: {alias}",
            "server": {"discoveryUrl": f"{self._instance.issuer}/.well-known/openid-configuration"},
            "options": {"browsercontrol_css_enable": False},
            "browser": self._scripts({}),
            "override": {
                module: {"browser": self._scripts(exception)}
                for exception in self._browser["exceptions"]
                for module in exception["modules"]
            },
        }

    def _scripts(self, exception: Json) -> list[Json]:
        visits = self._browser["usual"] | exception

        def script(path: str, steps: list[str]) -> Json:
            tasks = [{"task": step} | self._browser["steps"][step] for step in steps]
            return {"match": f"{self._instance.issuer}/{path}*", "tasks": tasks}

        scripts = [script(path, visits[path]) for path in ("authorize", "logout")]
        if "first_authorize" in visits:
            scripts.insert(0, script("authorize", visits["first_authorize"]) | {"match-limit": 1})
        return scripts

    def _filled(self, name: str) -> str:
        return Template((HERE / name).read_text()).substitute(self._values)


def excuse(expected: list[Json], alias: str, outcome: Outcome) -> str | None:
    """The written reason for an outcome: empty if it needs none, and None if it lacks one."""
    if not outcome.finished:
        return None
    # The log counts too, since REVIEW and SKIPPED can hide a warning.
    checks = {complaint.check for complaint in outcome.complaints}
    if outcome.result in ("PASSED", "REVIEW") and not checks:
        return ""
    for entry in expected:
        if (
            alias in entry["plans"]
            and outcome.module in entry["modules"]
            and outcome.result == entry["result"]
            and checks == set(entry.get("complaints", []))
        ):
            return str(entry["reason"]) or None
    return None


def loopback_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "https" or parts.hostname not in ("localhost", "127.0.0.1"):
        raise argparse.ArgumentTypeError("must be https, on localhost or 127.0.0.1")
    return url.rstrip("/")


def arguments() -> argparse.Namespace:
    known = list(tomllib.loads((HERE / "plans.toml").read_text()))
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("plans", nargs="*", metavar="PLAN", help=f"of {', '.join(known)}; by default all")
    add("--wardkey", type=Path, required=True, help="the binary to test")
    add("--suite", type=loopback_url, default="https://localhost:8443", help="%(default)s")
    add("--suite-ca", type=Path, required=True, help="the root of the suite's certificate, as PEM")
    add("--module", action="append", help="only modules that match this; may have * and repeat")
    add("--logs", type=Path, default=HERE.parent / "target/conformance", help="%(default)s")
    options = parser.parse_args()
    if unknown := set(options.plans) - set(known):
        parser.error(f"no such plan: {', '.join(sorted(unknown))}")
    options.plans = [alias for alias in known if alias in (options.plans or known)]
    return options


def main() -> int:
    options = arguments()
    options.logs.mkdir(parents=True, exist_ok=True)
    suite = Suite(options.suite, options.suite_ca)
    version = suite.version()
    with tempfile.TemporaryDirectory() as folder:
        log = options.logs / "wardkey.log"
        instance = Instance(options.wardkey, Path(folder), options.suite_ca, log)
        run = Run(suite, instance, options.module or ["*"], options.logs)
        tallies = run.side_by_side(options.plans)
    ran = {alias: tally for alias, tally in tallies.items() if tally.results}
    if not ran:
        sys.exit("No module matches.")
    print(f"\nSuite {version}{', chosen modules only' if options.module else ''}")
    for alias, tally in ran.items():
        print(f"{alias:17} {tally}")
    return int(any(tally.unexpected for tally in ran.values()))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (SuiteError, InstanceError, OSError) as error:
        sys.exit(str(error))
