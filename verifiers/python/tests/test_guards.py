from typing import Annotated

import httpx
import pytest
from asgiref.sync import async_to_sync
from django.conf import settings
from django.http import JsonResponse
from django.test import RequestFactory
from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient
from world import World, proof_of, token_of

import wardkey.django
import wardkey.fastapi
from wardkey import Access

GOOD = token_of("permissions and reaches")
EXPIRED = 'Bearer error="invalid_token", error_description="the token has expired"'
LACKING = 'Bearer error="insufficient_scope", error_description="this needs the permission a.b"'
BAD_PROOF = '401 DPoP error="invalid_dpop_proof"'
ALGS = 'algs="ES256 PS256 EdDSA Ed25519"'
settings.configure()


def in_fastapi(verifier, permission, headers, path="/"):
    app, api = FastAPI(), FastAPI()
    app.mount("/api", api)

    @app.get("/")
    @api.get("/{rest}")
    def view(access: Annotated[Access, Depends(wardkey.fastapi.guard(verifier, permission))]):
        return {"user": access.subject}

    assert app.openapi()["paths"]["/"]["get"]["security"] == [{"Wardkey": []}]
    return TestClient(app).get(path, headers=headers)


def in_django(verifier, permission, headers, path="/"):
    @wardkey.django.guard(verifier, permission)
    def view(request):
        return JsonResponse({"user": request.access.subject})

    return view(RequestFactory().get(path, headers=headers))


def in_async_django(verifier, permission, headers, path="/"):
    @wardkey.django.guard(verifier, permission)
    async def view(request):
        return JsonResponse({"user": request.access.subject})

    return async_to_sync(view)(RequestFactory().get(path, headers=headers))


pytestmark = pytest.mark.parametrize("call", [in_fastapi, in_django, in_async_django])


@pytest.mark.parametrize(
    ("permission", "authorization", "status", "challenge"),
    [
        ("a.mine", f"bearer {GOOD}", 200, None),
        (None, f"Bearer {GOOD}", 200, None),
        ("a.mine", "", 401, "Bearer"),
        ("a.mine", "Basic YTpi", 401, "Bearer"),
        ("a.mine", f"Bearer {token_of('expired: at exp')}", 401, EXPIRED),
        ("a.b", f"Bearer {GOOD}", 403, LACKING),
    ],
    ids=["held", "any", "nothing", "basic", "expired", "lacking"],
)
def test_answers_as_rfc_6750_says(call, permission, authorization, status, challenge):
    response = call(World().verifier(), permission, {"Authorization": authorization})
    assert (response.status_code, response.headers.get("WWW-Authenticate")) == (status, challenge)
    assert (b'"pat"' in response.content) == (status == 200)


def test_an_outage_is_a_503(call):
    verifier = World({"now": 0, "serve": {}}).verifier()
    response = call(verifier, "a.mine", {"Authorization": f"Bearer {GOOD}"})
    assert (response.status_code, response.headers["Retry-After"]) == (503, "5")


def test_a_mistyped_reach_fails_at_once(call):
    with pytest.raises(ValueError, match="is not resource.action"):
        call(World().verifier(), "a.mine:tema", {})


def test_a_proof_counts_once_whatever_host_is_named(call):
    verifier = World().verifier(max_proofs=1)
    assert told(call, verifier, "DPoP ok: ES256", scheme="dpop") == "200"
    assert told(call, verifier, "DPoP ok: ES256") == dpop_refusal("the proof has been used before")
    assert told(call, verifier, "DPoP ok: EdDSA") == "503"


def test_a_proof_matches_the_public_url_and_the_escaped_path(call):
    verifier = World().verifier(public_url="https://gate.example.com/billing")
    assert told(call, verifier, "a public URL with a prefix") == "200"
    path = "/api/%C3%A9~%40%2B%20%25"
    assert told(call, World().verifier(), "DPoP ok: other escapes", path=path) == "200"


@pytest.mark.parametrize(
    ("name", "changes", "start"),
    [
        ("DPoP ok: ES256", {"proofs": 0}, BAD_PROOF + ', error_description="the request needs'),
        ("DPoP ok: ES256", {"proofs": 2}, BAD_PROOF + ', error_description="the request needs'),
        ("DPoP ok: ES256", {"path": "/api/clients"}, BAD_PROOF),
        ("DPoP ok: ES256", {"permission": "a.b"}, '403 DPoP error="insufficient_scope"'),
        ("DPoP ok: ES256", {"scheme": "Bearer"}, '401 Bearer error="invalid_token"'),
        ("DPoP ok: a POST", {}, BAD_PROOF),
        ("DPoP wrong_request: another host", {}, BAD_PROOF),
        ("DPoP stale_proof: too old", {}, BAD_PROOF),
        ("DPoP not_bound: a bearer token", {}, '401 DPoP error="invalid_token"'),
        ("DPoP wrong_key: another key", {}, '401 DPoP error="invalid_token"'),
    ],
)
def test_refuses_as_rfc_9449_says(call, name, changes, start):
    answer = told(call, World().verifier(), name, **changes)
    assert answer.startswith(start) and answer.endswith(ALGS)


def dpop_refusal(description):
    return f'{BAD_PROOF}, error_description="{description}", {ALGS}'


def told(
    call, verifier, name, scheme="DPoP", proofs=1, permission="a.mine", path="/api/invoices?a=1"
):
    host = "other.example.com"
    headers = [
        ("Authorization", f"{scheme} {token_of(name)}"),
        ("Host", host),
        ("X-Forwarded-Host", host),
    ]
    headers += [("DPoP", proof_of(name))] * proofs
    # A WSGI server joins repeated headers, as httpx does here.
    given = headers if call is in_fastapi else dict(httpx.Headers(headers))
    response = call(verifier, permission, given, path)
    return f"{response.status_code} {response.headers.get('WWW-Authenticate', '')}".strip()
