import pytest
from world import SCENARIOS, VECTORS, World

from wardkey import InvalidToken, Unavailable


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    world = World()
    verifier = world.verifier(**SCENARIOS[name]["options"])
    for step in SCENARIOS[name]["steps"]:
        world.step, world.requests = step, []
        try:
            access, outcome = verifier.verify(VECTORS["texts"][step["token"]]), "ok"
        except InvalidToken as error:
            outcome = error.reason
            assert isinstance(error, Unavailable) == (outcome == "unavailable")
        assert outcome == step["expect"]
        if "requests" in step:
            assert world.requests == step["requests"]
        for permission, reach in step.get("can", {}).items():
            assert access.can(permission) == reach
