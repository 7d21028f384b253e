"""A guard for Django."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from urllib.parse import quote

from asgiref.sync import iscoroutinefunction, sync_to_async
from django.http import HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt

from ._access import Access, spellings
from ._refusal import Dpop, Refusal, admit
from ._verifier import Verifier

_View = TypeVar("_View", bound=Callable[..., Any])


class GuardedRequest(HttpRequest):
    """The type of the request that a guarded view gets."""

    access: Access


def guard(verifier: Verifier, permission: str | None = None) -> Callable[[_View], _View]:
    """Decorates a view, which then has `request.access`. Otherwise it answers 401, 403 or 503.

    The view needs no CSRF token, since a browser never sends a bearer token by itself.
    """
    if permission is not None:
        spellings(permission)

    def refusal(request: HttpRequest) -> JsonResponse | None:
        authorization = request.headers.get("Authorization", "")
        outcome = admit(verifier, authorization, permission, lambda: _dpop_of(request))
        if isinstance(outcome, Refusal):
            return JsonResponse(outcome.body, status=outcome.status, headers=outcome.headers)
        cast(GuardedRequest, request).access = outcome
        return None

    def decorate(view: _View) -> _View:
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            return refusal(request) or view(request, *args, **kwargs)

        async def guarded_async(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            refused = await sync_to_async(refusal, thread_sensitive=False)(request)
            return refused or await view(request, *args, **kwargs)

        chosen = guarded_async if iscoroutinefunction(view) else guarded
        return cast(_View, csrf_exempt(wraps(view)(chosen)))

    return decorate


def _dpop_of(request: HttpRequest) -> Dpop:
    # Django has joined repeated headers with commas, and decoded the path.
    return Dpop(request.headers.get("DPoP", ""), request.method or "", quote(request.path))
