//! `/api-keys`.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::AnyAdmin;
use super::request::{Body, Paging, Query, Scope, created};
use crate::api_keys::{ApiKey, Terms};
use crate::app::App;
use crate::directory::key_holders;
use crate::paging::Page;
use crate::secret::Secret;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_api_keys, create_api_key))
        .routes(routes!(get_api_key, revoke_api_key))
        .routes(routes!(rotate_api_key))
}

#[derive(Serialize, ToSchema)]
struct ApiKeyWithSecret {
    #[serde(flatten)]
    key: ApiKey,
    /// It cannot be read again.
    secret: String,
}

impl From<(ApiKey, Secret)> for ApiKeyWithSecret {
    fn from((key, secret): (ApiKey, Secret)) -> Self {
        Self { key, secret: secret.expose().to_owned() }
    }
}

/// List API keys
#[utoipa::path(
    get, path = "/api-keys", tag = "api-keys",
    params(Paging, Scope),
    responses((status = OK, description = "A page", body = Page<ApiKey>)),
)]
async fn list_api_keys(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    Query(Scope { tenant }): Query<Scope>,
) -> Result<Json<Page<ApiKey>>, Problem> {
    Ok(Json(
        key_holders::list(
            &mut admin.reader(),
            &admin.catalog,
            admin.actor(),
            tenant.as_deref(),
            &page,
        )
        .await?,
    ))
}

/// Create an API key
#[utoipa::path(
    post, path = "/api-keys", tag = "api-keys",
    request_body = Terms,
    responses((status = CREATED, description = "The key", body = ApiKeyWithSecret)),
)]
async fn create_api_key(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Response, Problem> {
    let terms = body.parse()?;
    let made = ApiKeyWithSecret::from(changing!(admin, |change, catalog| key_holders::create(
        change, catalog, terms
    )));
    Ok(created(&admin.app, "api-keys", &made.key.id, &made))
}

/// Read an API key
#[utoipa::path(
    get, path = "/api-keys/{id}", tag = "api-keys",
    params(("id" = String, Path)),
    responses((status = OK, description = "The key", body = ApiKey)),
)]
async fn get_api_key(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<ApiKey>, Problem> {
    Ok(Json(key_holders::get(&mut admin.reader(), &admin.catalog, admin.actor(), &id).await?))
}

/// Give an API key a new secret
///
/// The old one works for 24 hours more.
#[utoipa::path(
    post, path = "/api-keys/{id}/rotate", tag = "api-keys",
    params(("id" = String, Path)),
    responses((status = OK, description = "The key", body = ApiKeyWithSecret)),
)]
async fn rotate_api_key(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<ApiKeyWithSecret>, Problem> {
    Ok(Json(changing!(admin, |change, catalog| key_holders::rotate(change, catalog, &id)).into()))
}

/// Revoke an API key at once
#[utoipa::path(
    delete, path = "/api-keys/{id}", tag = "api-keys",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Revoked")),
)]
async fn revoke_api_key(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| key_holders::revoke(change, catalog, &id));
    Ok(StatusCode::NO_CONTENT)
}
