"""Keycloak in production mode, built ahead for PostgreSQL."""

import json
import os
import tempfile
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

from . import keycloak_realm
from .fixture import Machine, Person
from .keycloak_realm import REALM
from .postgres import USER
from .processes import Failure, run
from .server import DISCOVERY, Server

VERSION = "26.7.3"
ARTIFACT = f"org.keycloak:keycloak-quarkus-dist:{VERSION}:tar.gz"
ADMIN = "admin"
USERS_PER_REQUEST = 100


class Keycloak(Server):
    restarts = 1
    login_field = "username"
    heap: str | None = None

    @property
    def home(self) -> Path:
        return self.rig.kept / f"keycloak-{VERSION}"

    def version(self) -> str:
        java = f"{self.rig.java_home}/bin/java" if self.rig.java_home else "java"
        return f"Keycloak {VERSION} on {run([java, '--version']).splitlines()[0]}"

    def prepare(self) -> None:
        if not self.home.exists():
            self.install()
        self.keep(f"keycloak-{VERSION}-data", self.fill)

    def install(self) -> None:
        print(f"fetching and building {ARTIFACT}", flush=True)
        with tempfile.TemporaryDirectory(dir=self.rig.kept) as name:
            folder = Path(name)
            fetch = ["dependency:copy", f"-Dartifact={ARTIFACT}", f"-DoutputDirectory={folder}"]
            run(["mvn", "--batch-mode", "--quiet", *fetch], cwd=folder)
            run(["tar", "--extract", "--file", next(folder.glob("*.tar.gz"))], cwd=folder)
            unpacked = folder / self.home.name
            run([unpacked / "bin/kc.sh", "build", "--db=postgres"], env=self.environment())
            unpacked.rename(self.home)

    def fill(self) -> None:
        self.start_database()
        self.start_on("postgres", "master")
        self.administer("", keycloak_realm.realm())
        for first in range(0, self.size.users, USERS_PER_REQUEST):
            people = map(self.person, range(first, first + USERS_PER_REQUEST))
            users = [keycloak_realm.user(person, self.rig.password_hash) for person in people]
            self.administer(f"/{REALM}/partialImport", {"users": users})
        assert self.database
        self.database.sql("VACUUM ANALYZE user_entity, credential, user_role_mapping")

    def administer(self, path: str, document: object) -> None:
        """Signs in each time, since the admin's token lasts only a minute."""
        client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        form = {"grant_type": "password", "client_id": "admin-cli"}
        body = urllib.parse.urlencode(form | {"username": ADMIN, "password": ADMIN}).encode()
        try:
            answer = client.open(f"{self.origin}/realms/master/protocol/openid-connect/token", body)
            headers = {
                "Authorization": f"Bearer {json.load(answer)['access_token']}",
                "Content-Type": "application/json",
            }
            url = f"{self.origin}/admin/realms{path}"
            client.open(urllib.request.Request(url, json.dumps(document).encode(), headers)).read()
        except urllib.error.HTTPError as refusal:
            raise Failure(f"{refusal.url}: {refusal.code} {refusal.read()!r}") from refusal

    def set_up(self) -> None:
        self.copy_kept(f"keycloak-{VERSION}-data")
        self.start_database()

    def start_empty(self) -> float:
        assert self.database
        self.database.sql("CREATE DATABASE first TEMPLATE template0")
        return self.start_on("first", "master")

    def start(self) -> float:
        return self.start_on("postgres", REALM)

    def start_on(self, database: str, realm: str) -> float:
        assert self.database
        cost = keycloak_realm.hash_cost(self.rig.password_hash)
        options = {
            "http-enabled": "true",
            "http-host": "127.0.0.1",
            "http-port": self.port,
            "hostname": self.origin,
            "db-url": f"jdbc:postgresql://127.0.0.1:{self.database.port}/{database}",
            "db-username": USER,
            # One node needs no cluster, and is faster without.
            "cache": "local",
            # Otherwise it would hash each password again, at its own lower cost.
            "spi-password-hashing--argon2--memory": cost["m"],
            "spi-password-hashing--argon2--iterations": cost["t"],
            "bootstrap-admin-username": ADMIN,
            "bootstrap-admin-password": ADMIN,
        }
        flags = [f"--{name}={value}" for name, value in options.items()]
        command = [str(self.home / "bin/kc.sh"), "start", "--optimized", *flags]
        return self.launch(command, f"/realms/{realm}{DISCOVERY}", self.environment())

    def environment(self) -> dict[str, str]:
        java = {
            "JAVA_HOME": self.rig.java_home,
            "JAVA_OPTS_KC_HEAP": self.heap,
            # Its pools must not grow for the second core that it borrows while it warms up.
            "JAVA_OPTS_APPEND": "-XX:ActiveProcessorCount=1",
        }
        return dict(os.environ) | {name: value for name, value in java.items() if value}

    def restart_for_load(self) -> None:
        """Its default heap of 64 to 512 MB suits it for idling, and a large one for speed."""
        self.stop()
        self.heap = "-Xms2g -Xmx2g"
        self.start()

    def check_hashes(self) -> None:
        """At a sign-in it replaces a hash whose cost is not its own."""
        assert self.database
        hashes = self.database.sql(
            "SELECT COUNT(DISTINCT secret_data) FROM credential "
            "JOIN user_entity ON user_entity.id = user_id WHERE email IS NOT NULL"
        )
        if hashes != "1":
            raise Failure("it has hashed passwords again, so their cost may differ")

    def issuer(self, work: str) -> str:
        return f"{self.origin}/realms/{REALM}"

    def person(self, number: int) -> Person:
        return {**super().person(number), "tenant": None}

    def machines(self, work: str) -> list[Machine]:
        names = [machine["client_id"] for machine in super().machines(work)]
        subject = keycloak_realm.machine_subject
        return [{"id": subject(name), "tenant": None, "client_id": name} for name in names]
