//! `/audit`.

use axum::Json;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::AnyAdmin;
use super::request::Paging;
use crate::app::App;
use crate::audit::AuditEntry;
use crate::directory;
use crate::paging::Page;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_audit_events))
}

/// List audit events
///
/// Newest first. `q` matches the type.
#[utoipa::path(
    get, path = "/audit", tag = "audit",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<AuditEntry>)),
)]
async fn list_audit_events(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
) -> Result<Json<Page<AuditEntry>>, Problem> {
    Ok(Json(directory::audit_log(&mut admin.reader(), &admin.catalog, admin.actor(), &page).await?))
}
