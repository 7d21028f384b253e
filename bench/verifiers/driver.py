"""The Python verifier's side of the benchmark."""

import os
import statistics
import sys
import time
import timeit

import jwt

from wardkey import InvalidToken, Verifier

BATCHES, BATCH = 301, 20
issuer, audience = os.environ["ISSUER"], os.environ["AUDIENCE"]
verifier = Verifier(issuer, audience)


def watch(token: str) -> None:
    print("ok", flush=True)
    try:
        while verifier.verify(token):
            time.sleep(0.002)
    except InvalidToken as error:
        print(error.reason, flush=True)


def cost(token: str) -> None:
    key = jwt.PyJWKClient(f"{issuer}/jwks").get_signing_key_from_jwt(token)
    works = [
        lambda: verifier.verify(token).can("clients.view"),
        lambda: jwt.decode(token, key, ["ES256"], issuer=issuer, audience=audience),
    ]
    batches = [[timeit.timeit(work, number=BATCH) for work in works] for _ in range(BATCHES)]
    medians = map(statistics.median, zip(*batches, strict=True))
    print(*(median / BATCH * 1e6 for median in medians), flush=True)


for line in sys.stdin:
    command, token = line.split()
    verifier.verify(token)
    (watch if command == "watch" else cost)(token)
