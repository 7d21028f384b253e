//! `/policy`, `/branding` and `/deliveries`.

use axum::Json;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::Admin;
use super::request::{Body, Paging};
use crate::app::App;
use crate::branding::{self, Branding};
use crate::catalog::Catalog;
use crate::error::Error;
use crate::mail::log::{self, Delivery};
use crate::paging::Page;
use crate::policy::Policy;
use crate::{directory, input};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_policy, update_policy))
        .routes(routes!(get_branding, update_branding))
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
    let after = Catalog::load(&mut change).await?;
    // Only the server knows what it can offer: a command may run without its settings.
    if admin.app.offers_a_way_in(&catalog) && !admin.app.offers_a_way_in(&after) {
        let fault = "leaves no method that works here: magic_link needs mail, upstream a provider, \
                     and passkey an issuer whose host is a name";
        return Err(Error::invalid("sign_in_methods", fault).into());
    }
    directory::commit_input(change, |kind: &str, _: &str| (kind == "policy").then(String::new))
        .await?;
    Ok(Json(after.policy))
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
