//! A token as it comes to one of Wardkey's own resources: as a bearer's, or with a DPoP proof.

use axum::http::request::Parts;

use super::access_token::{self, AccessToken};
use super::dpop::{self, Proof};
use super::error::OAuthError;
use crate::app::{App, Snapshot};
use crate::clock::Span;
use crate::db::Conn;
use crate::error::Result;
use crate::ratelimit::{Limit, Source};
use crate::secret::Secret;
use crate::web;

/// For each grant of a self-registered client, and for all demo visitors together.
const PROOFS: Limit = Limit { name: "stored proofs", most: 600, per: Span::minutes(1) };

#[derive(Clone)]
pub struct Presented {
    pub token: Secret,
    /// The thumbprint of the key whose possession has been proved.
    key: Option<String>,
}

impl Presented {
    pub fn bearer(token: &str) -> Self {
        Self { token: Secret::new(token), key: None }
    }

    /// From the `Authorization` header. It spends the proof.
    pub async fn read(app: &App, parts: &Parts) -> Result<Option<Self>, OAuthError> {
        match web::authorization(&parts.headers, "DPoP") {
            Some(token) => Box::pin(Self::prove(app, parts, token))
                .await
                .map(Some)
                .map_err(OAuthError::of_dpop_resource),
            None => Ok(web::authorization(&parts.headers, "Bearer").map(Self::bearer)),
        }
    }

    async fn prove(app: &App, parts: &Parts, token: &str) -> Result<Self, OAuthError> {
        let proof = Proof::read(app, parts, Some(token))?;
        let proof = proof.ok_or_else(|| dpop::refused("is missing"))?;
        let presented = Self { token: Secret::new(token), key: Some(proof.key.clone()) };
        // Checked first, so that only the holder of a token can have a proof stored.
        let snapshot = app.snapshot().await?;
        let Some(claims) = presented.verify(app, &snapshot, &mut app.db.reader()).await? else {
            let fault = "the access token has expired, is revoked, or is not bound to this key";
            return Err(OAuthError::new("invalid_token", fault));
        };
        if claims.demo || claims.is_of_self_registered(&snapshot.catalog) {
            let holder = if claims.demo { "" } else { &claims.gid };
            app.limiter.count(PROOFS, Source::about(None, holder), app.clock.now()).await?;
        }
        proof.spend(app).await.map(|_| presented)
    }

    /// As [`access_token::verify`]. A bound token counts only with its key, and no other with one.
    pub async fn verify(
        &self,
        app: &App,
        snapshot: &Snapshot,
        conn: &mut Conn,
    ) -> Result<Option<AccessToken>> {
        let claims = access_token::verify(app, snapshot, conn, self.token.expose()).await?;
        Ok(claims.filter(|claims| claims.cnf.as_ref().map(|cnf| &cnf.jkt) == self.key.as_ref()))
    }
}
