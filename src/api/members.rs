//! `/tenants/{id}/members`: who belongs to a tenant, and what they may do there.

use std::collections::{BTreeMap, BTreeSet};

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
use crate::access::{Holder, Membership, Module, Reason, membership};
use crate::app::App;
use crate::directory;
use crate::directory::accounts::{self, Account};
use crate::directory::authority::Authority;
use crate::error::Result;
use crate::input;
use crate::paging::Page;
use crate::users::{self, Filter, Status};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_members))
        .routes(routes!(get_member, put_member, delete_member))
        .routes(routes!(get_access))
}

#[derive(Serialize, ToSchema)]
struct Member {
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
}

#[derive(Serialize, ToSchema)]
struct Access<'a> {
    /// As a token for all modules would have them.
    permissions: Vec<String>,
    /// For each permission that something gives or withholds.
    reasons: BTreeMap<&'a str, Vec<Reason<'a>>>,
}

impl Member {
    fn of(Account { user, memberships }: Account, tenant: &str) -> Result<Self> {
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
    accounts::get(conn, catalog, admin.actor(), user_id).await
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
    let Page { items, next } = accounts::list(
        &mut admin.reader(),
        &admin.catalog,
        admin.actor(),
        Filter { tenant: Some(&tenant), ..Filter::default() },
        &page,
    )
    .await?;
    // Someone may have left between the two reads of the list.
    Ok(Json(Page {
        items: items.into_iter().filter_map(|account| Member::of(account, &tenant).ok()).collect(),
        next,
    }))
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
    Authority::under(&mut change, &catalog).await?.require_in(&catalog, &tenant, VIEW_MEMBERS)?;
    let user = users::get(&mut change, &user_id).await?;
    let current = membership::find(&mut change, &user_id, &tenant).await?;
    accounts::save_membership(
        &mut change,
        &catalog,
        &user,
        input::parse(&input::merged(&current, &document)?)?,
    )
    .await?;
    let member =
        Member::of(accounts::get(&mut change, &catalog, admin.actor(), &user_id).await?, &tenant)?;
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
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    accounts::end_membership(&mut change, &catalog, &user_id, &tenant).await?;
    directory::commit(change).await?;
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
    let account = account_in(&admin, &tenant, &user_id).await?;
    let instance_admin = account.user.instance_admin;
    let roles = match Member::of(account, &tenant) {
        Err(_) if instance_admin => BTreeSet::new(),
        member => member?.membership.roles,
    };
    let model = &admin.catalog.access;
    let modules: Vec<&Module> = model.modules.values().collect();
    let resolution =
        model.resolve(Holder { tenant: Some(&tenant), roles: &roles, instance_admin }, &modules);
    Ok(Json(Access { permissions: resolution.permissions(), reasons: resolution.0 })
        .into_response())
}
