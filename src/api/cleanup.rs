//! `/cleanup`: the report, its lists, and merging two accounts.

use axum::Json;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::AnyAdmin;
use super::request::{Body, Paging, Query, Scope};
use crate::app::App;
use crate::cleanup::duplicates::{self, Duplicates};
use crate::cleanup::merge::{Merge, Merged};
use crate::cleanup::{self, Criteria, Flagged, Report};
use crate::invitations::Invitation;
use crate::paging::Page;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_cleanup_report))
        .routes(routes!(list_duplicates))
        .routes(routes!(list_flagged_accounts))
        .routes(routes!(list_old_invitations))
        .routes(routes!(preview_merge))
        .routes(routes!(merge_accounts))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Absence {
    /// After how many days without use an account counts as unused.
    #[param(minimum = 1, maximum = 3650, default = 90)]
    days: Option<u32>,
}

/// Count what there is to clean up
///
/// A part that the caller may not see is null.
#[utoipa::path(
    get, path = "/cleanup", tag = "cleanup",
    params(Scope, Absence),
    responses((status = OK, description = "The counts", body = Report)),
)]
async fn get_cleanup_report(
    AnyAdmin(admin): AnyAdmin,
    Query(Scope { tenant }): Query<Scope>,
    Query(Absence { days }): Query<Absence>,
) -> Result<Json<Report>, Problem> {
    let (conn, tenant) = (&mut admin.reader(), tenant.as_deref());
    Ok(Json(cleanup::report(conn, &admin.catalog, admin.actor(), tenant, days).await?))
}

/// List groups of accounts that are likely one person's
///
/// The likeliest first. `q` matches any account of a group.
#[utoipa::path(
    get, path = "/cleanup/duplicates", tag = "cleanup",
    params(Paging, Scope),
    responses((status = OK, description = "A page", body = Page<Duplicates>)),
)]
async fn list_duplicates(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    Query(Scope { tenant }): Query<Scope>,
) -> Result<Json<Page<Duplicates>>, Problem> {
    let (conn, tenant) = (&mut admin.reader(), tenant.as_deref());
    Ok(Json(duplicates::list(conn, &admin.catalog, admin.actor(), tenant, &page).await?))
}

/// List the accounts that are unused, incomplete, or in no tenant
#[utoipa::path(
    get, path = "/cleanup/accounts", tag = "cleanup",
    params(Paging, Criteria),
    responses((status = OK, description = "A page", body = Page<Flagged>)),
)]
async fn list_flagged_accounts(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    Query(criteria): Query<Criteria>,
) -> Result<Json<Page<Flagged>>, Problem> {
    let conn = &mut admin.reader();
    Ok(Json(cleanup::accounts(conn, &admin.catalog, admin.actor(), &criteria, &page).await?))
}

/// List the unused invitations that have expired or are 30 days old
#[utoipa::path(
    get, path = "/cleanup/invitations", tag = "cleanup",
    params(Paging, Scope),
    responses((status = OK, description = "A page", body = Page<Invitation>)),
)]
async fn list_old_invitations(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    Query(Scope { tenant }): Query<Scope>,
) -> Result<Json<Page<Invitation>>, Problem> {
    let (conn, tenant) = (&mut admin.reader(), tenant.as_deref());
    Ok(Json(cleanup::invitations(conn, &admin.catalog, admin.actor(), tenant, &page).await?))
}

/// Preview a merge of two accounts
///
/// Refuses what merging would refuse, and changes nothing.
#[utoipa::path(
    post, path = "/cleanup/merge/preview", tag = "cleanup",
    request_body = Merge,
    responses((status = OK, description = "What would happen", body = Merged)),
)]
async fn preview_merge(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Json<Merged>, Problem> {
    let (merge, (change, catalog)): (Merge, _) = (body.parse()?, admin.begin_with_catalog().await?);
    Ok(Json(merge.preview(change, &catalog).await?))
}

/// Merge two accounts
///
/// It needs the `review` of a preview, and is a 409 if either account has changed since.
#[utoipa::path(
    post, path = "/cleanup/merge", tag = "cleanup",
    request_body = Merge,
    responses((status = OK, description = "What has happened", body = Merged)),
)]
async fn merge_accounts(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Json<Merged>, Problem> {
    let merge: Merge = body.parse()?;
    Ok(Json(changing!(admin, |change, catalog| merge.confirm(change, catalog))))
}
