//! `/audit`, and the events that modules add to it.

use axum::Json;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin, Costly};
use super::request::{Body, Paging, Query, created, download};
use crate::app::App;
use crate::audit::archive::{self, Archive};
use crate::audit::chain::{self, Checkpoint};
use crate::audit::verify::{self, Report};
use crate::audit::{self, AuditEntry, Filter};
use crate::catalog::Catalog;
use crate::directory::log::{self, ModuleEvent};
use crate::directory::{self, revert};
use crate::error::{Error, Within};
use crate::input;
use crate::paging::Page;
use crate::tables::Format;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_audit_events))
        .routes(routes!(export_audit_events))
        .routes(routes!(get_checkpoint))
        .routes(routes!(verify_audit_log))
        .routes(routes!(list_archives))
        .routes(routes!(get_archive))
        .routes(routes!(get_audit_event))
        .routes(routes!(revert_audit_event))
        .routes(routes!(report_event))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Export {
    /// `csv` unless set.
    #[param(inline)]
    format: Option<Format>,
    /// Text that the type must contain.
    q: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct KeptCheckpoints {
    /// A text with any number of them.
    checkpoints: Option<String>,
}

/// List audit events
///
/// Newest first. `q` matches the type.
#[utoipa::path(
    get, path = "/audit", tag = "audit",
    params(Paging, Filter),
    responses((status = OK, description = "A page", body = Page<AuditEntry>)),
)]
async fn list_audit_events(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    Query(filter): Query<Filter>,
) -> Result<Json<Page<AuditEntry>>, Problem> {
    Ok(Json(log::list(&mut admin.reader(), &admin.catalog, admin.actor(), filter, &page).await?))
}

/// Export audit events
///
/// Up to 50,000, or as PDF 10,000. The export is itself recorded.
#[utoipa::path(
    get, path = "/audit/export", tag = "audit",
    params(Export, Filter),
    responses((status = OK, description = "A file", content(("text/csv"), (Vec<AuditEntry> = "application/json"), ("application/pdf"), ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")))),
)]
async fn export_audit_events(
    AnyAdmin(admin): AnyAdmin,
    Query(Export { format, q }): Query<Export>,
    Query(filter): Query<Filter>,
) -> Result<Response, Problem> {
    let search = input::fold(&q.unwrap_or_default());
    admin.count(Costly::BulkAction).await?;
    let (file, event) = log::export(
        &mut admin.reader(),
        &admin.catalog,
        admin.actor(),
        filter,
        &search,
        format.unwrap_or_default(),
    )
    .await?;
    changing!(admin, |change, _| change.record(event));
    Ok(download(&file.name, file.media_type, file.content))
}

/// Read an audit event
#[utoipa::path(
    get, path = "/audit/{id}", tag = "audit",
    params(("id" = String, Path)),
    responses((status = OK, description = "The entry", body = AuditEntry)),
)]
async fn get_audit_event(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<AuditEntry>, Problem> {
    Ok(Json(log::get(&mut admin.reader(), &admin.catalog, admin.actor(), &id).await?))
}

/// Revert a change of a role, a membership or a setting
///
/// The new entry names this one in `details.reverts`. It is a 409 if the same field has changed since.
#[utoipa::path(
    post, path = "/audit/{id}/revert", tag = "audit",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Reverted")),
)]
async fn revert_audit_event(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    revert::revert(&mut change, &catalog, &admin.app.templates, &id).await?;
    admin.app.require_a_way_in(&catalog, &mut change).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Read the signed head of the hash chain
#[utoipa::path(
    get, path = "/audit/checkpoint", tag = "audit",
    responses((status = OK, description = "The checkpoint", body = Checkpoint)),
)]
async fn get_checkpoint(admin: Admin) -> Result<Json<Checkpoint>, Problem> {
    let head = chain::checkpoint(&mut admin.reader(), &admin.app.master_key).await?;
    Ok(Json(head.ok_or_else(|| Error::NotFound("no entry is sealed yet".into()))?))
}

/// Verify the hash chain
///
/// A log too long for the 30 seconds of a request needs `wardkey audit verify`.
#[utoipa::path(
    post, path = "/audit/verify", tag = "audit",
    request_body = KeptCheckpoints,
    responses((status = OK, description = "What was found", body = Report)),
)]
async fn verify_audit_log(admin: Admin, request: Request) -> Result<Json<Report>, Problem> {
    let KeptCheckpoints { checkpoints } = Body::read_optional(request).await?.parse()?;
    let kept =
        checkpoints.as_deref().map(verify::checkpoints_in).transpose().within("checkpoints")?;
    admin.count(Costly::BulkAction).await?;
    Ok(Json(
        verify::verify(&mut admin.reader(), &admin.app.master_key, &kept.unwrap_or_default())
            .await?,
    ))
}

/// List the archives of entries past their retention
#[utoipa::path(
    get, path = "/audit/archives", tag = "audit",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<Archive>)),
)]
async fn list_archives(admin: Admin, Paging(page): Paging) -> Result<Json<Page<Archive>>, Problem> {
    Ok(Json(archive::list(&mut admin.reader(), &page).await?))
}

/// Read an archive
#[utoipa::path(
    get, path = "/audit/archives/{first_position}", tag = "audit",
    params(("first_position" = String, Path)),
    responses((status = OK, description = "Its entries", body = Vec<AuditEntry>)),
)]
async fn get_archive(admin: Admin, Path(id): Path<String>) -> Result<Response, Problem> {
    let entries = archive::entries(&mut admin.reader(), &admin.app.master_key, &id).await?;
    let content = serde_json::to_vec(&entries).map_err(Error::internal)?;
    Ok(download("audit-archive.json", "application/json", content))
}

/// Add a module's own event to the audit log
///
/// Takes the token of one of the module's `audit_clients`, for that module or for `iam`.
#[utoipa::path(
    post, path = "/modules/{id}/events", tag = "audit",
    params(("id" = String, Path)),
    request_body = ModuleEvent,
    responses((status = CREATED, description = "The entry", body = AuditEntry)),
)]
async fn report_event(
    State(app): State<App>,
    Path(id): Path<String>,
    request: Request,
) -> Result<Response, Problem> {
    let (mut parts, body) = request.into_parts();
    let reporter = Admin::of_bearer(&mut parts, &app, |catalog: &Catalog| {
        catalog.access.modules.get(&id).map_or("", |module| &module.audience)
    })
    .await?;
    log::require_reporter(&reporter.catalog, reporter.actor(), &id)?;
    let event: ModuleEvent =
        Body::read_optional(Request::from_parts(parts, body)).await?.parse()?;
    let mut tx = app.db.begin().await?;
    let id = event.record(&mut tx, &reporter.catalog, &reporter.caller, &id).await?;
    let entry = audit::find(&mut tx, &id, None).await?;
    tx.commit().await?;
    Ok(created(&app, "audit", &id, entry))
}
