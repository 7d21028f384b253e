//! `/backups`.

use std::time::Duration;

use axum::Json;
use axum::body::HttpBody;
use axum::extract::{Path, Request};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, Costly};
use super::request::{Body, Paging, created};
use crate::app::App;
use crate::backup::restore::{Order, Permit, Report};
use crate::backup::{self, Backup};
use crate::error::Error;
use crate::input;
use crate::paging::Page;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_backups, create_backup))
        .routes(routes!(upload_backup))
        .routes(routes!(get_backup, delete_backup))
        .routes(routes!(download_backup))
        .routes(routes!(restore_backup))
}

const MEDIA_TYPE: &str = "application/octet-stream";
/// Within the time that a request may take.
const ANSWERED_WITHIN: Duration = Duration::from_secs(20);

#[derive(Deserialize, ToSchema)]
#[schema(as = RestoreRequest)]
struct Wish {
    /// The backup's id once more, so that no stray request replaces the instance.
    confirm: String,
    /// Only this tenant's members, roles and settings. Null for everything.
    tenant: Option<String>,
    /// For a database that is too damaged to be backed up first.
    #[serde(default)]
    skip_safety_backup: bool,
}

/// The work goes on, and the audit log will have its outcome.
#[derive(Serialize, ToSchema)]
struct StillRunning {
    is_running: bool,
}

#[derive(ToSchema)]
#[schema(as = BackupArchive, value_type = String, format = Binary)]
#[expect(dead_code, reason = "only describes a body")]
struct Archive(Vec<u8>);

/// Instance admins are who can mend a full disk or a wrong bucket, so they are told the cause.
fn with_cause(error: Error) -> Problem {
    match error {
        Error::Unavailable(cause) => {
            tracing::warn!(cause, "unavailable");
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, cause)
        }
        error => error.into(),
    }
}

fn still_running() -> Response {
    (StatusCode::ACCEPTED, Json(StillRunning { is_running: true })).into_response()
}

/// List the stored backups, newest first
#[utoipa::path(
    get, path = "/backups", tag = "backups",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<Backup>)),
)]
async fn list_backups(admin: Admin, Paging(page): Paging) -> Result<Json<Page<Backup>>, Problem> {
    admin.app.backups.list(admin.actor(), &page).await.map(Json).map_err(with_cause)
}

/// Make a backup now, and prove it by a trial restore
#[utoipa::path(
    post, path = "/backups", tag = "backups",
    responses(
        (status = CREATED, description = "The backup", body = Backup),
        (status = ACCEPTED, description = "Not done after 20 seconds", body = StillRunning),
    ),
)]
async fn create_backup(admin: Admin) -> Result<Response, Problem> {
    admin.count(Costly::BulkAction).await?;
    let making = admin.app.backups.create(&admin.caller);
    let Ok(made) = tokio::time::timeout(ANSWERED_WITHIN, making).await else {
        return Ok(still_running());
    };
    let backup = made.map_err(with_cause)?;
    Ok(created(&admin.app, "backups", &backup.id, &backup))
}

/// Store an archive from elsewhere
///
/// It must have been made under this instance's master key, and may have 4 GiB.
#[utoipa::path(
    post, path = "/backups/upload", tag = "backups",
    request_body(content = Archive, content_type = "application/octet-stream"),
    responses((status = CREATED, description = "It has passed a trial restore", body = Backup)),
)]
async fn upload_backup(admin: Admin, request: Request) -> Result<Response, Problem> {
    admin.count(Costly::Upload).await?;
    backup::check_upload_size(request.body().size_hint().lower())
        .map_err(|fault| Problem::new(StatusCode::PAYLOAD_TOO_LARGE, fault))?;
    let content = request.into_body().into_data_stream();
    let content = content.map_err(|_| Error::invalid("", "the file did not arrive whole"));
    let backup = admin.app.backups.upload(&admin.caller, content).await.map_err(with_cause)?;
    Ok(created(&admin.app, "backups", &backup.id, &backup))
}

/// Read a backup's time, kind and size
#[utoipa::path(
    get, path = "/backups/{id}", tag = "backups",
    params(("id" = String, Path)),
    responses((status = OK, description = "The backup", body = Backup)),
)]
async fn get_backup(admin: Admin, Path(id): Path<String>) -> Result<Json<Backup>, Problem> {
    admin.app.backups.get(admin.actor(), &id).await.map(Json).map_err(with_cause)
}

/// Delete a backup
#[utoipa::path(
    delete, path = "/backups/{id}", tag = "backups",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Deleted")),
)]
async fn delete_backup(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    admin.app.backups.delete(&admin.caller, &id).await.map_err(with_cause)?;
    Ok(StatusCode::NO_CONTENT)
}

/// Download a backup's archive
#[utoipa::path(
    get, path = "/backups/{id}/archive", tag = "backups",
    params(("id" = String, Path)),
    responses((
        status = OK, description = "Encrypted under the master key",
        body = Archive, content_type = "application/octet-stream",
    )),
)]
async fn download_backup(admin: Admin, Path(id): Path<String>) -> Result<Response, Problem> {
    let (backup, content) =
        admin.app.backups.download(&admin.caller, &id).await.map_err(with_cause)?;
    let headers = [
        (CONTENT_TYPE, MEDIA_TYPE.to_owned()),
        (CONTENT_DISPOSITION, format!(r#"attachment; filename="{}""#, backup.id)),
        (CONTENT_LENGTH, backup.bytes.to_string()),
    ];
    Ok((headers, axum::body::Body::from_stream(content)).into_response())
}

/// Restore everything, or one tenant
///
/// A person must have signed in with a second factor a moment ago. A key from the console or the
/// API must be 24 hours old. A full restore ends every token, and every key that the archive lacks.
#[utoipa::path(
    post, path = "/backups/{id}/restore", tag = "backups",
    params(("id" = String, Path)),
    request_body = Wish,
    responses(
        (status = OK, description = "What was brought back", body = Report),
        (status = ACCEPTED, description = "Not done after 20 seconds", body = StillRunning),
    ),
)]
async fn restore_backup(
    admin: Admin,
    Path(id): Path<String>,
    body: Body,
) -> Result<Response, Problem> {
    let Wish { confirm, tenant, skip_safety_backup } = body.parse()?;
    if confirm != id {
        return Err(Error::invalid("confirm", "must repeat the id of the backup").into());
    }
    tenant.iter().try_for_each(|tenant| input::check_id("tenant", tenant))?;
    let (sign_in, backups) = (admin.sign_in().await?, admin.app.backups.clone());
    let permit =
        Permit::ask(&mut admin.reader(), &admin.catalog.policy, &admin.caller, sign_in).await?;
    let order = Order { source: id, tenant, skip_safety_backup };
    let restoring = backups.restore_stored(permit, order, async move { admin.begin().await });
    match tokio::time::timeout(ANSWERED_WITHIN, restoring).await {
        Ok(report) => Ok(Json(report.map_err(with_cause)?).into_response()),
        Err(_) => Ok(still_running()),
    }
}
