//! `/tenants/{id}/access-reviews`.

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{AnyAdmin, Costly};
use super::request::{Body, Paging, Query, created};
use crate::app::App;
use crate::directory::reviewing::{self, ReviewedMember, Ruling};
use crate::paging::Page;
use crate::reviews::{Review, Verdict};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_reviews, open_review))
        .routes(routes!(get_review))
        .routes(routes!(close_review))
        .routes(routes!(list_reviewed_members))
        .routes(routes!(decide_on_member))
}

#[derive(Deserialize, ToSchema)]
struct NewReview {
    /// Today's date unless set.
    name: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Only {
    #[param(inline)]
    outcome: Option<Verdict>,
}

/// List a tenant's access reviews, newest first
#[utoipa::path(
    get, path = "/tenants/{id}/access-reviews", tag = "access-reviews",
    params(("id" = String, Path, description = "The tenant"), Paging),
    responses((status = OK, description = "A page", body = Page<Review>)),
)]
async fn list_reviews(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Paging(page): Paging,
) -> Result<Json<Page<Review>>, Problem> {
    Ok(Json(
        reviewing::list(&mut admin.reader(), &admin.catalog, admin.actor(), &tenant, &page).await?,
    ))
}

/// Open a review of the tenant's present members
#[utoipa::path(
    post, path = "/tenants/{id}/access-reviews", tag = "access-reviews",
    params(("id" = String, Path, description = "The tenant")),
    request_body = NewReview,
    responses((status = CREATED, description = "The review", body = Review)),
)]
async fn open_review(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    request: Request,
) -> Result<Response, Problem> {
    let NewReview { name } = Body::read_optional(request).await?.parse()?;
    admin.count(Costly::BulkAction).await?;
    let review =
        changing!(admin, |change, catalog| reviewing::open(change, catalog, &tenant, name));
    Ok(created(&admin.app, &format!("tenants/{tenant}/access-reviews"), &review.id, &review))
}

/// Read an access review
#[utoipa::path(
    get, path = "/tenants/{id}/access-reviews/{review}", tag = "access-reviews",
    params(("id" = String, Path, description = "The tenant"), ("review" = String, Path)),
    responses((status = OK, description = "The review", body = Review)),
)]
async fn get_review(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<Review>, Problem> {
    Ok(Json(
        reviewing::get(&mut admin.reader(), &admin.catalog, admin.actor(), (&tenant, &id)).await?,
    ))
}

/// Close an access review
///
/// Whoever is still pending keeps their access, and stays on record as not reviewed.
#[utoipa::path(
    post, path = "/tenants/{id}/access-reviews/{review}/close", tag = "access-reviews",
    params(("id" = String, Path, description = "The tenant"), ("review" = String, Path)),
    responses((status = OK, description = "The review", body = Review)),
)]
async fn close_review(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<Review>, Problem> {
    Ok(Json(changing!(admin, |change, catalog| reviewing::close(change, catalog, (&tenant, &id)))))
}

/// List the members under review, with roles, second factors and last sign-in
#[utoipa::path(
    get, path = "/tenants/{id}/access-reviews/{review}/members", tag = "access-reviews",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("review" = String, Path),
        Paging,
        Only,
    ),
    responses((status = OK, description = "A page", body = Page<ReviewedMember>)),
)]
async fn list_reviewed_members(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
    Paging(page): Paging,
    Query(Only { outcome }): Query<Only>,
) -> Result<Json<Page<ReviewedMember>>, Problem> {
    Ok(Json(
        reviewing::members(
            &mut admin.reader(),
            &admin.catalog,
            admin.actor(),
            (&tenant, &id),
            outcome,
            &page,
        )
        .await?,
    ))
}

/// Confirm a member's access, or end their membership
#[utoipa::path(
    put, path = "/tenants/{id}/access-reviews/{review}/members/{user}", tag = "access-reviews",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("review" = String, Path),
        ("user" = String, Path),
    ),
    request_body = Ruling,
    responses((status = NO_CONTENT, description = "Recorded")),
)]
async fn decide_on_member(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id, user)): Path<(String, String, String)>,
    body: Body,
) -> Result<StatusCode, Problem> {
    let ruling = body.parse()?;
    changing!(admin, |change, catalog| reviewing::decide(
        change,
        catalog,
        (&tenant, &id),
        &user,
        ruling
    ));
    Ok(StatusCode::NO_CONTENT)
}
