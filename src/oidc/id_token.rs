//! ID tokens (OIDC Core §2), and their second use as `id_token_hint`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::access_token::SignIn;
use super::member::Member;
use super::user_claims;
use crate::app::{App, Snapshot};
use crate::clients::{Client, Scope, Scopes};
use crate::clock::Timestamp;
use crate::crypto::jws;
use crate::error::Result;
use crate::grants::Grant;

const TYPE: &str = "JWT";

#[derive(Serialize, Deserialize)]
pub struct IdToken {
    iss: String,
    pub sub: String,
    pub aud: String,
    iat: i64,
    exp: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonce: Option<String>,
    at_hash: String,
    #[serde(flatten)]
    pub sign_in: SignIn,
    #[serde(flatten)]
    about_the_user: Map<String, Value>,
}

pub struct Contents<'a> {
    pub client: &'a Client,
    pub subject: &'a str,
    pub grant: &'a Grant,
    pub member: &'a Member,
    pub scope: &'a Scopes,
    pub nonce: Option<&'a str>,
    pub access_token: &'a str,
    pub expires_at: Timestamp,
}

pub fn sign(
    app: &App,
    snapshot: &Snapshot,
    contents: &Contents<'_>,
    now: Timestamp,
) -> Result<String> {
    let Contents { client, subject, grant, member, scope, nonce, access_token, expires_at } =
        *contents;
    let algorithm = client.id_token_signed_response_alg;
    // In the code flow the standard scopes' claims belong to userinfo (OIDC Core §5.4).
    let scope: Scopes = scope.iter().filter(|&scope| scope == Scope::Roles).collect();
    let claims = IdToken {
        iss: app.issuer.as_str().to_owned(),
        sub: subject.to_owned(),
        aud: client.client_id().to_owned(),
        iat: now.as_secs(),
        exp: expires_at.as_secs(),
        nonce: nonce.map(str::to_owned),
        at_hash: algorithm.half_hash(access_token),
        sign_in: SignIn::of(grant),
        about_the_user: user_claims::of(
            member,
            &snapshot.catalog.access,
            &scope,
            &grant.terms.id_token_claims,
        ),
    };
    snapshot.keys.signer(algorithm, now)?.sign(TYPE, &claims)
}

/// An ID token of this issuer. As a hint it may have expired (RP-Initiated Logout §2).
pub fn read_hint(app: &App, snapshot: &Snapshot, token: &str) -> Option<IdToken> {
    jws::verify::<IdToken>(token, TYPE, snapshot.keys.all())
        .filter(|claims| claims.iss == app.issuer.as_str())
}
