"""The benchmark's directory in Keycloak's terms."""

import json
import uuid
from typing import Any

from . import fixture
from .fixture import SMALL, Person

REALM = "bench"
DAY = 86_400
Document = dict[str, Any]


def machine_subject(client_id: str) -> str:
    """Keycloak's `sub` for a machine client is the id of its service account."""
    return str(uuid.uuid5(uuid.NAMESPACE_URL, client_id))


def client(client_id: str, algorithm: str, **own: object) -> Document:
    # Introspection answers a client only about tokens that name it as an audience.
    audiences = [fixture.AUDIENCE] + [client_id] * (client_id == fixture.WEB_CLIENT)
    claims = {"access.token.claim": "true", "introspection.token.claim": "true"}
    return {
        "clientId": client_id,
        "secret": fixture.CLIENT_SECRET,
        "attributes": {
            "access.token.signed.response.alg": algorithm,
            "id.token.signed.response.alg": "RS256",
        },
        "optionalClientScopes": [],
        "protocolMappers": [
            {
                "name": audience,
                "protocol": "openid-connect",
                "protocolMapper": "oidc-audience-mapper",
                "config": {"included.custom.audience": audience, **claims},
            }
            for audience in audiences
        ],
        **own,
    }


def realm() -> Document:
    """Each client has only the scopes that its claims need, since every mapper costs time."""
    machines = [
        (machine["client_id"], work.upper())
        for work in fixture.CREDENTIAL_WORKS
        for machine in SMALL.machines(work)
    ]
    web = client(
        fixture.WEB_CLIENT,
        "ES256",
        redirectUris=[fixture.REDIRECT_URI],
        defaultClientScopes=["basic", "roles", "email", "profile"],
    )
    as_machine = {
        "serviceAccountsEnabled": True,
        "standardFlowEnabled": False,
        "defaultClientScopes": ["basic", "roles"],
    }
    keys = {
        "rsa-generated": {"keySize": ["2048"], "algorithm": ["RS256"]},
        "ecdsa-generated": {"ecdsaEllipticCurveKey": ["P-256"]},
        "hmac-generated": {"algorithm": ["HS512"]},
        "aes-generated": {},
    }
    return {
        "realm": REALM,
        "enabled": True,
        "accessTokenLifespan": fixture.TOKEN_SECONDS,
        "ssoSessionIdleTimeout": DAY,
        "ssoSessionMaxLifespan": DAY,
        "revokeRefreshToken": True,
        "refreshTokenMaxReuse": 0,
        "roles": {"realm": [{"name": fixture.ROLE}]},
        "components": {
            "org.keycloak.keys.KeyProvider": [
                {"name": provider, "providerId": provider, "config": config}
                for provider, config in keys.items()
            ]
        },
        "clients": [web, *(client(name, algorithm, **as_machine) for name, algorithm in machines)],
        "users": [
            {
                "id": machine_subject(name),
                "username": f"service-account-{name}",
                "enabled": True,
                "serviceAccountClientId": name,
                "realmRoles": [fixture.ROLE],
            }
            for name, _ in machines
        ],
    }


def hash_cost(password_hash: str) -> dict[str, str]:
    """The `m`, `t` and `p` of a PHC string."""
    return dict(pair.split("=") for pair in password_hash.split("$")[3].split(","))


def user(person: Person, password_hash: str) -> Document:
    salt, value = (part + "=" * (-len(part) % 4) for part in password_hash.split("$")[4:])
    cost = hash_cost(password_hash)
    parameters = {
        "hashLength": ["32"],
        "memory": [cost["m"]],
        "type": ["id"],
        "version": ["1.3"],
        "parallelism": [cost["p"]],
    }
    scheme = {
        "algorithm": "argon2",
        "hashIterations": int(cost["t"]),
        "additionalParameters": parameters,
    }
    given, family = person["name"].split()
    return {
        "id": person["id"],
        "username": person["email"],
        "email": person["email"],
        "emailVerified": True,
        "enabled": True,
        "firstName": given,
        "lastName": family,
        "realmRoles": [fixture.ROLE],
        "credentials": [
            {
                "type": "password",
                "secretData": json.dumps({"value": value, "salt": salt}),
                "credentialData": json.dumps(scheme),
            }
        ],
    }
