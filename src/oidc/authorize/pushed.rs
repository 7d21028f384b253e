//! Pushed authorization requests (RFC 9126).
//!
//! One is validated when it is pushed. It can be opened for a minute, also more than once, since
//! browsers preload links. It is spent with the flow that it began.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::target::Target;
use super::{request, request_object};
use crate::app::App;
use crate::clients::Client;
use crate::clock::{Span, Timestamp};
use crate::credentials::challenges::{Details, Slot, Terms};
use crate::crypto;
use crate::db::Tx;
use crate::error::Result;
use crate::login::{self, Authorization, Demand};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::dpop;
use crate::oidc::error::OAuthError;

pub const PREFIX: &str = "urn:ietf:params:oauth:request_uri:";
const USABLE_FOR: Span = Span::seconds(60);

#[derive(Serialize, Deserialize)]
struct Pushed {
    demand: Demand,
    authorization: Authorization,
    usable_until: Timestamp,
}

impl Details for Pushed {
    const PURPOSE: &'static str = "pushed request";
    const IS_ANONYMOUS: bool = true;
}

pub async fn push(request: ClientRequest) -> Result<(StatusCode, Json<Value>), OAuthError> {
    let ClientRequest { app, snapshot, caller, params, now, dpop_key, .. } = &request;
    let client = request.client();
    if params.has("request_uri") {
        return Err(OAuthError::invalid_request("a pushed request cannot have request_uri"));
    }
    let signed = request_object::open(app, caller, client, params).await?;
    if signed.is_none() && client.require_signed_request_object {
        return Err(request_object::required());
    }
    let params = signed.as_ref().unwrap_or(params);
    let target = Target::of_request(None, client, params)?;
    let (demand, mut authorization) = request::validate(app, snapshot, &target, params).await?;
    if let Some(key) = dpop_key
        && authorization.binding.dpop_key.get_or_insert_with(|| key.clone()) != key
    {
        return Err(dpop::refused("is by another key than dpop_jkt names"));
    }

    request.count_write().await?;
    let uri = format!("{PREFIX}{}", crypto::random_secret().expose());
    authorization.pushed_as = Some(uri.clone());
    let pushed = Pushed { demand, authorization, usable_until: *now + USABLE_FOR };
    let lifetime = Span::seconds(USABLE_FOR.as_secs() + login::OPEN_FOR.as_secs());
    let mut tx = app.db.begin().await?;
    let terms = Terms { user_id: None, link_token: None, now: *now, lifetime };
    slot(app, &client.id, &uri).put(&mut tx, &pushed, terms).await?;
    tx.commit().await?;
    let answer = json!({ "request_uri": uri, "expires_in": USABLE_FOR.as_secs() });
    Ok((StatusCode::CREATED, Json(answer)))
}

pub async fn open(
    app: &App,
    client: &Client,
    uri: &str,
) -> Result<(Demand, Authorization), OAuthError> {
    let now = app.clock.now();
    let found = slot(app, &client.id, uri).find::<Pushed>(&mut app.db.reader(), now).await?;
    let usable = found.map(|found| found.details).filter(|pushed| now < pushed.usable_until);
    usable.map(|pushed| (pushed.demand, pushed.authorization)).ok_or_else(gone)
}

/// False if it was pushed, and another flow has spent it.
pub async fn spend(
    app: &App,
    tx: &mut Tx,
    request: &Authorization,
    now: Timestamp,
) -> Result<bool> {
    let Some(uri) = &request.pushed_as else { return Ok(true) };
    Ok(slot(app, &request.client_id, uri).take::<Pushed>(tx, now).await?.is_some())
}

pub fn gone() -> OAuthError {
    let fault = "request_uri has expired, has been used, or is another client's";
    OAuthError::new("invalid_request_uri", fault)
}

fn slot<'a>(app: &'a App, client_id: &str, uri: &str) -> Slot<'a> {
    Slot::new(&app.master_key, &[client_id, uri])
}
