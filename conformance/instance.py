"""A throw-away Wardkey on loopback, and the keys of its FAPI clients."""

import base64
import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# In the order of PKCS #1, after its version.
RSA_MEMBERS = ("n", "e", "d", "p", "q", "dp", "dq", "qi")
START_SECONDS = 30


class InstanceError(Exception):
    pass


class Instance:
    def __init__(self, binary: Path, folder: Path, suite_ca: Path, log: Path) -> None:
        self._binary = binary.resolve()
        self._folder = folder
        self._log = log
        self._port = _free_port()
        self.issuer = f"https://localhost:{self._port}"
        # The caller's own settings could name a real database.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("WARDKEY_")}
        self._environment = inherited | {
            "WARDKEY_LISTEN": f"127.0.0.1:{self._port}",
            "WARDKEY_ISSUER": self.issuer,
            "WARDKEY_TLS_CERT": str(folder / "tls.pem"),
            "WARDKEY_TLS_KEY": str(folder / "tls.key"),
            "WARDKEY_OUTBOUND_ALLOW": "127.0.0.1/32",
            "WARDKEY_OUTBOUND_CA": str(suite_ca.resolve()),
            "WARDKEY_RATE_LIMITS": "off",
        }

    @contextmanager
    def serving(self, directory: str) -> Iterator[None]:
        # The suite does not verify the certificate.
        request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -days 1"
        self._run("openssl", *request.split(), "-keyout", "tls.key", "-out", "tls.pem")
        (self._folder / "directory.toml").write_text(directory)
        self._run(self._binary, "apply", "directory.toml")
        with self._log.open("w") as log:
            server = subprocess.Popen(
                [self._binary], cwd=self._folder, env=self._environment, stdout=log, stderr=log
            )
        try:
            self._await_port(server)
            yield
        finally:
            server.terminate()
            server.wait()

    def rotate_keys(self) -> None:
        self._run(self._binary, "keys", "rotate")

    def client_key(self, name: str) -> tuple[dict[str, str], dict[str, str]]:
        """A new public and private JWK. It is RSA, or the suite would skip its RS256 checks."""
        self._run("openssl", "genrsa", "-traditional", "-out", f"{name}.key", "2048")
        parsed = self._run("openssl", "asn1parse", "-in", f"{name}.key")
        numbers = re.findall(r"INTEGER\s*:([0-9A-F]+)", parsed)[1:]
        members = dict(zip(RSA_MEMBERS, map(_base64url, numbers), strict=True))
        about = {"kty": "RSA", "kid": name, "alg": "PS256", "use": "sig"}
        return about | {"n": members["n"], "e": members["e"]}, about | members

    def _run(self, *command: str | Path) -> str:
        done = subprocess.run(
            command, cwd=self._folder, env=self._environment, capture_output=True, text=True
        )
        if done.returncode != 0:
            raise InstanceError(f"{command[0]} {command[1]}: {done.stderr.strip()}")
        return done.stdout

    def _await_port(self, server: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while server.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self._port)) == 0:
                    return
            time.sleep(0.1)
        raise InstanceError(f"Wardkey did not start; see {self._log}")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _base64url(hexadecimal: str) -> str:
    return base64.urlsafe_b64encode(bytes.fromhex(hexadecimal)).rstrip(b"=").decode()
