//! `/tenants/{id}/members`: who belongs to a tenant, and what they may do there.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin};
use super::request::{Body, Paging};
use crate::access::post::VIEW_MEMBERS;
use crate::access::{Membership, membership};
use crate::app::App;
use crate::clock::Timestamp;
use crate::directory::authority::Authority;
use crate::directory::explain::{self, Access};
use crate::directory::people::{self, Account};
use crate::directory::{self, members};
use crate::error::Result;
use crate::paging::Page;
use crate::users::{Filter, Status};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_members))
        .routes(routes!(get_member, put_member, delete_member))
        .routes(routes!(get_access))
        .routes(routes!(move_member))
}

#[derive(Serialize, ToSchema)]
pub(super) struct Member {
    /// The user's id.
    id: String,
    email: String,
    name: Option<String>,
    status: Status,
    #[serde(flatten)]
    membership: Membership,
}

/// A membership without its tenant, which the path gives.
#[derive(Serialize, ToSchema)]
pub(super) struct Placement {
    roles: Vec<String>,
    teams: Option<Vec<String>>,
    region: Option<String>,
    department: Option<String>,
    linked_record: Option<String>,
    /// The id or email address of another member.
    manager: Option<String>,
    ends_at: Option<Timestamp>,
    /// While it is set the membership gives nothing.
    suspended: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct Move {
    /// Where to.
    tenant: String,
    /// Unless set, those that the member has.
    roles: Option<Vec<String>>,
}

impl Member {
    /// Someone may have left between the two reads of the list.
    pub(super) fn page(Page { items, next }: Page<Account>, tenant: &str) -> Page<Self> {
        let members = items.into_iter().filter_map(|account| Self::of(account, tenant).ok());
        Page { items: members.collect(), next }
    }

    fn of(Account { user, memberships, .. }: Account, tenant: &str) -> Result<Self> {
        let held = memberships.into_iter().find(|membership| membership.tenant == tenant);
        let membership = held.ok_or_else(|| membership::not_a_member(&user.id, tenant))?;
        Ok(Self {
            id: user.id,
            email: user.profile.email,
            name: user.profile.name,
            status: user.status,
            membership,
        })
    }
}

async fn account_in(admin: &Admin, tenant: &str, user_id: &str) -> Result<Account> {
    let (conn, catalog) = (&mut admin.reader(), &admin.catalog);
    Authority::of(conn, catalog, admin.actor()).await?.require_in(catalog, tenant, VIEW_MEMBERS)?;
    people::get(conn, catalog, admin.actor(), user_id).await
}

/// List a tenant's members
#[utoipa::path(
    get, path = "/tenants/{id}/members", tag = "members",
    params(("id" = String, Path, description = "The tenant"), Paging),
    responses((status = OK, description = "A page", body = Page<Member>)),
)]
async fn list_members(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Paging(page): Paging,
) -> Result<Json<Page<Member>>, Problem> {
    let accounts = people::list(
        &mut admin.reader(),
        &admin.catalog,
        admin.actor(),
        Filter { tenant: Some(tenant.clone()), ..Filter::default() },
        &page,
    )
    .await?;
    Ok(Json(Member::page(accounts, &tenant)))
}

/// Read a membership
#[utoipa::path(
    get, path = "/tenants/{id}/members/{user}", tag = "members",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("user" = String, Path, description = "The id of the user"),
    ),
    responses((status = OK, description = "The member", body = Member)),
)]
async fn get_member(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, user_id)): Path<(String, String)>,
) -> Result<Json<Member>, Problem> {
    Ok(Json(Member::of(account_in(&admin, &tenant, &user_id).await?, &tenant)?))
}

/// Add a member, or change their roles
///
/// A field that is left out keeps its value, and null clears it. The member's access tokens for
/// this tenant end, and the next refresh gives the new claims.
#[utoipa::path(
    put, path = "/tenants/{id}/members/{user}", tag = "members",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("user" = String, Path, description = "The id of the user"),
    ),
    request_body = Placement,
    responses((status = OK, description = "The member", body = Member)),
)]
async fn put_member(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, user_id)): Path<(String, String)>,
    body: Body,
) -> Result<Json<Member>, Problem> {
    let document = body.with_field("tenant", &tenant)?;
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    members::patch(&mut change, &catalog, (&tenant, &user_id), &document).await?;
    let member =
        Member::of(people::get(&mut change, &catalog, admin.actor(), &user_id).await?, &tenant)?;
    directory::commit(change).await?;
    Ok(Json(member))
}

/// End a membership
#[utoipa::path(
    delete, path = "/tenants/{id}/members/{user}", tag = "members",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("user" = String, Path, description = "The id of the user"),
    ),
    responses((status = NO_CONTENT, description = "Ended")),
)]
async fn delete_member(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, user_id)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| members::end(change, catalog, &user_id, &tenant));
    Ok(StatusCode::NO_CONTENT)
}

/// Explain a member's permissions
#[utoipa::path(
    get, path = "/tenants/{id}/members/{user}/access", tag = "members",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("user" = String, Path, description = "The id of the user"),
    ),
    responses((status = OK, description = "The permissions and their reasons", body = Access)),
)]
async fn get_access(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, user_id)): Path<(String, String)>,
) -> Result<Response, Problem> {
    Ok(Json(
        explain::access(&mut admin.reader(), &admin.catalog, admin.actor(), (&tenant, &user_id))
            .await?,
    )
    .into_response())
}

/// Move a member to another tenant
///
/// The end date goes along. Teams, region, department, manager and linked record do not, unless given.
#[utoipa::path(
    post, path = "/tenants/{id}/members/{user}/move", tag = "members",
    params(("id" = String, Path, description = "The tenant"), ("user" = String, Path)),
    request_body = Move,
    responses((status = OK, description = "The member", body = Member)),
)]
async fn move_member(
    admin: Admin,
    Path((tenant, user_id)): Path<(String, String)>,
    Body(patch): Body,
) -> Result<Json<Member>, Problem> {
    let moved = changing!(admin, |change, catalog| members::transfer(
        change,
        catalog,
        (&tenant, &user_id),
        &patch
    ));
    Ok(Json(Member::of(account_in(&admin, &moved.tenant, &user_id).await?, &moved.tenant)?))
}
