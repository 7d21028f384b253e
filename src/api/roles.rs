//! Beside the definitions of roles: copies, overrides, previews, and who holds what.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::AnyAdmin;
use super::request::{Body, Paging, Query, Scope, created};
use crate::access::{Override, Role};
use crate::app::App;
use crate::directory::explain::{self, PermissionHolders};
use crate::directory::preview::Effect;
use crate::directory::resources::{self, Write, roles};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(clone_role))
        .routes(routes!(preview_role))
        .routes(routes!(count_role_holders))
        .routes(routes!(list_overrides))
        .routes(routes!(put_override, delete_override))
        .routes(routes!(preview_override))
        .routes(routes!(get_permission_holders))
}

#[derive(Serialize, ToSchema)]
struct Preview {
    /// Empty if nobody would gain or lose anything.
    effects: Vec<Effect>,
}

#[derive(Serialize, ToSchema)]
struct RoleCopy {
    id: String,
    name: Option<String>,
    /// Unless set, the caller's own, or else that of the base.
    tenant: Option<String>,
    level: Option<u8>,
}

/// Make a role from another
///
/// It starts with the base's permissions as they hold in its tenant. Any field of a role may be given.
#[utoipa::path(
    post, path = "/roles/{id}/clone", tag = "roles",
    params(("id" = String, Path)),
    request_body = RoleCopy,
    responses((status = CREATED, description = "The new role", body = Role)),
)]
async fn clone_role(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
    Body(patch): Body,
) -> Result<Response, Problem> {
    let role = changing!(admin, |change, catalog| roles::clone(change, catalog, &id, &patch)).item;
    Ok(created(&admin.app, "roles", &role.id, &role))
}

/// Preview a change of a role
///
/// Takes what PATCH takes, refuses what it would refuse, and changes nothing.
#[utoipa::path(
    post, path = "/roles/{id}/preview", tag = "roles",
    params(("id" = String, Path)),
    request_body = Object,
    responses((status = OK, description = "Who would gain and lose what", body = Preview)),
)]
async fn preview_role(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
    body: Body,
) -> Result<Json<Preview>, Problem> {
    let (patch, (mut change, before)) =
        (body.with_field("id", &id)?, admin.begin_with_catalog().await?);
    let saved =
        resources::save::<Role>(&mut change, &before, Write::Patch, patch, |_, _| ()).await?;
    drop(change);
    let (conn, tenant) = (&mut admin.reader(), saved.item.tenant.as_deref());
    Ok(Json(Preview {
        effects: roles::effects(conn, admin.actor(), [&before, &saved.catalog], tenant, &id)
            .await?,
    }))
}

/// Count the users who hold each role
#[utoipa::path(
    get, path = "/role-counts", tag = "roles",
    params(Scope),
    responses((status = OK, description = "By the id of the role", body = BTreeMap<String, i64>)),
)]
async fn count_role_holders(
    AnyAdmin(admin): AnyAdmin,
    Query(Scope { tenant }): Query<Scope>,
) -> Result<Json<BTreeMap<String, i64>>, Problem> {
    Ok(Json(
        explain::count_holders(
            &mut admin.reader(),
            &admin.catalog,
            admin.actor(),
            tenant.as_deref(),
        )
        .await?,
    ))
}

/// Read a tenant's overrides
#[utoipa::path(
    get, path = "/tenants/{id}/overrides", tag = "roles",
    params(("id" = String, Path, description = "The tenant")),
    responses((status = OK, description = "By the id of the role", body = BTreeMap<String, Override>)),
)]
async fn list_overrides(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Response, Problem> {
    Ok(Json(roles::overrides(&mut admin.reader(), &admin.catalog, admin.actor(), &id).await?)
        .into_response())
}

/// Set how a tenant departs from a shared role
#[utoipa::path(
    put, path = "/tenants/{id}/overrides/{role}", tag = "roles",
    params(("id" = String, Path, description = "The tenant"), ("role" = String, Path)),
    request_body = Override,
    responses((status = OK, description = "The override", body = Override)),
)]
async fn put_override(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, role)): Path<(String, String)>,
    body: Body,
) -> Result<Json<Override>, Problem> {
    let lists = body.parse()?;
    changing!(admin, |change, catalog| roles::save_override(
        change,
        catalog,
        (&tenant, &role),
        &lists
    ));
    Ok(Json(lists))
}

/// Remove an override
#[utoipa::path(
    delete, path = "/tenants/{id}/overrides/{role}", tag = "roles",
    params(("id" = String, Path, description = "The tenant"), ("role" = String, Path)),
    responses((status = NO_CONTENT, description = "Removed")),
)]
async fn delete_override(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, role)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    let none = Override::default();
    changing!(admin, |change, catalog| roles::save_override(
        change,
        catalog,
        (&tenant, &role),
        &none
    ));
    Ok(StatusCode::NO_CONTENT)
}

/// Preview an override
///
/// Takes what PUT takes, refuses what it would refuse, and changes nothing.
#[utoipa::path(
    post, path = "/tenants/{id}/overrides/{role}/preview", tag = "roles",
    params(("id" = String, Path, description = "The tenant"), ("role" = String, Path)),
    request_body = Override,
    responses((status = OK, description = "Who would gain and lose what", body = Preview)),
)]
async fn preview_override(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, role)): Path<(String, String)>,
    body: Body,
) -> Result<Json<Preview>, Problem> {
    let (lists, (mut change, before)) = (body.parse()?, admin.begin_with_catalog().await?);
    let after = roles::save_override(&mut change, &before, (&tenant, &role), &lists).await?.catalog;
    drop(change);
    Ok(Json(Preview {
        effects: roles::effects(
            &mut admin.reader(),
            admin.actor(),
            [&before, &after],
            Some(&tenant),
            &role,
        )
        .await?,
    }))
}

/// List who holds a permission, and by which role
#[utoipa::path(
    get, path = "/tenants/{id}/permissions/{permission}", tag = "roles",
    params(
        ("id" = String, Path, description = "The tenant"),
        ("permission" = String, Path),
        Paging,
    ),
    responses((status = OK, description = "Its holders", body = PermissionHolders)),
)]
async fn get_permission_holders(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, permission)): Path<(String, String)>,
    Paging(page): Paging,
) -> Result<Response, Problem> {
    Ok(Json(
        explain::holders(
            &mut admin.reader(),
            &admin.catalog,
            admin.actor(),
            (&tenant, &permission),
            &page,
        )
        .await?,
    )
    .into_response())
}
