//! `/api-keys`. Keys are made on the command line; here they can be found and revoked.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::Admin;
use super::request::Paging;
use crate::app::App;
use crate::credentials::api_keys::{self, ApiKey};
use crate::directory;
use crate::paging::Page;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_api_keys)).routes(routes!(revoke_api_key))
}

/// List API keys
#[utoipa::path(
    get, path = "/api-keys", tag = "api-keys",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<ApiKey>)),
)]
async fn list_api_keys(admin: Admin, Paging(page): Paging) -> Result<Json<Page<ApiKey>>, Problem> {
    Ok(Json(api_keys::list(&mut admin.reader(), admin.actor(), &page).await?))
}

/// Revoke an API key
#[utoipa::path(
    delete, path = "/api-keys/{id}", tag = "api-keys",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Revoked")),
)]
async fn revoke_api_key(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    let mut change = admin.begin().await?;
    api_keys::revoke(&mut change, &id).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}
