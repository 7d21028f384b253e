"""A client for the REST API of the OpenID conformance suite."""

import json
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

Json = dict[str, Any]

# The slowest modules wait out a code or a pushed request, which takes a minute.
MODULE_SECONDS = 240
POLL_SECONDS = 0.5
# The one module that waits to be started, so that the keys can be rotated first.
KEY_ROTATION = "oidcc-server-rotate-keys"


class SuiteError(Exception):
    pass


@dataclass(frozen=True)
class Complaint:
    severity: str
    check: str
    message: str


@dataclass(frozen=True)
class Outcome:
    module: str
    result: str
    finished: bool
    complaints: list[Complaint]
    log: list[Json]
    log_url: str


class Suite:
    def __init__(self, url: str, ca: Path) -> None:
        self.url = url
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}),
            urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=ca)),
        )

    def version(self) -> str:
        return str(self._call("GET", "server")["version"])

    def create_plan(self, name: str, variant: Json, config: Json) -> tuple[str, list[Json]]:
        """Returns the plan's id and its modules."""
        query = {"planName": name} | ({"variant": json.dumps(variant)} if variant else {})
        plan = self._call("POST", f"plan?{urlencode(query)}", config)
        return plan["id"], plan["modules"]

    def run(self, plan_id: str, module: Json, rotate_keys: Callable[[], None]) -> Outcome:
        name = module["testModule"]
        query = {"plan": plan_id, "test": name, "variant": json.dumps(module["variant"] or {})}
        test = self._call("POST", f"runner?{urlencode(query)}")["id"]
        if name == KEY_ROTATION:
            self._wait(test, "CONFIGURED")
            rotate_keys()
            self._call("POST", f"runner/{test}")
        info = self._wait(test, "FINISHED")
        log = self._call("GET", f"log/{test}")
        complaints = [
            Complaint(entry["result"], entry["src"], entry.get("msg", ""))
            for entry in log
            if entry.get("result") in ("FAILURE", "WARNING")
        ]
        return Outcome(
            module=name,
            result=info.get("result") or "UNKNOWN",
            finished=info["status"] == "FINISHED",
            complaints=complaints,
            log=log,
            log_url=f"{self.url}/log-detail.html?log={test}",
        )

    def _wait(self, test: str, status: str) -> Json:
        """Returns the test's state once it has that status, is interrupted, or takes too long."""
        deadline = time.monotonic() + MODULE_SECONDS
        while True:
            info: Json = self._call("GET", f"info/{test}")
            if info["status"] in (status, "INTERRUPTED") or time.monotonic() > deadline:
                return info
            time.sleep(POLL_SECONDS)

    def _call(self, method: str, path: str, body: Json | None = None) -> Any:
        request = urllib.request.Request(
            f"{self.url}/api/{path}",
            method=method,
            data=None if body is None else json.dumps(body).encode(),
            headers={"Content-Type": "application/json"},
        )
        try:
            with self._opener.open(request, timeout=60) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            answer = error.read().decode(errors="replace")
            raise SuiteError(f"{method} {request.full_url}: {error.code} {answer}") from error
        except OSError as error:
            raise SuiteError(f"{method} {request.full_url}: {error}") from error
