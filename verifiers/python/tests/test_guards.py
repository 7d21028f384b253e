from typing import Annotated

import pytest
from asgiref.sync import async_to_sync
from django.conf import settings
from django.http import JsonResponse
from django.test import RequestFactory
from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient
from world import World, token_of

import wardkey.django
import wardkey.fastapi
from wardkey import Access

GOOD = token_of("permissions and reaches")
EXPIRED = 'Bearer error="invalid_token", error_description="the token has expired"'
LACKING = 'Bearer error="insufficient_scope", error_description="this needs the permission a.b"'
settings.configure()


def in_fastapi(verifier, permission, headers):
    app = FastAPI()

    @app.get("/")
    def view(access: Annotated[Access, Depends(wardkey.fastapi.guard(verifier, permission))]):
        return {"user": access.subject}

    assert app.openapi()["paths"]["/"]["get"]["security"] == [{"Wardkey": []}]
    return TestClient(app).get("/", headers=headers)


def in_django(verifier, permission, headers):
    @wardkey.django.guard(verifier, permission)
    def view(request):
        return JsonResponse({"user": request.access.subject})

    return view(RequestFactory().get("/", headers=headers))


def in_async_django(verifier, permission, headers):
    @wardkey.django.guard(verifier, permission)
    async def view(request):
        return JsonResponse({"user": request.access.subject})

    return async_to_sync(view)(RequestFactory().get("/", headers=headers))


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
