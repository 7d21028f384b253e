//! `/policy`, `/branding`, `/organisation` and `/deliveries`.

use axum::Json;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::Admin;
use super::request::{Body, Paging};
use crate::app::App;
use crate::branding::{self, Branding, Organisation, organisation};
use crate::mail::log::{self, Delivery};
use crate::paging::Page;
use crate::policy::{self, Policy};
use crate::{directory, input};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_policy, update_policy))
        .routes(routes!(get_branding, update_branding))
        .routes(routes!(get_organisation, update_organisation))
        .routes(routes!(list_deliveries))
}

/// Read the instance's policy
#[utoipa::path(
    get, path = "/policy", tag = "settings",
    responses((status = OK, description = "Every setting", body = Policy)),
)]
async fn get_policy(admin: Admin) -> Json<Policy> {
    Json(admin.catalog.policy.clone())
}

/// Change the policy by a JSON merge patch
///
/// Null returns a setting to Wardkey's default.
#[utoipa::path(
    patch, path = "/policy", tag = "settings",
    request_body = Object,
    responses((status = OK, description = "Every setting", body = Policy)),
)]
async fn update_policy(admin: Admin, Body(patch): Body) -> Result<Json<Policy>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    directory::save_policy(&mut change, input::parse(&input::merged(&catalog.policy, &patch)?)?)
        .await?;
    admin.app.require_a_way_in(&catalog, &mut change).await?;
    let saved = policy::load(&mut change).await?;
    directory::commit_input(change, |kind: &str, _: &str| (kind == "policy").then(String::new))
        .await?;
    Ok(Json(saved))
}

/// Read the instance's branding
#[utoipa::path(
    get, path = "/branding", tag = "settings",
    responses((status = OK, description = "The branding", body = Branding)),
)]
async fn get_branding(admin: Admin) -> Json<Branding> {
    Json(admin.catalog.branding.clone())
}

/// Change the branding by a JSON merge patch
#[utoipa::path(
    patch, path = "/branding", tag = "settings",
    request_body = Branding,
    responses((status = OK, description = "The branding", body = Branding)),
)]
async fn update_branding(admin: Admin, Body(patch): Body) -> Result<Json<Branding>, Problem> {
    admin.count_images(&patch).await?;
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    branding::save(&mut change, input::parse(&input::merged(&catalog.branding, &patch)?)?).await?;
    let saved = branding::load(&mut change).await?;
    directory::commit(change).await?;
    Ok(Json(saved))
}

/// List what became of mail and SMS
///
/// Newest first, for 30 days. A message appears with its first attempt. `q` matches the recipient.
#[utoipa::path(
    get, path = "/deliveries", tag = "settings",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<Delivery>)),
)]
async fn list_deliveries(
    admin: Admin,
    Paging(page): Paging,
) -> Result<Json<Page<Delivery>>, Problem> {
    Ok(Json(log::list(&mut admin.reader(), admin.actor(), &page).await?))
}

/// Read the instance's organisation profile
#[utoipa::path(
    get, path = "/organisation", tag = "settings",
    responses((status = OK, description = "The profile", body = Organisation)),
)]
async fn get_organisation(admin: Admin) -> Json<Organisation> {
    Json(admin.catalog.organisation.clone())
}

/// Change the organisation profile by a JSON merge patch
#[utoipa::path(
    patch, path = "/organisation", tag = "settings",
    request_body = Organisation,
    responses((status = OK, description = "The profile", body = Organisation)),
)]
async fn update_organisation(
    admin: Admin,
    Body(patch): Body,
) -> Result<Json<Organisation>, Problem> {
    Ok(Json(changing!(admin, |change, catalog| async {
        let new = input::parse(&input::merged(&catalog.organisation, &patch)?)?;
        organisation::save(change, new).await?;
        organisation::load(change).await
    })))
}
