//! `/tenants/{id}/teams`: teams, the roles that they carry, and who is in them.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::AnyAdmin;
use super::members::Member;
use super::request::{Body, Paging, created};
use crate::app::App;
use crate::directory::teaming::{self, By, CountedTeam};
use crate::paging::Page;
use crate::teams::TeamTerms;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_teams, create_team))
        .routes(routes!(get_team, patch_team, delete_team))
        .routes(routes!(list_team_members, add_team_member))
        .routes(routes!(remove_team_member))
}

#[derive(Serialize, ToSchema)]
struct TeamPatch {
    name: Option<String>,
    description: Option<String>,
    roles: Option<Vec<String>>,
    external_id: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct NewTeamMember {
    /// The id, email address or username of a member of the tenant.
    user: String,
}

/// List a tenant's teams
#[utoipa::path(
    get, path = "/tenants/{id}/teams", tag = "teams",
    params(("id" = String, Path, description = "The tenant"), Paging),
    responses((status = OK, description = "A page, by name", body = Page<CountedTeam>)),
)]
async fn list_teams(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Paging(page): Paging,
) -> Result<Json<Page<CountedTeam>>, Problem> {
    let conn = &mut admin.reader();
    Ok(Json(teaming::list(conn, &admin.catalog, admin.actor(), &tenant, &page).await?))
}

/// Make a team
///
/// Whoever has its name among the `teams` of their membership is in it, and gains its roles.
#[utoipa::path(
    post, path = "/tenants/{id}/teams", tag = "teams",
    params(("id" = String, Path, description = "The tenant")),
    request_body = TeamTerms,
    responses((status = CREATED, description = "The team", body = CountedTeam)),
)]
async fn create_team(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Body(terms): Body,
) -> Result<Response, Problem> {
    let team = changing!(admin, |change, catalog| teaming::create(
        change,
        catalog,
        &tenant,
        &terms,
        By::Admin
    ));
    let made = teaming::counted(&mut admin.reader(), team).await?;
    Ok(created(&admin.app, &format!("tenants/{tenant}/teams"), &made.team.id, &made))
}

/// Read a team
#[utoipa::path(
    get, path = "/tenants/{id}/teams/{team}", tag = "teams",
    params(("id" = String, Path, description = "The tenant"), ("team" = String, Path)),
    responses((status = OK, description = "The team", body = CountedTeam)),
)]
async fn get_team(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<CountedTeam>, Problem> {
    let conn = &mut admin.reader();
    let team = teaming::get(conn, &admin.catalog, admin.actor(), (&tenant, &id)).await?;
    Ok(Json(teaming::counted(conn, team).await?))
}

/// Change a team
///
/// A field that is left out keeps its value, and null clears it. Another name or other roles end
/// the access tokens of its members, and the next refresh gives the new claims.
#[utoipa::path(
    patch, path = "/tenants/{id}/teams/{team}", tag = "teams",
    params(("id" = String, Path, description = "The tenant"), ("team" = String, Path)),
    request_body = TeamPatch,
    responses((status = OK, description = "The team", body = CountedTeam)),
)]
async fn patch_team(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
    Body(patch): Body,
) -> Result<Json<CountedTeam>, Problem> {
    let which = (tenant.as_str(), id.as_str());
    let team = changing!(admin, |change, catalog| teaming::update(
        change,
        catalog,
        which,
        &patch,
        By::Admin
    ));
    Ok(Json(teaming::counted(&mut admin.reader(), team).await?))
}

/// Delete a team
///
/// Its members lose its name, and the roles that they hold only through it.
#[utoipa::path(
    delete, path = "/tenants/{id}/teams/{team}", tag = "teams",
    params(("id" = String, Path, description = "The tenant"), ("team" = String, Path)),
    responses((status = NO_CONTENT, description = "Deleted")),
)]
async fn delete_team(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| teaming::delete(change, catalog, (&tenant, &id), By::Admin));
    Ok(StatusCode::NO_CONTENT)
}

/// List a team's members
#[utoipa::path(
    get, path = "/tenants/{id}/teams/{team}/members", tag = "teams",
    params(("id" = String, Path, description = "The tenant"), ("team" = String, Path), Paging),
    responses((status = OK, description = "A page", body = Page<Member>)),
)]
async fn list_team_members(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
    Paging(page): Paging,
) -> Result<Json<Page<Member>>, Problem> {
    let (conn, which) = (&mut admin.reader(), (tenant.as_str(), id.as_str()));
    let accounts = teaming::list_members(conn, &admin.catalog, admin.actor(), which, &page).await?;
    Ok(Json(Member::page(accounts, &tenant)))
}

/// Put a member into a team
///
/// It needs the same rights as a change of their membership's `teams`.
#[utoipa::path(
    post, path = "/tenants/{id}/teams/{team}/members", tag = "teams",
    params(("id" = String, Path, description = "The tenant"), ("team" = String, Path)),
    request_body = NewTeamMember,
    responses((status = NO_CONTENT, description = "They are in it")),
)]
async fn add_team_member(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
    body: Body,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| async {
        let team = teaming::managed(change, catalog, (&tenant, &id)).await?;
        let NewTeamMember { user } = body.parse()?;
        teaming::add_member(change, catalog, &team, &user).await
    });
    Ok(StatusCode::NO_CONTENT)
}

/// Take a member out of a team
#[utoipa::path(
    delete, path = "/tenants/{id}/teams/{team}/members/{user}", tag = "teams",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("team" = String, Path),
        ("user" = String, Path, description = "The id of the user"),
    ),
    responses((status = NO_CONTENT, description = "Taken out")),
)]
async fn remove_team_member(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id, user_id)): Path<(String, String, String)>,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| async {
        let team = teaming::managed(change, catalog, (&tenant, &id)).await?;
        teaming::remove_member(change, catalog, &team, &user_id).await
    });
    Ok(StatusCode::NO_CONTENT)
}
