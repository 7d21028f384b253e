"""The bare handler that only signs. The driver itself times the bare hash."""

from .fixture import CREDENTIAL_WORKS, Machine
from .server import DISCOVERY, Server


class Limit(Server):
    works: tuple[str, ...] = (*CREDENTIAL_WORKS, "sign-in")
    # The one with which Wardkey checks passwords.
    hash_crate = "argon2-rust"
    restarts = 1

    def version(self) -> str:
        return f"axum, aws-lc-rs and {self.hash_crate}, as in load/Cargo.lock"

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


class UsualHash(Limit):
    """The bare hash with RustCrypto's crate, for which the target was set."""

    works = ("sign-in",)
    hash_crate = "argon2"
