"""Times an import beside a server at which someone keeps signing in.

`docs/performance.md` has the method and the figures. It needs Linux, for the peak memory.
"""

import argparse
import base64
import json
import os
import random
import re
import statistics
import subprocess
import tempfile
import threading
import time
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any

TARGET_SECONDS, TARGET_MB, TARGET_USERS = 20, 200, 100_000
LOGIN, PASSWORD = "pat@example.com", "plum orchard lantern"
DIRECTORY = {
    "preset": "standard",
    "tenants": [{"id": "north"}],
    "users": [
        {"email": LOGIN, "password": PASSWORD, "memberships": [{"tenant": "north", "roles": []}]}
    ],
}


def write_users(path: Path, count: int) -> None:
    """In no order, since a sorted file would spare the indexes most of their work."""
    chance = random.Random(1)

    def word() -> str:
        return "".join(chance.choices("abcdefghijklmnopqrstuvwxyz", k=7))

    with path.open("w") as file:
        file.write("email,first name,surname,staff id,role,team,email_verified,password_hash\n")
        for number in chance.sample(range(count), count):
            given, family = word(), word()
            salt, digest = (base64.b64encode(chance.randbytes(n)).decode() for n in (12, 32))
            file.write(
                f"{given}.{family}@example.com,{given.title()},{family.title()},S{number},"
                f"Member,team{number % 50},yes,pbkdf2_sha256$600000${salt}${digest}\n"
            )


def sign_in(issuer: str) -> float:
    """Returns the milliseconds that the form's answer took."""
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )
    page = browser.open(f"{issuer}/login")
    fields = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.read().decode()))
    form = urllib.parse.urlencode(fields | {"login": LOGIN, "password": PASSWORD}).encode()
    started = time.monotonic()
    reached = browser.open(urllib.request.Request(page.url, form, {"Origin": issuer})).url
    if not reached.endswith("/account"):
        raise SystemExit(f"a sign-in ended at {reached}")
    return (time.monotonic() - started) * 1000


def by_command(binary: Path, file: Path) -> tuple[Any, float]:
    """Returns the report, and the command's peak memory in MB."""
    with subprocess.Popen([binary, "import", file, "--json"], stdout=subprocess.PIPE) as command:
        assert command.stdout
        report = json.load(command.stdout)
        return report, os.wait4(command.pid, 0)[2].ru_maxrss / 1000


def by_upload(issuer: str, key: str, file: Path, server: int) -> tuple[Any, float]:
    """Returns the report, and the server's peak memory in MB."""
    client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    client.addheaders = [("Authorization", f"Bearer {key}")]
    imports = f"{issuer}/api/v1/tenants/north/imports"
    state = json.load(client.open(f"{imports}?run=true", file.read_bytes()))
    while not state["report"]:
        time.sleep(0.2)
        state = json.load(client.open(f"{imports}/{state['id']}"))
    status = Path(f"/proc/{server}/status").read_text()
    return state["report"], int(status.split("VmHWM:")[1].split()[0]) / 1000


def measure(binary: Path, users: int, uploads: bool, issuer: str, server: int) -> bool:
    file = Path("users.csv")
    write_users(file, users)
    key = subprocess.check_output([binary, "api-key", "create", "benchmark"], text=True).strip()
    idle = statistics.median(sign_in(issuer) for _ in range(9))
    times: list[float] = []
    done = threading.Event()

    def keep_signing_in() -> None:
        while not done.wait(0.2):
            times.append(sign_in(issuer))

    person = threading.Thread(target=keep_signing_in, daemon=True)
    person.start()
    started = time.monotonic()
    report, memory = by_upload(issuer, key, file, server) if uploads else by_command(binary, file)
    seconds = time.monotonic() - started
    if report["created"] != users or not person.is_alive():
        raise SystemExit(f"the import or a sign-in failed: {report}")
    done.set()
    person.join()
    print(f"{users} users in {seconds:.1f} s and {memory:.0f} MB")
    print(
        f"{len(times)} sign-ins meanwhile: median {statistics.median(times):.0f} ms, "
        f"slowest {max(times):.0f} ms; before it, {idle:.0f} ms"
    )
    return seconds <= TARGET_SECONDS * max(users / TARGET_USERS, 1) and memory <= TARGET_MB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wardkey", type=Path, default=Path("target/release/wardkey"))
    parser.add_argument("--users", type=int, default=TARGET_USERS)
    parser.add_argument("--upload", action="store_true", help="through the API")
    parser.add_argument("--database-url", default="sqlite:wardkey.db", help="of an empty one")
    arguments = parser.parse_args()
    binary = arguments.wardkey.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["WARDKEY_DATABASE_URL"] = arguments.database_url
        os.environ |= {"WARDKEY_LOG_LEVEL": "error", "WARDKEY_RATE_LIMITS": "off"}
        Path("directory.json").write_text(json.dumps(DIRECTORY))
        subprocess.check_output([binary, "apply", "directory.json"])
        serve = [str(binary), "--listen", "127.0.0.1:0"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            assert server.stdout
            try:
                issuer = server.stdout.readline().split()[-1]
                is_met = measure(binary, arguments.users, arguments.upload, issuer, server.pid)
            finally:
                server.kill()
    if not is_met:
        raise SystemExit("the target is missed")


if __name__ == "__main__":
    main()
