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
use super::admin::{Admin, AnyAdmin, Costly};
use super::request::{Body, Paging, Query, created};
use crate::access::Membership;
use crate::app::App;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::directory::accounts::{self, Draft};
use crate::directory::bulk::BulkChange;
use crate::directory::people::{self, Account, Allowed};
use crate::directory::{self, recovery};
use crate::error::{Error, Result};
use crate::factors::{self, Factor};
use crate::input;
use crate::paging::Page;
use crate::users::{Filter, Profile, Status};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_users, create_user))
        .routes(routes!(preview_user))
        .routes(routes!(change_users))
        .routes(routes!(get_allowed))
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
    /// Also issues a link with which the user chooses a password, and mails it.
    welcome: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct CreatedUser {
    #[serde(flatten)]
    account: Account,
    #[serde(skip_serializing_if = "Option::is_none")]
    welcome: Option<ResetLink>,
}

#[derive(Serialize, ToSchema)]
struct BulkResult {
    /// How many users it was applied to.
    users: usize,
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
    let account = people::get(&mut change, &admin.catalog, admin.actor(), id).await?;
    directory::commit(change).await?;
    Ok(Json(account))
}

/// List users
///
/// Oldest first, unless `sort` says otherwise. `q` matches names, usernames and email addresses.
#[utoipa::path(
    get, path = "/users", tag = "users",
    params(Paging, Filter),
    responses((status = OK, description = "A page", body = Page<Account>)),
)]
async fn list_users(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
    Query(filter): Query<Filter>,
) -> Result<Json<Page<Account>>, Problem> {
    Ok(Json(people::list(&mut admin.reader(), &admin.catalog, admin.actor(), filter, &page).await?))
}

/// Create a user
///
/// The user has no password until they follow a link from `welcome` or `reset-link`.
#[utoipa::path(
    post, path = "/users", tag = "users",
    request_body = NewUser,
    responses((status = CREATED, description = "The user", body = CreatedUser)),
)]
async fn create_user(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Response, Problem> {
    let user = changing!(admin, |change, catalog| create(&admin, change, catalog, body));
    Ok(created(&admin.app, "users", &user.account.user.id, &user))
}

/// Check a new user
///
/// Refuses what creating would refuse, and changes nothing.
#[utoipa::path(
    post, path = "/users/preview", tag = "users",
    request_body = NewUser,
    responses((status = OK, description = "The user as they would be", body = Account)),
)]
async fn preview_user(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Json<Account>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    Ok(Json(create(&admin, &mut change, &catalog, body).await?.account))
}

async fn create(
    admin: &Admin,
    change: &mut Change,
    catalog: &Catalog,
    mut body: Body,
) -> Result<CreatedUser> {
    let is_welcomed = input::take(&mut body.0, "welcome")?.unwrap_or_default();
    let id = accounts::create(change, catalog, &draft(body)?).await?.id;
    let welcome =
        if is_welcomed { Some(reset_link(admin, change, catalog, &id).await?) } else { None };
    Ok(CreatedUser { account: people::get(change, catalog, admin.actor(), &id).await?, welcome })
}

async fn reset_link(
    admin: &Admin,
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
) -> Result<ResetLink> {
    let link = recovery::issue_reset_link(change, catalog, id).await?;
    let url = link.route.map(|route| admin.app.issuer.url(route.expose()));
    Ok(ResetLink { url, emailed: change.send(link.mail).await? })
}

/// Change the status or the roles of many users
///
/// All or nothing. A refusal names the user whom it is about.
#[utoipa::path(
    post, path = "/users/bulk", tag = "users",
    request_body = BulkChange,
    responses((status = OK, description = "Done for all", body = BulkResult)),
)]
async fn change_users(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Json<BulkResult>, Problem> {
    let bulk: BulkChange = body.parse()?;
    admin.count(Costly::BulkAction).await?;
    Ok(Json(BulkResult { users: changing!(admin, |change, catalog| bulk.apply(change, catalog)) }))
}

/// Read what the caller may do with a user
#[utoipa::path(
    get, path = "/users/{id}/allowed", tag = "users",
    params(("id" = String, Path)),
    responses((status = OK, description = "The actions", body = Allowed)),
)]
async fn get_allowed(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<Allowed>, Problem> {
    Ok(Json(
        people::allowed(
            &mut admin.reader(),
            &admin.catalog,
            admin.actor(),
            &id,
            admin.app.can_mail(),
        )
        .await?,
    ))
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
    Ok(Json(people::get(&mut admin.reader(), &admin.catalog, admin.actor(), &id).await?))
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
    let user = people::get(&mut change, &catalog, admin.actor(), &id).await?.user;
    accounts::update(&mut change, &catalog, &user, &draft).await?;
    commit(&admin, change, &id).await
}

/// Erase a user
///
/// Deletes the account, and a moment later its personal data in the audit log.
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
    let user = people::get(conn, &admin.catalog, admin.actor(), &id).await?.user;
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
    Ok(Json(changing!(admin, |change, catalog| reset_link(&admin, change, catalog, &id))))
}
