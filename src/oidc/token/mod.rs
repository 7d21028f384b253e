//! The token endpoint. It owns the shared phases; each grant type is one file.
//!
//! A grant validates, signs, and only then spends: a request that fails costs the client nothing.

mod client_credentials;
mod code;
mod refresh;

use axum::Json;
use axum::http::header::PRAGMA;
use axum::response::IntoResponse;
use serde::Serialize;

use super::access_token::{self, Bearer};
use super::client_auth::ClientRequest;
use super::error::{OAuthError, refuse_repeated, required};
use super::id_token::{self, Contents};
use super::member::Member;
use super::resource;
use crate::audit::Event;
use crate::clients::{GrantType, Scope, Scopes};
use crate::clock::Span;
use crate::directory::{self, own};
use crate::error::Result;
use crate::grants::{self, Grant, RefreshToken};
use crate::input;

#[derive(Serialize)]
pub(super) struct Tokens {
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<Scopes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
    /// In seconds: how long the sign-in lasts without a refresh, and how early to warn of its end.
    #[serde(skip_serializing_if = "Option::is_none")]
    idle_timeout: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    idle_warning: Option<i64>,
}

pub async fn issue(request: ClientRequest) -> Result<impl IntoResponse, OAuthError> {
    Ok(([(PRAGMA, "no-cache")], Json(grant(&request).await?)))
}

pub(super) async fn grant(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let params = &request.params;
    refuse_repeated(
        params,
        &[
            "grant_type",
            "code",
            "redirect_uri",
            "code_verifier",
            "refresh_token",
            "scope",
            "tenant",
        ],
    )?;
    let name = required(params, "grant_type")?;
    let grant_type: GrantType = input::parse(&name.into()).map_err(|_| {
        OAuthError::new(
            "unsupported_grant_type",
            "grant_type must be authorization_code, refresh_token or client_credentials",
        )
    })?;
    if !request.client().may_use(grant_type) {
        return Err(OAuthError::new(
            "unauthorized_client",
            format!("the client's grant_types do not include {name}"),
        ));
    }
    match grant_type {
        GrantType::AuthorizationCode => code::redeem(request).await,
        GrantType::RefreshToken => refresh::redeem(request).await,
        GrantType::ClientCredentials => client_credentials::issue(request),
    }
}

impl Tokens {
    fn new(request: &ClientRequest, bearer: &Bearer<'_>) -> Result<Self, OAuthError> {
        // Leaving `scope` out says that all that was asked for was given (RFC 6749 §5.1).
        let may_have_asked = bearer.grant.is_some() || request.params.get("scope").is_some();
        let (policy, now) = (&request.snapshot.catalog.policy, request.now);
        Ok(Self {
            access_token: access_token::sign(&request.app, &request.snapshot, bearer, request.now)?,
            token_type: "Bearer",
            expires_in: bearer.expiry(policy.access_token_ttl, policy, now).as_secs()
                - now.as_secs(),
            scope: may_have_asked.then(|| bearer.scope.clone()),
            id_token: None,
            refresh_token: None,
            idle_timeout: None,
            idle_warning: None,
        })
    }

    /// Tokens for a user's grant, from the user, the roles and the client as they are now.
    async fn for_grant(
        request: &ClientRequest,
        grant: &Grant,
        scope: &Scopes,
        nonce: Option<&str>,
    ) -> Result<(Self, Member), OAuthError> {
        let ClientRequest { app, snapshot, params, now, .. } = request;
        let client = request.client();
        if params.get("tenant").is_some_and(|tenant| Some(tenant) != grant.tenant.as_deref()) {
            return Err(OAuthError::invalid_request(
                "the grant is bound to another tenant; ask for a new authorization",
            ));
        }
        let modules = resource::of_grant(&snapshot.catalog, client, grant);
        let modules = &resource::narrow(modules, params, &app.issuer)?;
        let member = member_of(request, grant).await?;

        let scope = &scope.iter().filter(|&scope| client.may_have(scope)).collect();
        let (membership, instance_admin) = (member.membership.as_ref(), member.user.instance_admin);
        let bearer =
            Bearer { client, grant: Some(grant), membership, instance_admin, scope, modules };
        let (mut tokens, policy) = (Self::new(request, &bearer)?, &snapshot.catalog.policy);
        if !grant.terms.scope.has(Scope::OfflineAccess) && !grant.authentication.is_demo() {
            let own = snapshot.catalog.policy_for(&member.memberships);
            tokens.idle_timeout = own.session_idle_timeout.if_set().map(Span::as_secs);
            tokens.idle_warning = tokens.idle_timeout.map(|_| own.session_idle_warning.as_secs());
        }
        if scope.has(Scope::OpenId) {
            let contents = Contents {
                client,
                grant,
                member: &member,
                scope,
                nonce,
                access_token: &tokens.access_token,
                expires_at: bearer.expiry(policy.id_token_ttl, policy, *now),
            };
            tokens.id_token = Some(id_token::sign(app, snapshot, &contents, *now)?);
        }
        Ok((tokens, member))
    }

    fn with_refresh_token(self, token: Option<&RefreshToken>) -> Self {
        Self { refresh_token: token.map(|token| token.text().expose().to_owned()), ..self }
    }
}

/// An offline grant may never pass the login page again, so its use also begins a grace period.
pub(super) async fn member_of(
    request: &ClientRequest,
    grant: &Grant,
) -> Result<Member, OAuthError> {
    let ClientRequest { app, snapshot, caller, now, .. } = request;
    let load = async || {
        let member = Member::of_grant(&mut app.db.reader(), &snapshot.catalog, grant, *now).await?;
        member.ok_or_else(|| {
            OAuthError::invalid_grant("the user no longer has access, or must sign in again")
        })
    };
    let member = load().await?;
    if !member.awaits_grace_period(&snapshot.catalog, &grant.authentication) {
        return Ok(member);
    }
    let mut change = app.begin(&caller.acting_as(member.user.as_actor())).await?;
    own::start_grace_period(&mut change, &snapshot.catalog, &member.user.id).await?;
    directory::commit(change).await?;
    load().await
}

/// Ends a grant whose code or refresh token came a second time. This commits, although the request fails.
async fn revoke_replayed(request: &ClientRequest, grant: &Grant, event_type: &str) -> Result<()> {
    let mut change = request.app.begin(&request.caller).await?;
    grants::revoke(&mut change, grant, Event::new(event_type).warning()).await?;
    directory::commit(change).await
}
