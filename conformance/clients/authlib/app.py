"""A Flask application that signs in with Authlib."""

import os
import secrets
from typing import Any

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask, Response, redirect, session, url_for
from flask.typing import ResponseReturnValue

app = Flask(__name__)
app.config.update(SECRET_KEY=secrets.token_bytes(), SESSION_COOKIE_SAMESITE="Lax")

wardkey = OAuth(app).register(  # type: ignore[no-untyped-call]
    "wardkey",
    server_metadata_url=f"{os.environ['ISSUER']}/.well-known/openid-configuration",
    client_id="authlib",
    client_secret=os.environ["CLIENT_SECRET"],
    client_kwargs={"scope": "openid profile email", "code_challenge_method": "S256"},
)

# The browser can read Flask's session, so that holds only a key to this.
tokens: dict[str, dict[str, Any]] = {}


def current_token() -> dict[str, Any] | None:
    return tokens.get(session.get("id", ""))


def forget() -> None:
    tokens.pop(session.get("id", ""), None)
    session.clear()


@app.get("/")
def home() -> ResponseReturnValue:
    text = f"Signed in as {session['name']}" if current_token() else "Signed out"
    return Response(text, mimetype="text/plain")


@app.get("/login")
def login() -> ResponseReturnValue:
    response: Response = wardkey.authorize_redirect(url_for("callback", _external=True))
    return response


@app.get("/callback")
def callback() -> ResponseReturnValue:
    token = wardkey.authorize_access_token()
    # token["userinfo"] holds the ID token's claims, and the name is not among them.
    session.update(id=secrets.token_urlsafe(), name=wardkey.userinfo(token=token)["name"])
    tokens[session["id"]] = token
    return redirect("/")


@app.get("/invoices")
def invoices() -> ResponseReturnValue:
    if not (token := current_token()):
        return redirect("/")
    answer = wardkey.get(f"{os.environ['BILLING_URL']}/invoices", token=token)
    return Response(answer.text, mimetype="text/plain")


@app.get("/refresh")
def refresh() -> ResponseReturnValue:
    if token := current_token():
        try:
            token |= wardkey.fetch_access_token(
                grant_type="refresh_token", refresh_token=token["refresh_token"]
            )
        except OAuthError as error:
            if error.error != "invalid_grant":
                raise
            forget()
    return redirect("/")


@app.get("/logout")
def logout() -> ResponseReturnValue:
    if not (token := current_token()):
        return redirect("/")
    forget()
    response: Response = wardkey.logout_redirect(
        post_logout_redirect_uri=url_for("home", _external=True), id_token_hint=token["id_token"]
    )
    return response


if __name__ == "__main__":
    app.run("127.0.0.1", int(os.environ["PORT"]))
