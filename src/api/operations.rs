//! Running the instance: `/overview`, `/health`, `/jobs` and `/keys`.

use std::time::Instant;

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin};
use super::request::{Body, Paging, Query, Scope};
use crate::app::App;
use crate::audit::chain;
use crate::backup;
use crate::clock::{Span, Timestamp};
use crate::directory::accounts;
use crate::directory::overview::{self, Overview};
use crate::directory::upkeep;
use crate::jobs::{self, FailedJob};
use crate::keys::{self, KeyInfo, NewKeys};
use crate::mail::{Channel, log};
use crate::paging::Page;
use crate::paging::PageRequest;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_overview))
        .routes(routes!(get_health))
        .routes(routes!(list_failed_jobs))
        .routes(routes!(retry_job))
        .routes(routes!(discard_job))
        .routes(routes!(list_signing_keys))
        .routes(routes!(rotate_signing_keys))
        .routes(routes!(log_out_everyone))
}

/// What has waited this long is not being worked off.
const OVERDUE: Span = Span::minutes(1);

#[derive(Serialize, ToSchema)]
struct Health {
    version: &'static str,
    issuer: String,
    /// Where it is, without any password.
    database: String,
    /// How long one read took.
    database_ms: f64,
    mail_enabled: bool,
    sms_enabled: bool,
    /// Why the last mail or SMS did not go out. Null if it did.
    last_delivery_error: Option<String>,
    /// Those that have been due for over a minute.
    overdue_jobs: i64,
    failed_jobs: i64,
    /// Set if an audit entry has waited over a minute to be sealed.
    audit_unsealed_since: Option<Timestamp>,
    backups: backup::Status,
    /// Where the policy and the deployment do not fit.
    warnings: Vec<String>,
}

#[derive(Deserialize, ToSchema)]
struct KeyRotation {
    /// After a leak: drops all present keys, and with them every access token.
    #[serde(default)]
    revoke_old: bool,
}

/// Read the sign-ins of 14 days, and what needs attention
///
/// A part that the caller may not see is null.
#[utoipa::path(
    get, path = "/overview", tag = "operations",
    params(Scope),
    responses((status = OK, description = "The overview", body = Overview)),
)]
async fn get_overview(
    AnyAdmin(admin): AnyAdmin,
    Query(Scope { tenant }): Query<Scope>,
) -> Result<Json<Overview>, Problem> {
    Ok(Json(
        overview::of(&mut admin.reader(), &admin.catalog, admin.actor(), tenant.as_deref()).await?,
    ))
}

/// Read the instance's health
#[utoipa::path(
    get, path = "/health", tag = "operations",
    responses((status = OK, description = "As this node sees it", body = Health)),
)]
async fn get_health(admin: Admin) -> Result<Json<Health>, Problem> {
    let (app, conn, started) = (&admin.app, &mut admin.reader(), Instant::now());
    let unsealed_since = chain::unsealed_since(conn).await?;
    let (database_ms, overdue) =
        (started.elapsed().as_micros() as f64 / 1000.0, app.clock.now() - OVERDUE);
    let last_delivery = log::list(conn, admin.actor(), &PageRequest::first(1)).await?.items.pop();
    Ok(Json(Health {
        version: env!("CARGO_PKG_VERSION"),
        issuer: app.issuer.as_str().to_owned(),
        database: app.db.location(),
        database_ms,
        mail_enabled: app.can_mail(),
        sms_enabled: app.outbox.can_send(Channel::Sms),
        last_delivery_error: last_delivery
            .filter(|last| last.status != "sent")
            .map(|last| last.detail),
        overdue_jobs: jobs::count_waiting(conn, overdue).await?,
        failed_jobs: jobs::count_failed_for_good(conn).await?,
        audit_unsealed_since: unsealed_since.filter(|&since| since < overdue),
        backups: app.backups.status(admin.actor()).await?,
        warnings: app.mismatches(&admin.catalog),
    }))
}

/// List the jobs whose last attempt failed
#[utoipa::path(
    get, path = "/jobs", tag = "operations",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<FailedJob>)),
)]
async fn list_failed_jobs(
    admin: Admin,
    Paging(page): Paging,
) -> Result<Json<Page<FailedJob>>, Problem> {
    Ok(Json(upkeep::failed_jobs(&mut admin.reader(), admin.actor(), &page).await?))
}

/// Retry a job that has failed for good
#[utoipa::path(
    post, path = "/jobs/{id}/retry", tag = "operations",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "It is due again")),
)]
async fn retry_job(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    changing!(admin, |change, _| upkeep::retry_job(change, &id));
    Ok(StatusCode::NO_CONTENT)
}

/// Discard a job that has failed for good
#[utoipa::path(
    delete, path = "/jobs/{id}", tag = "operations",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Discarded")),
)]
async fn discard_job(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    changing!(admin, |change, _| upkeep::discard_job(change, &id));
    Ok(StatusCode::NO_CONTENT)
}

/// List the signing keys
#[utoipa::path(
    get, path = "/keys", tag = "operations",
    responses((status = OK, description = "All of them", body = Page<KeyInfo>)),
)]
async fn list_signing_keys(admin: Admin) -> Result<Json<Page<KeyInfo>>, Problem> {
    Ok(Json(Page {
        items: admin.app.snapshot().await?.keys.describe(admin.app.clock.now()),
        next: None,
    }))
}

/// Let the next signing keys take over
#[utoipa::path(
    post, path = "/keys/rotate", tag = "operations",
    request_body = KeyRotation,
    responses((status = OK, description = "All of them", body = Page<KeyInfo>)),
)]
async fn rotate_signing_keys(
    admin: Admin,
    request: Request,
) -> Result<Json<Page<KeyInfo>>, Problem> {
    let (KeyRotation { revoke_old }, master_key) =
        (Body::read_optional(request).await?.parse()?, &admin.app.master_key);
    if revoke_old {
        let new = NewKeys::generate_two().await?;
        changing!(admin, |change, _| keys::replace_all(change, master_key, new));
    } else {
        let next = NewKeys::generate().await?;
        changing!(admin, |change, _| keys::rotate(change, master_key, next));
    }
    list_signing_keys(admin).await
}

#[derive(Serialize, ToSchema)]
struct SignedOut {
    /// How many sign-in sessions ended.
    sessions: u64,
}

/// Sign everyone out
///
/// Ends every session, refresh token and access token, the caller's too. API keys stay.
#[utoipa::path(
    post, path = "/logout", tag = "operations",
    responses((status = OK, description = "Done", body = SignedOut)),
)]
async fn log_out_everyone(admin: Admin) -> Result<Json<SignedOut>, Problem> {
    let sessions = changing!(admin, |change, _| accounts::sign_out_everyone(change));
    Ok(Json(SignedOut { sessions }))
}
