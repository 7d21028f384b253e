"""Wardkey's directory, and SQL that multiplies one of its users.

Wardkey itself stores the first user. The others are copies of that user's rows with another id,
name, address and tenant, so they have whatever columns this version writes.
"""

from collections.abc import Callable, Iterator
from typing import Any

from . import fixture
from .fixture import Size

STAGE = "CREATE TEMPORARY TABLE people (id TEXT, tenant TEXT, email TEXT, name TEXT)"
# With the column that holds the user's id.
TABLES = {
    "users": "id",
    "passwords": "user_id",
    "memberships": "user_id",
    "membership_roles": "user_id",
}


def directory(size: Size, password_hash: str) -> dict[str, Any]:
    def member_of(tenant: str | None) -> list[dict[str, Any]]:
        return [{"tenant": tenant, "roles": [fixture.ROLE]}]

    client: dict[str, Any] = {"secret": fixture.CLIENT_SECRET, "modules": ["billing"]}
    web: dict[str, Any] = {
        "id": fixture.WEB_CLIENT,
        "grant_types": ["authorization_code", "refresh_token"],
        "redirect_uris": [fixture.REDIRECT_URI],
    }
    machines = [
        {
            "id": machine["client_id"],
            "grant_types": ["client_credentials"],
            "access_token_signed_response_alg": work.upper(),
            "memberships": member_of(machine["tenant"]),
        }
        for work in fixture.CREDENTIAL_WORKS
        for machine in size.machines(work)
    ]
    model = size.person(size.users)
    permissions = {"permissions": fixture.PERMISSIONS}
    return {
        "preset": "standard",
        "policy": {"access_token_ttl": f"{fixture.TOKEN_SECONDS}s"},
        "modules": [{"id": "billing", "audience": fixture.AUDIENCE, **permissions}],
        "roles": [{"id": fixture.ROLE, "name": "Accountant", "level": 4, **permissions}],
        "tenants": [{"id": f"t{number}"} for number in range(size.tenants)],
        "clients": [client | own for own in [web, *machines]],
        "users": [
            {
                "email": model["email"],
                "email_verified": True,
                "name": model["name"],
                "password_hash": password_hash,
                "memberships": member_of(model["tenant"]),
            }
        ],
    }


def people(size: Size) -> Iterator[tuple[str, str | None, str, str]]:
    for person in map(size.person, range(size.users)):
        yield person["id"], person["tenant"], person["email"], person["name"]


def copies(size: Size, columns_of: Callable[[str], list[str]]) -> Iterator[str]:
    model = size.person(size.users)

    def personal(column: str) -> str:
        text = f"REPLACE(model.{column}, '{model['email']}', people.email)"
        text = f"REPLACE({text}, '{model['name']}', people.name)"
        return f"REPLACE({text}, '{model['name'].lower()}', LOWER(people.name))"

    values = {name: personal(name) for name in ("profile", "email_key", "search_text", "name_key")}
    values["tenant_id"] = "people.tenant"
    model_id = f"(SELECT id FROM users WHERE email_key = '{model['email']}')"
    for table, key in TABLES.items():
        columns, own = columns_of(table), values | {key: "people.id"}
        yield (
            f"INSERT INTO {table} ({', '.join(columns)}) "
            f"SELECT {', '.join(own.get(column, f'model.{column}') for column in columns)} "
            f"FROM {table} AS model CROSS JOIN people WHERE model.{key} = {model_id}"
        )
