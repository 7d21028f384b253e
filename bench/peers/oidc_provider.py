"""The npm package oidc-provider, in memory."""

import json
import os
from pathlib import Path

from . import fixture
from .fixture import CREDENTIAL_WORKS, GRANT_WORKS
from .processes import run
from .server import DISCOVERY, Server

PACKAGE = Path(__file__).resolve().parent / "oidc-provider"
INSTALLED = PACKAGE / "node_modules/oidc-provider/package.json"


class OidcProvider(Server):
    # It leaves passwords to its user, so a sign-in would measure the benchmark's own code.
    works = CREDENTIAL_WORKS + GRANT_WORKS
    restarts = 3
    warm_up_seconds = 10.0
    # Its userinfo and introspection refuse JWT access tokens.
    opaque_after_sign_in = True
    names_resource = True

    def version(self) -> str:
        node = run([self.rig.node, "--version"]).strip()
        return f"oidc-provider {json.loads(INSTALLED.read_text())['version']} on Node {node}"

    def prepare(self) -> None:
        if not INSTALLED.exists():
            run(["npm", "ci", "--no-audit", "--no-fund"], cwd=PACKAGE)

    def set_up(self) -> None:
        directory = {
            "issuer": self.origin,
            "audience": fixture.AUDIENCE,
            "claims": {"roles": [fixture.ROLE], "permissions": fixture.PERMISSIONS},
            "webClient": fixture.WEB_CLIENT,
            "redirectUri": fixture.REDIRECT_URI,
            "clientSecret": fixture.CLIENT_SECRET,
            "password": fixture.PASSWORD,
            "tokenSeconds": fixture.TOKEN_SECONDS,
            "machines": [machine for work in CREDENTIAL_WORKS for machine in self.machines(work)],
            "people": [self.person(number) for number in range(self.size.users)],
        }
        (self.folder / "directory.json").write_text(json.dumps(directory))

    def start_empty(self) -> float:
        return self.start()

    def start(self) -> float:
        environment = dict(os.environ) | {"NODE_ENV": "production"}
        return self.launch([self.rig.node, PACKAGE / "server.mjs"], DISCOVERY, environment)
