"""Runs the proxies of deploy/ on loopback, with only addresses, paths and certificates changed."""

import http.client
import os
import re
import socket
import ssl
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
VISITOR = "127.0.0.9"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_until(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 20
    while not holds():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def caddy_version() -> list[int]:
    text = subprocess.check_output(["caddy", "version"], text=True)
    return [int(number) for number in re.findall(r"\d+", text)[:3]]


def is_open(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command: list[str], env: Mapping[str, str], folder: Path, port: int) -> Iterator[None]:
    """Its output goes to a .log file in the folder."""
    output = folder / f"{port}.log"
    with output.open("a") as log:
        process = subprocess.Popen(command, env=env, cwd=folder, stdout=log, stderr=log)
    try:
        wait_until(lambda: process.poll() is not None or is_open(port))
        assert process.poll() is None, output.read_text()
        yield
    finally:
        process.terminate()
        process.wait()


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes


@dataclass
class Proxy:
    name: str
    folder: Path
    port: int

    def send(
        self,
        method: str,
        target: str,
        body: bytes | Iterable[bytes] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Reply:
        context = ssl.create_default_context(cafile=self.folder / "fullchain.pem")
        connection = http.client.HTTPSConnection(
            "localhost", self.port, context=context, timeout=40, source_address=(VISITOR, 0)
        )
        try:
            connection.request(method, target, body, headers or {})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def logs(self) -> str:
        return "".join(log.read_text() for log in self.folder.glob("*.log"))

    @contextmanager
    def before(self, nodes: list[int]) -> Iterator[None]:
        make_certificate = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=test "
            "-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:false "
            "-keyout privkey.pem -out fullchain.pem"
        )
        subprocess.run(make_certificate.split(), cwd=self.folder, check=True, capture_output=True)
        addresses = [f"127.0.0.1:{port}" for port in nodes]
        env = {
            "PATH": os.environ["PATH"] + ":/usr/sbin",
            "HOME": str(self.folder),
            "ID_HOST": f"localhost:{self.port}",
            "ID_NODES": " ".join(addresses),
        }
        check, run = self._nginx(addresses) if self.name == "nginx" else self._caddy()
        subprocess.run(check, env=env, cwd=self.folder, check=True)
        with running(run, env, self.folder, self.port):
            yield

    def _nginx(self, nodes: list[str]) -> tuple[list[str], list[str]]:
        site = (ROOT / "deploy/nginx/wardkey.conf").read_text()
        site = re.sub(r"10\.0\.0\.1(\d):8080", lambda found: nodes[int(found[1]) - 1], site)
        site = re.sub(r"listen \[::\].*", "", site)
        site = site.replace("listen 80", f"listen 127.0.0.1:{free_port()}")
        site = site.replace("listen 443", f"listen 127.0.0.1:{self.port}")
        site = re.sub("/var/log/nginx|/etc/ssl/wardkey", str(self.folder), site)
        kinds = ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"]
        scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (self.folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid pid; events {{}} http {{ {scratch}\n{site} }}"
        )
        nginx = ["nginx", "-e", "stderr", "-p", str(self.folder), "-c", "nginx.conf"]
        return [*nginx, "-t"], nginx

    def _caddy(self) -> tuple[list[str], list[str]]:
        text = (ROOT / "deploy/caddy/Caddyfile").read_text()
        text = text.replace("\n{\n", "\n{\nadmin off\nauto_https off\n", 1)
        text = text.replace("\tlog\n", "log\nbind 127.0.0.1\ntls fullchain.pem privkey.pem\n", 1)
        (self.folder / "Caddyfile").write_text(text)
        return ["caddy", "validate", "--config", "Caddyfile"], ["caddy", "run"]
