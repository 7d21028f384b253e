//! `/clients`. They differ from the other definitions by their secret, which is shown once.

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::StatusCode;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::Admin;
use super::definitions::{remove, response};
use super::request::{Body, Paging};
use crate::app::App;
use crate::clients::{self, Client};
use crate::clock::{Span, Timestamp};
use crate::crypto;
use crate::directory::resources::{self, Write};
use crate::error::Error;
use crate::paging::Page;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_clients, create_client))
        .routes(routes!(get_client, put_client, update_client, delete_client))
        .routes(routes!(rotate_client_secret))
}

#[derive(Serialize, ToSchema)]
struct ClientWithSecret {
    #[serde(flatten)]
    client: Client,
    /// In a request, the secret to set. In a response, one that Wardkey has just made: it cannot
    /// be read again.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

/// Makes a secret for a client that needs one, has none and was sent none.
async fn save_with_secret(
    admin: &Admin,
    write: Write,
    document: Value,
) -> Result<Response, Problem> {
    let mut secret = None;
    let complete = |old: Option<&Client>, document: &mut Value| {
        if !old.is_some_and(Client::has_secret) {
            clients::complete(document);
        }
        let method = &document["token_endpoint_auth_method"];
        if method != "none"
            && method != "private_key_jwt"
            && document["secret"].is_null()
            && document["secret_digest"].is_null()
            && !old.is_some_and(Client::has_secret)
        {
            document["secret"] =
                secret.insert(crypto::random_secret().expose().to_owned()).as_str().into();
        }
    };
    let saved = changing!(admin, |change, catalog| resources::save(
        change, catalog, write, document, complete
    ));
    Ok(response(&admin.app, &saved, ClientWithSecret { client: saved.item.clone(), secret }))
}

/// List clients
#[utoipa::path(
    get, path = "/clients", tag = "clients",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<Client>)),
)]
async fn list_clients(admin: Admin, Paging(page): Paging) -> Result<Json<Page<Client>>, Problem> {
    Ok(Json(resources::list(&mut admin.reader(), &admin.catalog, admin.actor(), &page).await?))
}

/// Register a client
///
/// Wardkey makes a secret, unless one is sent or `token_endpoint_auth_method` is `none` or
/// `private_key_jwt`. The latter is the default for a client that comes with keys.
#[utoipa::path(
    post, path = "/clients", tag = "clients",
    request_body = ClientWithSecret,
    responses((status = CREATED, description = "Created", body = ClientWithSecret)),
)]
async fn create_client(admin: Admin, body: Body) -> Result<Response, Problem> {
    save_with_secret(&admin, Write::Create, body.0).await
}

/// Read a client
#[utoipa::path(
    get, path = "/clients/{id}", tag = "clients",
    params(("id" = String, Path)),
    responses((status = OK, description = "Found", body = Client)),
)]
async fn get_client(admin: Admin, Path(id): Path<String>) -> Result<Json<Client>, Problem> {
    let conn = &mut admin.reader();
    Ok(Json(resources::get::<Client>(conn, &admin.catalog, admin.actor(), &id).await?.clone()))
}

/// Register or replace a client
///
/// Without `secret`, a client keeps the one that it has.
#[utoipa::path(
    put, path = "/clients/{id}", tag = "clients",
    params(("id" = String, Path)),
    request_body = ClientWithSecret,
    responses(
        (status = OK, description = "Replaced", body = ClientWithSecret),
        (status = CREATED, description = "Created", body = ClientWithSecret),
    ),
)]
async fn put_client(admin: Admin, Path(id): Path<String>, body: Body) -> Result<Response, Problem> {
    save_with_secret(&admin, Write::Replace, body.with_field("id", &id)?).await
}

/// Change a client by a JSON merge patch
#[utoipa::path(
    patch, path = "/clients/{id}", tag = "clients",
    params(("id" = String, Path)),
    request_body = Object,
    responses((status = OK, description = "Changed", body = ClientWithSecret)),
)]
async fn update_client(
    admin: Admin,
    Path(id): Path<String>,
    body: Body,
) -> Result<Response, Problem> {
    save_with_secret(&admin, Write::Patch, body.with_field("id", &id)?).await
}

/// Delete a client, and end its tokens
#[utoipa::path(
    delete, path = "/clients/{id}", tag = "clients",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Deleted")),
)]
async fn delete_client(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    remove::<Client>(&admin, &id).await
}

#[derive(Deserialize, ToSchema)]
struct SecretRotation {
    /// How long the old secret goes on working: 24 hours unless set. `0s` also ends the client's access tokens.
    overlap: Option<Span>,
}

#[derive(Serialize, ToSchema)]
struct RotatedSecret {
    /// It cannot be read again.
    secret: String,
    previous_secret_until: Option<Timestamp>,
}

/// Give a client a new secret, with an overlap
#[utoipa::path(
    post, path = "/clients/{id}/rotate-secret", tag = "clients",
    params(("id" = String, Path)),
    request_body = SecretRotation,
    responses((status = OK, description = "The new secret", body = RotatedSecret)),
)]
async fn rotate_client_secret(
    admin: Admin,
    Path(id): Path<String>,
    request: Request,
) -> Result<Json<RotatedSecret>, Problem> {
    let SecretRotation { overlap } = Body::read_optional(request).await?.parse()?;
    let overlap = overlap.unwrap_or(Span::hours(24));
    Ok(Json(changing!(admin, |change, catalog| async {
        let client = catalog.clients.get(&id).ok_or_else(|| Error::not_found("client", &id))?;
        let secret = clients::rotate_secret(change, client, overlap).await?.expose().to_owned();
        let previous_secret_until = overlap.if_set().map(|overlap| change.now() + overlap);
        Ok::<_, Error>(RotatedSecret { secret, previous_secret_until })
    })))
}
