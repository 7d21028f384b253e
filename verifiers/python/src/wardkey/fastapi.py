"""A guard for FastAPI."""

from collections.abc import Callable
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer

from ._access import Access, spellings
from ._refusal import Dpop, Refusal, admit
from ._verifier import Verifier

# Only puts the scheme into the application's OpenAPI description.
_SCHEME = HTTPBearer(scheme_name="Wardkey", bearerFormat="JWT", auto_error=False)


def guard(verifier: Verifier, permission: str | None = None) -> Callable[..., Access]:
    """A dependency that gives the `Access`, or answers 401, 403 or 503."""
    if permission is not None:
        spellings(permission)

    # Not async: FastAPI then runs it in a thread, where the first request may wait for the keys.
    def dependency(request: Request, _: Annotated[object, Depends(_SCHEME)]) -> Access:
        authorization = request.headers.get("Authorization", "")
        outcome = admit(verifier, authorization, permission, lambda: _dpop_of(request))
        if isinstance(outcome, Refusal):
            raise HTTPException(outcome.status, outcome.body, outcome.headers)
        return outcome

    return dependency


def _dpop_of(request: Request) -> Dpop:
    # Not `request.url`, which is put together from the Host header.
    raw = request.scope.get("raw_path")
    path = quote(raw, safe="/%?") if raw else quote(request.scope["path"])
    return Dpop(",".join(request.headers.getlist("DPoP")), request.method, path)
