"""A guard for FastAPI."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer

from ._access import Access, spellings
from ._refusal import Refusal, admit
from ._verifier import Verifier

# Only puts the scheme into the application's OpenAPI description.
_SCHEME = HTTPBearer(scheme_name="Wardkey", bearerFormat="JWT", auto_error=False)


def guard(verifier: Verifier, permission: str | None = None) -> Callable[..., Access]:
    """A dependency that gives the `Access`, or answers 401, 403 or 503."""
    if permission is not None:
        spellings(permission)

    # Not async: FastAPI then runs it in a thread, where the first request may wait for the keys.
    def dependency(request: Request, _: Annotated[object, Depends(_SCHEME)]) -> Access:
        outcome = admit(verifier, request.headers.get("Authorization", ""), permission)
        if isinstance(outcome, Refusal):
            raise HTTPException(outcome.status, outcome.body, outcome.headers)
        return outcome

    return dependency
