//! Dynamic client registration (RFC 7591) and its management (RFC 7592).

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use serde_json::Value;

use super::error::OAuthError;
use super::{REGISTRATION, remote};
use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clients::{self, Client, SelfRegistered, initial_tokens, metadata, self_registered};
use crate::clock::Span;
use crate::db::Conn;
use crate::directory::{self, registration};
use crate::error::Error;
use crate::policy::Registration;
use crate::ratelimit::Limit;
use crate::secret::Secret;
use crate::{crypto, web};

const BY_ADDRESS: Limit = Limit { name: "registrations", most: 100, per: Span::days(1) };

pub async fn create(
    State(app): State<App>,
    caller: Caller,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Value>), OAuthError> {
    let invitation = web::authorization(&headers, "Bearer").map(Secret::new);
    let how =
        admit(&mut app.db.reader(), &app.snapshot().await?.catalog, invitation.as_ref()).await?;
    let id = format!("app-{}", crypto::base64url(crypto::random_bytes::<18>()));
    let client = metadata::read(&json_of(body).await?, &id, how, None).map_err(faulty)?;
    check(&app, &caller, &client).await?;

    let (mut change, catalog) = app.begin_with_catalog(&caller).await?;
    admit(&mut change, &catalog, invitation.as_ref()).await?;
    if let Some(invitation) = &invitation {
        initial_tokens::spend(&mut change, invitation).await?;
    }
    let token = crypto::random_secret();
    registration::save_own(&mut change, &catalog, client.clone(), Some(&token)).await??;
    commit(change).await?;
    let mut answer = describe(&app, &client, &token).await?;
    answer["client_id_issued_at"] = app.clock.now().as_secs().into();
    Ok((StatusCode::CREATED, answer))
}

async fn admit(
    conn: &mut Conn,
    catalog: &Catalog,
    invitation: Option<&Secret>,
) -> Result<SelfRegistered, OAuthError> {
    match (catalog.policy.client_registration, invitation) {
        (Registration::Closed, _) => Err(OAuthError::forbidden(
            "registration is closed; the policy's client_registration opens it",
        )),
        (Registration::Open, None) => Ok(SelfRegistered::Open),
        (_, Some(token)) if initial_tokens::is_usable(conn, token).await? => {
            Ok(SelfRegistered::Token)
        }
        _ => Err(OAuthError::new(
            "invalid_token",
            "the initial access token is missing, used up, expired or revoked",
        )),
    }
}

pub async fn read(
    State(app): State<App>,
    Path(id): Path<String>,
    headers: HeaderMap,
) -> Result<Json<Value>, OAuthError> {
    let catalog = app.snapshot().await?.catalog;
    let (client, token) = managed(&mut app.db.reader(), &catalog, &id, &headers).await?;
    describe(&app, client, &token).await
}

pub async fn replace(
    State(app): State<App>,
    Path(id): Path<String>,
    caller: Caller,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<Value>, OAuthError> {
    let catalog = app.snapshot().await?.catalog;
    let (old, token) = managed(&mut app.db.reader(), &catalog, &id, &headers).await?;
    let document = json_of(body).await?;
    let is_own =
        |secret: &str| catalog.client_secrets.verify(&id, &Secret::new(secret), app.clock.now());
    if document["client_id"] != id {
        return Err(faulty(Error::invalid("client_id", "must be that of the registration")));
    } else if !document["client_secret"].as_str().is_none_or(is_own) {
        return Err(faulty(Error::invalid("client_secret", "cannot be chosen")));
    }
    let read = |old: &Client| {
        let how = old.self_registered.unwrap_or(SelfRegistered::Open);
        metadata::read(&document, &id, how, Some(old)).map_err(faulty)
    };
    check(&app, &caller, &read(old)?).await?;

    let (mut change, catalog) = app.begin_with_catalog(&caller).await?;
    let client = read(managed(&mut change, &catalog, &id, &headers).await?.0)?;
    registration::save_own(&mut change, &catalog, client.clone(), Some(&token)).await??;
    commit(change).await?;
    describe(&app, &client, &token).await
}

pub async fn delete(
    State(app): State<App>,
    Path(id): Path<String>,
    caller: Caller,
    headers: HeaderMap,
) -> Result<StatusCode, OAuthError> {
    // Also before the change, whose lock a stranger must not be able to take.
    managed(&mut app.db.reader(), &app.snapshot().await?.catalog, &id, &headers).await?;
    let caller = caller.acting_as(Actor::Client { id: id.clone() });
    let (mut change, catalog) = app.begin_with_catalog(&caller).await?;
    managed(&mut change, &catalog, &id, &headers).await?;
    clients::delete(&mut change, &id).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// A client that does not exist gets the same answer as a wrong token (RFC 7592 §2.1).
async fn managed<'a>(
    conn: &mut Conn,
    catalog: &'a Catalog,
    id: &str,
    headers: &HeaderMap,
) -> Result<(&'a Client, Secret), OAuthError> {
    let token = Secret::new(web::authorization(headers, "Bearer").unwrap_or_default());
    match catalog.enabled_client(id) {
        Some(client) if self_registered::is_managed_with(conn, id, &token).await? => {
            Ok((client, token))
        }
        _ => Err(OAuthError::new("invalid_token", "the token manages no such registration")),
    }
}

/// What must hold for metadata that is new or has changed, and cannot be checked inside a change.
pub(super) async fn check(app: &App, caller: &Caller, client: &Client) -> Result<(), OAuthError> {
    if client.is_strangers() {
        app.limiter.count(BY_ADDRESS, caller.address, app.clock.now()).await?;
    }
    let Some(url) = &client.sector_identifier_uri else { return Ok(()) };
    let answer = remote::get(app, caller, url, remote::MAX_BYTES).await;
    let listed = answer.map(|answer| serde_json::from_slice::<Vec<String>>(&answer.body));
    let fault = match listed {
        None => remote::unreachable("it"),
        Some(Ok(listed)) if client.redirect_uris.iter().all(|uri| listed.contains(uri)) => {
            return Ok(());
        }
        Some(_) => "must be a JSON list that has all the redirect_uris".to_owned(),
    };
    Err(faulty(Error::invalid("sector_identifier_uri", fault)))
}

async fn commit(change: Change) -> Result<(), OAuthError> {
    directory::commit_input(change, |_, _| Some(String::new())).await.map_err(faulty)
}

async fn json_of(body: Body) -> Result<Value, OAuthError> {
    serde_json::from_slice(&web::read_body(body, metadata::MAX_BYTES).await?)
        .map_err(|cause| faulty(Error::invalid("", format!("the body is not JSON: {cause}"))))
}

fn faulty(error: Error) -> OAuthError {
    match error.field() {
        Some(field) if field.starts_with("redirect_uris") => {
            OAuthError::new("invalid_redirect_uri", error.to_string())
        }
        Some(_) => OAuthError::new("invalid_client_metadata", error.to_string()),
        None => error.into(),
    }
}

async fn describe(app: &App, client: &Client, token: &Secret) -> Result<Json<Value>, OAuthError> {
    let mut answer = metadata::describe(client);
    answer["registration_client_uri"] =
        app.issuer.url(&format!("{REGISTRATION}/{}", client.id)).into();
    answer["registration_access_token"] = token.expose().into();
    // An admin may have replaced it.
    let secret = self_registered::secret_for(&app.master_key, token);
    if app.snapshot().await?.catalog.client_secrets.verify(&client.id, &secret, app.clock.now()) {
        answer["client_secret"] = secret.expose().into();
        answer["client_secret_expires_at"] = 0.into();
    }
    Ok(Json(answer))
}
