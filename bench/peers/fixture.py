"""What every server is given: the same people, clients and role, and the same works."""

import hashlib
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

WORKS = {
    "es256": "Client credentials, ES256",
    "rs256": "Client credentials, RS256",
    "refresh": "Rotating refresh with an ID token",
    "userinfo": "Userinfo",
    "introspection": "Introspection",
    "sign-in": "Whole password sign-in",
}
CREDENTIAL_WORKS = ("es256", "rs256")
GRANT_WORKS = ("refresh", "userinfo", "introspection")

AUDIENCE = "https://billing.example.com"
ROLE = "accountant"
PERMISSIONS = ["invoices.send", "invoices.view"]
WEB_CLIENT = "web"
# The driver stops at this URI, and never calls it.
REDIRECT_URI = "https://app.example.com/callback"
CLIENT_SECRET = "only-for-the-benchmark-0123456789abcdef"
PASSWORD = "plum orchard lantern"
# Longer than a run, so that the access tokens from its start serve to its end.
TOKEN_SECONDS = 3600

FIRST_ID_MILLIS = 1_767_225_600_000
LETTERS = bytes(ord("a") + byte % 26 for byte in range(256))


class Person(TypedDict):
    id: str
    tenant: str | None
    email: str
    name: str


class Machine(TypedDict):
    id: str
    tenant: str | None
    client_id: str


@dataclass(frozen=True)
class Size:
    users: int
    tenants: int

    def person(self, number: int) -> Person:
        """Ids rise with the number, as UUIDv7 do. Names and addresses are in no order."""
        noise = hashlib.sha256(str(number).encode()).digest()
        bits = (FIRST_ID_MILLIS + number * 1000) << 80 | 7 << 76 | 2 << 62
        given, family = (noise[at : at + 7].translate(LETTERS).decode() for at in (0, 7))
        return {
            "id": str(uuid.UUID(int=bits | int.from_bytes(noise[14:21]))),
            "tenant": f"t{number % self.tenants}",
            "email": f"{given}.{family}@example.com",
            "name": f"{given.title()} {family.title()}",
        }

    def machines(self, work: str) -> list[Machine]:
        """Each tenant has a machine client for each algorithm."""
        names = ((f"{work}-{number}", f"t{number}") for number in range(self.tenants))
        return [{"id": name, "tenant": tenant, "client_id": name} for name, tenant in names]


SMALL = Size(10_000, 10)
MEDIUM = Size(100_000, 100)
LARGE = Size(1_000_000, 1_000)


@dataclass(frozen=True)
class Rig:
    """The programs, folders and cores of one run."""

    wardkey: Path
    load: Path
    node: str
    java_home: str | None
    kept: Path
    scratch: Path
    server_core: int
    driver_core: int
    # Everyone's. A salt of their own would cost a million hashes to prepare, and change no check.
    password_hash: str
