//! The token endpoint. It owns the shared phases; each grant type is one file.
//!
//! A grant validates, signs, and only then spends: a request that fails costs the client nothing.

mod client_credentials;
mod code;
mod device;
mod exchange;
mod refresh;

use axum::extract::{FromRequest, Request, State};
use axum::http::HeaderValue;
use axum::http::header::PRAGMA;
use axum::response::Response;
use serde::de::value::StrDeserializer;
use serde::{Deserialize, Serialize, Serializer, ser};
use serde_json::value::RawValue;

use super::access_token::{self, AccessToken, Bearer, Confirmation};
use super::client_auth::ClientRequest;
use super::error::{OAuthError, refuse_repeated, required};
use super::id_token::{self, Contents};
use super::member::Member;
use super::{dpop, resource, subject};
use crate::app::App;
use crate::audit::Event;
use crate::clients::{GrantType, Scope, Scopes};
use crate::clock::Span;
use crate::directory::{self, own};
use crate::error::Result;
use crate::grants::{self, Grant, RefreshToken};
use crate::web::{self, Params};

const UNKNOWN_GRANT: &str = "unknown";

#[derive(Serialize)]
pub(super) struct Tokens {
    #[serde(serialize_with = "unescaped")]
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    issued_token_type: Option<&'static str>,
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

/// serde_json checks a string eight bytes at a time, but escapes it byte by byte.
fn unescaped<S: Serializer>(jwt: &str, serializer: S) -> Result<S::Ok, S::Error> {
    let quoted = RawValue::from_string(["\"", jwt, "\""].concat());
    quoted.map_err(ser::Error::custom)?.serialize(serializer)
}

pub async fn issue(State(app): State<App>, request: Request) -> Result<Response, OAuthError> {
    let mut label = UNKNOWN_GRANT;
    let tokens = async {
        let request = ClientRequest::from_request(request, &app).await?;
        let grant_type = grant_type(&request.params);
        label = grant_type.map_or(UNKNOWN_GRANT, label_of);
        if request.client().needs_dpop() && request.dpop_key.is_none() {
            return Err(dpop::refused("is required of this client"));
        }
        grant_of_type(&request, grant_type).await
    };
    let tokens = tokens.await;
    app.metrics.token_request(label, tokens.as_ref().map_or_else(|fault| fault.code, |_| "issued"));
    let mut response = web::json(&tokens?);
    response.headers_mut().insert(PRAGMA, const { HeaderValue::from_static("no-cache") });
    Ok(response)
}

fn grant_type(params: &Params) -> Option<GrantType> {
    let name = params.get("grant_type")?;
    GrantType::deserialize(StrDeserializer::<serde::de::value::Error>::new(name)).ok()
}

fn label_of(grant_type: GrantType) -> &'static str {
    match grant_type {
        GrantType::AuthorizationCode => "authorization_code",
        GrantType::RefreshToken => "refresh_token",
        GrantType::ClientCredentials => "client_credentials",
        GrantType::DeviceCode => "device_code",
        GrantType::TokenExchange => "token_exchange",
    }
}

pub(super) async fn grant(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    grant_of_type(request, grant_type(&request.params)).await
}

async fn grant_of_type(
    request: &ClientRequest,
    grant_type: Option<GrantType>,
) -> Result<Tokens, OAuthError> {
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
            "device_code",
            "subject_token",
            "subject_token_type",
            "requested_token_type",
        ],
    )?;
    let name = required(params, "grant_type")?;
    let grant_type = grant_type.ok_or_else(|| {
        OAuthError::new(
            "unsupported_grant_type",
            "grant_type must be one of discovery's grant_types_supported",
        )
    })?;
    if !request.client().may_use(grant_type) {
        return Err(OAuthError::new(
            "unauthorized_client",
            format!("the client's grant_types do not include {name}"),
        ));
    }
    // Boxed, so that no request carries the room for every grant.
    match grant_type {
        GrantType::AuthorizationCode => Box::pin(code::redeem(request)).await,
        GrantType::RefreshToken => Box::pin(refresh::redeem(request)).await,
        GrantType::ClientCredentials => client_credentials::issue(request),
        GrantType::DeviceCode => Box::pin(device::redeem(request)).await,
        GrantType::TokenExchange => Box::pin(exchange::trade(request)).await,
    }
}

impl Tokens {
    fn new(request: &ClientRequest, bearer: &Bearer<'_>) -> Result<Self, OAuthError> {
        let claims = access_token::claims(&request.app, &request.snapshot, bearer, request.now);
        Self::with_claims(request, claims)
    }

    fn with_claims(request: &ClientRequest, mut claims: AccessToken) -> Result<Self, OAuthError> {
        claims.cnf = request.dpop_key.clone().map(|jkt| Confirmation { jkt });
        // Leaving `scope` out says that all that was asked for was given (RFC 6749 §5.1).
        let may_have_asked = claims.sign_in.is_some() || request.params.has("scope");
        Ok(Self {
            access_token: access_token::sign(
                &request.snapshot,
                request.client(),
                &claims,
                request.now,
            )?,
            token_type: claims.token_type(),
            expires_in: claims.exp - claims.iat,
            issued_token_type: None,
            scope: may_have_asked.then_some(claims.scope),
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
        require_same_tenant(params, grant.tenant.as_deref())?;
        let modules = resource::of_grant(&snapshot.catalog, client, grant);
        let modules = &resource::narrow(modules, params, &app.issuer)?;
        let subject = &subject::of(app, &request.caller, client, &grant.user_id).await?;
        let member = member_of(request, grant).await?;

        let scope = &scope.iter().filter(|&scope| client.may_have(scope)).collect();
        let (membership, instance_admin) = (member.membership.as_ref(), member.user.instance_admin);
        let bearer = Bearer {
            client,
            subject,
            grant: Some(grant),
            membership,
            instance_admin,
            scope,
            modules,
        };
        let (mut tokens, policy) = (Self::new(request, &bearer)?, &snapshot.catalog.policy);
        if !grant.terms.scope.has(Scope::OfflineAccess) && !grant.authentication.is_demo() {
            let own = snapshot.catalog.policy_for(&member.memberships);
            tokens.idle_timeout = own.session_idle_timeout.if_set().map(Span::as_secs);
            tokens.idle_warning = tokens.idle_timeout.map(|_| own.session_idle_warning.as_secs());
        }
        if scope.has(Scope::OpenId) {
            let contents = Contents {
                client,
                subject,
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

fn require_same_tenant(params: &Params, own: Option<&str>) -> Result<(), OAuthError> {
    if params.get("tenant").is_some_and(|tenant| Some(tenant) != own) {
        let fault = "the grant is bound to another tenant; ask for a new authorization";
        return Err(OAuthError::invalid_request(fault));
    }
    Ok(())
}

/// The `scope` parameter, which can only narrow what was granted.
fn narrowed_scope(granted: &Scopes, params: &Params) -> Result<Scopes, OAuthError> {
    let Some(requested) = params.get("scope").map(Scopes::parse) else {
        return Ok(granted.clone());
    };
    if let Some(scope) = requested.iter().find(|&scope| !granted.has(scope)) {
        let fault = format!("the scope {} was not granted", scope.name());
        return Err(OAuthError::new("invalid_scope", fault));
    }
    Ok(requested)
}

/// Refuses a request that lacks a proof by the key to which its code or refresh token is bound.
fn require_key(request: &ClientRequest, bound_to: Option<&String>) -> Result<(), OAuthError> {
    match bound_to {
        Some(key) if request.dpop_key.as_ref() != Some(key) => {
            Err(dpop::refused("must be by the key to which the grant is bound"))
        }
        _ => Ok(()),
    }
}

/// A public client's refresh tokens are bound to its DPoP key (RFC 9449 §5). Another client's are
/// bound by its authentication, so it may change its key.
fn key_to_bind(request: &ClientRequest, grant: &Grant) -> Option<String> {
    let is_unbound = request.client().is_public() && grant.terms.dpop_key.is_none();
    request.dpop_key.clone().filter(|_| is_unbound)
}

/// An offline grant may never pass the login page again, so its use also begins a grace period.
pub(super) async fn member_of(
    request: &ClientRequest,
    grant: &Grant,
) -> Result<Member, OAuthError> {
    let ClientRequest { app, snapshot, caller, now, .. } = request;
    let load = async || {
        let member = Member::of_grant(app, &snapshot.catalog, grant, *now).await?;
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
