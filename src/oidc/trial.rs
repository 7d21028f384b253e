//! A sign-in that the console tries in a client's place: the real flow, with the console's page as
//! its redirect URI and no need of the client's secret.
//!
//! That URI is good only with a `state` that the console has sealed for this client and this
//! browser. The tokens are shown decoded, without their signatures, and are revoked at once.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::client_auth::ClientRequest;
use super::error::OAuthError;
use super::{AUTHORIZE, token};
use crate::audit::Event;
use crate::clients::{Client, Scope, Scopes};
use crate::clock::Span;
use crate::crypto::{self, Digest};
use crate::error::Result;
use crate::web::{self, Browser, Params};
use crate::{directory, grants};

pub const CALLBACK: &str = "/admin/trial";
const PURPOSE: &str = "a trial sign-in";
const OPEN_FOR: Span = Span::hours(1);

#[derive(Serialize, Deserialize)]
pub struct Trial {
    pub client_id: String,
    verifier: String,
}

impl Trial {
    /// The route of the authorization request. `more` are further parameters of it.
    pub fn begin(browser: &Browser, client: &Client, more: &[(&str, &str)]) -> Result<String> {
        let trial = Self {
            client_id: client.id.clone(),
            verifier: crypto::random_secret().expose().to_owned(),
        };
        let state = browser.seal(PURPOSE, &trial, browser.app.clock.now() + OPEN_FOR)?;
        let scope: Scopes = Scope::ALL
            .into_iter()
            .filter(|&scope| scope != Scope::OfflineAccess && client.may_have(scope))
            .collect();
        let params = [
            ("response_type", "code"),
            ("client_id", client.client_id()),
            ("redirect_uri", &browser.app.issuer.url(CALLBACK)),
            ("scope", &scope.to_string()),
            ("state", &state),
            ("code_challenge", &crypto::base64url(Digest::of(&trial.verifier))),
            ("code_challenge_method", "S256"),
        ];
        Ok(web::with_query(AUTHORIZE, &[&params, more].concat()))
    }

    pub fn of(browser: &Browser, state: Option<&str>) -> Option<Self> {
        browser.unseal(PURPOSE, state?)
    }

    /// The decoded tokens, or what the token endpoint says is wrong.
    pub async fn redeem(&self, browser: &Browser, code: &str) -> Result<Value, String> {
        self.tokens(browser, code)
            .await
            .map_err(|error| format!("{}: {}", error.code, error.description))
    }

    async fn tokens(&self, browser: &Browser, code: &str) -> Result<Value, OAuthError> {
        let (app, redirect_uri) = (&browser.app, browser.app.issuer.url(CALLBACK));
        let form = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &redirect_uri),
            ("code_verifier", &self.verifier),
        ];
        let params = Params::parse(
            form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish().as_bytes(),
        );
        let request =
            ClientRequest::on_behalf(app, &browser.caller, &self.client_id, params).await?;
        let found =
            grants::find_code(&mut app.db.reader(), &request.params.secret("code"), request.now)
                .await?;
        let tokens = json!(token::grant(&request).await?);
        if let Some(found) = found {
            let mut change = app.begin(&request.caller).await?;
            grants::revoke(
                &mut change,
                &found.grant,
                Event::new("grant_revoked").detail("reason", "trial"),
            )
            .await?;
            directory::commit(change).await?;
        }
        Ok(
            json!({ "access_token": decoded(&tokens["access_token"]), "id_token": decoded(&tokens["id_token"]) }),
        )
    }
}

fn decoded(token: &Value) -> Option<Value> {
    let mut parts = token
        .as_str()?
        .split('.')
        .map(|part| serde_json::from_slice::<Value>(&crypto::from_base64url(part)?).ok());
    Some(json!({ "header": parts.next()?, "claims": parts.next()? }))
}
