import json
from pathlib import Path

from wardkey import Verifier

VECTORS = json.loads((Path(__file__).parents[2] / "vectors/vectors.json").read_text("utf-8"))
SCENARIOS = {each["name"]: each for each in VECTORS["scenarios"] + VECTORS["dpop_scenarios"]}


def token_of(name):
    return VECTORS["texts"][SCENARIOS[name]["steps"][0]["token"]]


def proof_of(name):
    return VECTORS["texts"][SCENARIOS[name]["steps"][0]["dpop"]["proof"]]


def take(verifier, step):
    token, dpop = VECTORS["texts"][step["token"]], step.get("dpop")
    if not dpop:
        return verifier.verify(token)
    return verifier.verify_dpop(token, **dpop | {"proof": VECTORS["texts"][dpop["proof"]]})


class World:
    """The time and the documents of one step, and the requests that were made in it."""

    def __init__(self, step=SCENARIOS["permissions and reaches"]["steps"][0]):
        self.step, self.requests = step, []

    def fetch(self, url, timeout):
        path = url.removeprefix(VECTORS["issuer"])
        self.requests.append(path)
        if path not in self.step["serve"]:
            raise ConnectionRefusedError(url)
        return VECTORS["texts"][self.step["serve"][path]]

    def verifier(self, **options):
        own = {"follow": False, "fetch": self.fetch, "clock": lambda: self.step["now"]}
        return Verifier(VECTORS["issuer"], **{"audience": VECTORS["audience"]} | own | options)
