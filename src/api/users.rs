//! `/users`. No route takes or shows a password: people set their own through a link.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin};
use super::request::{Body, Paging, created};
use crate::access::Membership;
use crate::app::App;
use crate::change::Change;
use crate::directory::accounts::{self, Account, Draft};
use crate::directory::{self, recovery};
use crate::error::{Error, Result, Within};
use crate::factors::{self, Factor};
use crate::input;
use crate::paging::Page;
use crate::users::{Filter, Profile, Status};
use crate::web::Params;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_users, create_user))
        .routes(routes!(get_user, update_user, delete_user))
        .routes(routes!(deactivate_user))
        .routes(routes!(activate_user))
        .routes(routes!(approve_user))
        .routes(routes!(list_factors))
        .routes(routes!(remove_factor))
        .routes(routes!(unlock_user))
        .routes(routes!(log_out_user))
        .routes(routes!(create_reset_link))
}

#[derive(Serialize, ToSchema)]
struct NewUser {
    #[serde(flatten)]
    profile: Profile,
    instance_admin: Option<bool>,
    onboarded: Option<bool>,
    must_change_password: Option<bool>,
    memberships: Option<Vec<Membership>>,
}

#[derive(Serialize, ToSchema)]
struct ResetLink {
    /// Null for a delegated admin to whom it would open more than they manage.
    #[schema(required)]
    url: Option<String>,
    /// Whether the link was mailed to the user. If not, pass it on.
    emailed: bool,
}

fn draft(Body(document): Body) -> Result<Draft> {
    if let Some(field) =
        ["password", "password_hash"].into_iter().find(|field| document.get(field).is_some())
    {
        return Err(Error::invalid(
            field,
            "cannot be set by an admin; POST /users/{id}/reset-link gives a link for the user",
        ));
    }
    Draft::parse(document)
}

/// Commits, and returns the account as the change left it.
async fn commit(admin: &Admin, mut change: Change, id: &str) -> Result<Json<Account>, Problem> {
    let account = accounts::get(&mut change, &admin.catalog, admin.actor(), id).await?;
    directory::commit(change).await?;
    Ok(Json(account))
}

/// List users
///
/// Oldest first. `q` matches names, usernames and email addresses.
#[utoipa::path(
    get, path = "/users", tag = "users",
    params(Paging, ("status" = Option<Status>, Query, description = "Such as `pending`")),
    responses((status = OK, description = "A page", body = Page<Account>)),
)]
async fn list_users(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    query: Params,
) -> Result<Json<Page<Account>>, Problem> {
    let status =
        query.get("status").map(|name| input::parse(&name.into())).transpose().within("status")?;
    Ok(Json(
        accounts::list(
            &mut admin.reader(),
            &admin.catalog,
            admin.actor(),
            Filter { status, ..Filter::default() },
            &page,
        )
        .await?,
    ))
}

/// Create a user
///
/// The user has no password until they follow a link from `reset-link`.
#[utoipa::path(
    post, path = "/users", tag = "users",
    request_body = NewUser,
    responses((status = CREATED, description = "The user", body = Account)),
)]
async fn create_user(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Response, Problem> {
    let draft = draft(body)?;
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    let id = accounts::create(&mut change, &catalog, &draft).await?.id;
    Ok(created(&admin.app, "users", &id, commit(&admin, change, &id).await?.0))
}

/// Read a user
#[utoipa::path(
    get, path = "/users/{id}", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The user", body = Account)),
)]
async fn get_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Account>, Problem> {
    Ok(Json(accounts::get(&mut admin.reader(), &admin.catalog, admin.actor(), &id).await?))
}

/// Change a user
///
/// A JSON merge patch over the fields with which a user is created: null clears one. Each of
/// `memberships` is added or replaced, and other memberships stay.
#[utoipa::path(
    patch, path = "/users/{id}", tag = "users",
    params(("id" = String, Path)),
    request_body = Object,
    responses((status = OK, description = "The user", body = Account)),
)]
async fn update_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
    body: Body,
) -> Result<Json<Account>, Problem> {
    let draft = draft(body)?;
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    let user = accounts::get(&mut change, &catalog, admin.actor(), &id).await?.user;
    accounts::update(&mut change, &catalog, &user, &draft).await?;
    commit(&admin, change, &id).await
}

/// Delete a user
#[utoipa::path(
    delete, path = "/users/{id}", tag = "users",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT, description = "Deleted")),
)]
async fn delete_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<StatusCode, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::delete(&mut change, &catalog, &id).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Deactivate a user
///
/// Ends their sessions, tokens and links. Their memberships stay.
#[utoipa::path(
    post, path = "/users/{id}/deactivate", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The user", body = Account)),
)]
async fn deactivate_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Account>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::set_status(&mut change, &catalog, &id, Status::Deactivated).await?;
    commit(&admin, change, &id).await
}

/// Activate a user again
#[utoipa::path(
    post, path = "/users/{id}/activate", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The user", body = Account)),
)]
async fn activate_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Account>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::set_status(&mut change, &catalog, &id, Status::Active).await?;
    commit(&admin, change, &id).await
}

/// Approve a user who has signed up
///
/// The user is mailed. To turn them down, delete or deactivate them.
#[utoipa::path(
    post, path = "/users/{id}/approve", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The user", body = Account)),
)]
async fn approve_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Account>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::approve(&mut change, &catalog, &id).await?;
    commit(&admin, change, &id).await
}

/// List a user's second factors
#[utoipa::path(
    get, path = "/users/{id}/factors", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "All of them", body = Page<Factor>)),
)]
async fn list_factors(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Page<Factor>>, Problem> {
    let conn = &mut admin.reader();
    let user = accounts::get(conn, &admin.catalog, admin.actor(), &id).await?.user;
    Ok(Json(Page { items: factors::of_user(conn, &user.id).await?, next: None }))
}

/// Remove a second factor that is lost
///
/// The user is mailed, and signed out everywhere.
#[utoipa::path(
    delete, path = "/users/{id}/factors/{factor}", tag = "users",
    params(("id" = String, Path), ("factor" = String, Path)),
    responses((status = NO_CONTENT, description = "Removed")),
)]
async fn remove_factor(
    AnyAdmin(admin): AnyAdmin,
    Path((id, factor)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::remove_factor(&mut change, &catalog, &id, &factor).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Lift a lockout or a suspension
#[utoipa::path(
    post, path = "/users/{id}/unlock", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The user", body = Account)),
)]
async fn unlock_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Account>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::unlock(&mut change, &catalog, &id).await?;
    commit(&admin, change, &id).await
}

/// Sign a user out everywhere
///
/// Ends every session and token, offline ones included.
#[utoipa::path(
    post, path = "/users/{id}/logout", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The user", body = Account)),
)]
async fn log_out_user(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Account>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::force_sign_out(&mut change, &catalog, &id).await?;
    commit(&admin, change, &id).await
}

/// Issue a set-password link
///
/// Replaces any earlier link, and lifts a lockout. With mail on, the user is sent it too.
#[utoipa::path(
    post, path = "/users/{id}/reset-link", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The link", body = ResetLink)),
)]
async fn create_reset_link(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<ResetLink>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    let link = recovery::issue_reset_link(&mut change, &catalog, &id).await?;
    let emailed = change.send(link.mail).await?;
    directory::commit(change).await?;
    Ok(Json(ResetLink {
        url: link.route.map(|route| admin.app.issuer.url(route.expose())),
        emailed,
    }))
}
