import pytest
from world import SCENARIOS, World, take

from wardkey import InvalidToken, Unavailable


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    world = World()
    verifier = world.verifier(**SCENARIOS[name]["options"])
    for step in SCENARIOS[name]["steps"]:
        world.step, world.requests = step, []
        try:
            access, outcome = take(verifier, step), "ok"
        except InvalidToken as error:
            outcome = error.reason
            assert isinstance(error, Unavailable) == (outcome in ("unavailable", "busy"))
        assert outcome == step["expect"]
        if "requests" in step:
            assert world.requests == step["requests"]
        for permission, reach in step.get("can", {}).items():
            assert access.can(permission) == reach
