"""The bare handler that only signs. The driver itself times the bare hash."""

from .fixture import CREDENTIAL_WORKS, Machine
from .server import DISCOVERY, Server


class Limit(Server):
    works = (*CREDENTIAL_WORKS, "sign-in")
    restarts = 1

    def version(self) -> str:
        return "axum, aws-lc-rs and argon2, as in load/Cargo.lock"

    def prepare(self) -> None:
        """It has no data."""

    def set_up(self) -> None:
        """It has no data."""

    def start_empty(self) -> None:
        """All its starts are alike."""

    def start(self) -> float:
        return self.launch([self.rig.load, "sign", str(self.port)], f"/es256{DISCOVERY}")

    def issuer(self, work: str) -> str:
        return f"{self.origin}/{work}"

    def machines(self, work: str) -> list[Machine]:
        return self.size.machines("es256")[:1]
