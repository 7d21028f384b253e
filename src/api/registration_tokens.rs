//! `/registration-tokens`.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::Admin;
use super::request::{Body, Paging};
use crate::app::App;
use crate::clients::initial_tokens::{self, NewRegistrationToken, RegistrationToken};
use crate::paging::Page;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_registration_tokens, create_registration_token))
        .routes(routes!(revoke_registration_token))
}

#[derive(Serialize, ToSchema)]
struct RegistrationTokenWithSecret {
    #[serde(flatten)]
    token: RegistrationToken,
    /// The initial access token. It cannot be read again.
    secret: String,
}

/// List the initial access tokens that can still be used
#[utoipa::path(
    get, path = "/registration-tokens", tag = "clients",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<RegistrationToken>)),
)]
async fn list_registration_tokens(
    admin: Admin,
    Paging(page): Paging,
) -> Result<Json<Page<RegistrationToken>>, Problem> {
    Ok(Json(initial_tokens::list(&mut admin.reader(), &page).await?))
}

/// Make an initial access token, with which applications register themselves
///
/// It works while the policy's `client_registration` is not `closed`.
#[utoipa::path(
    post, path = "/registration-tokens", tag = "clients",
    request_body = NewRegistrationToken,
    responses((status = CREATED, description = "The token", body = RegistrationTokenWithSecret)),
)]
async fn create_registration_token(
    admin: Admin,
    body: Body,
) -> Result<(StatusCode, Json<RegistrationTokenWithSecret>), Problem> {
    let terms = body.parse()?;
    let (token, secret) = changing!(admin, |change, _| initial_tokens::create(change, terms));
    let made = RegistrationTokenWithSecret { token, secret: secret.expose().to_owned() };
    Ok((StatusCode::CREATED, Json(made)))
}

/// Revoke an initial access token
///
/// The clients that it has registered stay.
#[utoipa::path(
    delete, path = "/registration-tokens/{id}", tag = "clients",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Revoked")),
)]
async fn revoke_registration_token(
    admin: Admin,
    Path(id): Path<String>,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, _| initial_tokens::revoke(change, &id));
    Ok(StatusCode::NO_CONTENT)
}
