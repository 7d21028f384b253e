import multiprocessing
import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from world import SCENARIOS, VECTORS, World, take, token_of

from wardkey import InvalidToken, Unavailable, Verifier

GOOD = token_of("permissions and reaches")
DISMISSAL = SCENARIOS["no call per request, and catching up"]["steps"][1]


class LongPolled(World):
    def __init__(self):
        super().__init__()
        self.polls, self.answers = queue.Queue(), queue.Queue()

    def fetch(self, url, timeout):
        if "wait=" not in url:
            return super().fetch(url, timeout)
        self.polls.put(url.removeprefix(VECTORS["issuer"]))
        return self.answers.get()


def test_a_follower_long_polls():
    world = LongPolled()
    verifier = world.verifier(follow=True)
    assert verifier.verify(GOOD).tenant == "north"
    assert world.polls.get(timeout=30) == "/revocations?since=20&wait=25"
    world.answers.put(VECTORS["texts"][DISMISSAL["serve"]["/revocations?since=20"]])
    assert world.polls.get(timeout=30) == "/revocations?since=21&wait=25"
    with pytest.raises(InvalidToken, match="revoked"):
        verifier.verify(GOOD)


def test_a_forked_worker_catches_up_and_follows_by_itself():
    world = LongPolled()
    verifier = world.verifier(follow=True)
    verifier.verify(GOOD)
    world.polls.get(timeout=30)

    def worker():
        world.step, world.polls, world.answers = DISMISSAL, queue.Queue(), queue.Queue()
        with pytest.raises(InvalidToken, match="revoked"):
            verifier.verify(GOOD)
        assert world.polls.get(timeout=30) == "/revocations?since=21&wait=25"

    child = multiprocessing.get_context("fork").Process(target=worker)
    child.start()
    child.join()
    assert child.exitcode == 0


def test_threads_that_arrive_together_share_one_update():
    world = World()
    with ThreadPoolExecutor(8) as pool:
        subjects = {access.subject for access in pool.map(world.verifier().verify, [GOOD] * 40)}
    assert (subjects, len(world.requests)) == ({"pat"}, 3)


def test_of_threads_with_one_proof_only_one_passes():
    verifier, step = World().verifier(), SCENARIOS["DPoP ok: ES256"]["steps"][0]
    with ThreadPoolExecutor(8) as pool:
        errors = [
            each.exception() for each in [pool.submit(take, verifier, step) for _ in range(40)]
        ]
    assert [error.reason for error in errors if error] == ["replayed_proof"] * 39


def test_while_wardkey_hangs_only_one_request_waits_for_it():
    class Hanging(World):
        def fetch(self, url, timeout):
            if "since=" not in url:
                return super().fetch(url, timeout)
            if self.step["now"] > start + 1:
                beside.append(pool.submit(verifier.verify, GOOD).result(timeout=30).subject)
            self.step["now"] += timeout
            raise TimeoutError

    world, beside = Hanging(dict(World().step)), []
    verifier, start = world.verifier(), world.step["now"]
    with ThreadPoolExecutor(1) as pool:
        for _ in range(3):
            verifier.verify(GOOD)
            world.step["now"] += 1
    assert beside == ["pat"]


@pytest.mark.parametrize(("status", "size", "cause"), [(302, 0, "302"), (200, 2**21 + 1, "2 MiB")])
def test_a_redirect_or_a_huge_answer_is_refused(status, size, cause):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b" " * size)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request).start()
        verifier = Verifier(f"http://127.0.0.1:{server.server_port}", "urn:a", follow=False)
        with pytest.raises(Unavailable) as raised:
            verifier.verify(GOOD)
    assert cause in str(raised.value.__cause__)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"issuer": "http://id.example.com"}, "must be an https URL"),
        ({"issuer": "http://localhost.example.com"}, "must be an https URL"),
        ({"audience": ""}, "audience is required"),
        ({"max_staleness": float("nan")}, "at least 3 seconds"),
        ({"leeway": 31}, "from 0 to 30"),
        ({"public_url": "billing.example.com"}, "http or https URL"),
        ({"public_url": "https://billing.example.com/?a"}, "without a query"),
        ({"max_proofs": 0}, "at least 1"),
    ],
)
def test_unsafe_settings_are_refused(options, fault):
    with pytest.raises(ValueError, match=fault):
        Verifier(**{"issuer": VECTORS["issuer"], "audience": "urn:a"} | options)
