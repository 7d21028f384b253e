//! `/tenants`, `/roles`, `/modules` and `/upstreams`, and what `/clients` shares with them.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::Value;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin};
use super::request::{Body, Paging, created};
use crate::access::{Holders, Module, Role, Tenant};
use crate::app::App;
use crate::change::Outcome;
use crate::directory::resources::{self, Resource};
use crate::error::{Error, Result};
use crate::paging::Page;
use crate::upstreams::Upstream;
use crate::{definitions, directory, input};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .merge(tenants::routes())
        .merge(roles::routes())
        .merge(modules::routes())
        .merge(upstreams::routes())
}

/// How a request's body relates to what is stored.
#[derive(Clone, Copy)]
pub enum Write<'a> {
    Create,
    Replace(&'a str),
    Patch(&'a str),
}

pub struct Saved<T> {
    pub item: T,
    outcome: Outcome,
}

impl<T: Resource> Saved<T> {
    pub fn response(&self, app: &App, body: impl Serialize) -> Response {
        match self.outcome {
            Outcome::Created => created(app, T::COLLECTION, self.item.id(), body),
            _ => Json(body).into_response(),
        }
    }
}

/// `complete` sees what is stored, and may add to the document that replaces it.
pub async fn save<T: Resource>(
    admin: &Admin,
    write: Write<'_>,
    body: Body,
    complete: impl FnOnce(Option<&T>, &mut Value),
) -> Result<Saved<T>> {
    let mut document = match write {
        Write::Create => body.0,
        Write::Replace(id) | Write::Patch(id) => body.with_field("id", id)?,
    };
    let id = document["id"]
        .as_str()
        .ok_or_else(|| Error::invalid("id", "is required, as a string"))?
        .to_owned();
    input::check_id("id", &id)?;
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    let old = T::in_catalog(&catalog).get(&id);
    match (write, old) {
        (Write::Create, Some(_)) => {
            return Err(Error::conflict("id", format!("the {} {id:?} exists", T::KIND)));
        }
        (Write::Patch(_), None) => return Err(Error::not_found(T::KIND, &id)),
        (Write::Patch(_), Some(old)) => document = input::merged(old, &document)?,
        (Write::Replace(_), Some(old)) => resources::keep_sticky_fields(&mut document, old),
        _ => {}
    }
    complete(old, &mut document);
    let outcome = T::put(&mut change, document).await?;
    let item =
        definitions::find(&mut change, &id).await?.ok_or_else(|| Error::not_found(T::KIND, &id))?;
    directory::commit_input(change, |kind: &str, other: &str| {
        (kind == T::KIND && other == id).then(String::new)
    })
    .await?;
    Ok(Saved { item, outcome })
}

pub async fn remove<T: Resource>(admin: &Admin, id: &str) -> Result<StatusCode, Problem> {
    let mut change = admin.begin().await?;
    T::remove(&mut change, id, Holders::Refuse).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn save_plainly<T: Resource>(
    admin: &Admin,
    write: Write<'_>,
    body: Body,
) -> Result<Response, Problem> {
    let saved = save::<T>(admin, write, body, |_, _| ()).await?;
    Ok(saved.response(&admin.app, &saved.item))
}

/// The six routes of one kind. A macro, because OpenAPI is generated from each handler's literals.
macro_rules! collection {
    (
        $name:ident, $type:ident, $input:ident, $tag:literal, $all:literal, $one:literal,
        [$list:ident, $create:ident, $get:ident, $put:ident, $patch:ident, $delete:ident]
    ) => {
        mod $name {
            use super::*;

            pub fn routes() -> OpenApiRouter<App> {
                OpenApiRouter::new()
                    .routes(routes!($list, $create))
                    .routes(routes!($get, $put, $patch, $delete))
            }

            /// List, in the order of the ids
            #[utoipa::path(get, path = $all, tag = $tag, params(Paging),
                        responses((status = OK, description = "A page", body = Page<$type>)))]
            async fn $list(
                AnyAdmin(admin): AnyAdmin,
                Paging(page): Paging,
            ) -> Result<Json<Page<$type>>, Problem> {
                let conn = &mut admin.reader();
                Ok(Json(resources::list(conn, &admin.catalog, admin.actor(), &page).await?))
            }

            /// Create
            #[utoipa::path(post, path = $all, tag = $tag, request_body = $input,
                        responses((status = CREATED, description = "Created", body = $type)))]
            async fn $create(admin: Admin, body: Body) -> Result<Response, Problem> {
                save_plainly::<$type>(&admin, Write::Create, body).await
            }

            /// Read
            #[utoipa::path(get, path = $one, tag = $tag, params(("id" = String, Path)),
                        responses((status = OK, description = "Found", body = $type)))]
            async fn $get(
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
            ) -> Result<Json<$type>, Problem> {
                let conn = &mut admin.reader();
                let found = resources::get::<$type>(conn, &admin.catalog, admin.actor(), &id);
                Ok(Json(found.await?.clone()))
            }

            /// Create or replace
            #[utoipa::path(put, path = $one, tag = $tag, params(("id" = String, Path)),
                        request_body = $input,
                        responses(
                            (status = OK, description = "Replaced", body = $type),
                            (status = CREATED, description = "Created", body = $type),
                        ))]
            async fn $put(
                admin: Admin,
                Path(id): Path<String>,
                body: Body,
            ) -> Result<Response, Problem> {
                save_plainly::<$type>(&admin, Write::Replace(&id), body).await
            }

            /// Change by a JSON merge patch
            #[utoipa::path(patch, path = $one, tag = $tag, params(("id" = String, Path)),
                        request_body = Object,
                        responses((status = OK, description = "Changed", body = $type)))]
            async fn $patch(
                admin: Admin,
                Path(id): Path<String>,
                body: Body,
            ) -> Result<Response, Problem> {
                save_plainly::<$type>(&admin, Write::Patch(&id), body).await
            }

            /// Delete, unless something still refers to it
            #[utoipa::path(delete, path = $one, tag = $tag, params(("id" = String, Path)),
                        responses((status = NO_CONTENT, description = "Deleted")))]
            async fn $delete(admin: Admin, Path(id): Path<String>) -> Result<StatusCode, Problem> {
                remove::<$type>(&admin, &id).await
            }
        }
    };
}

collection!(
    tenants,
    Tenant,
    Tenant,
    "tenants",
    "/tenants",
    "/tenants/{id}",
    [list_tenants, create_tenant, get_tenant, put_tenant, update_tenant, delete_tenant]
);
collection!(
    roles,
    Role,
    Role,
    "roles",
    "/roles",
    "/roles/{id}",
    [list_roles, create_role, get_role, put_role, update_role, delete_role]
);
collection!(
    modules,
    Module,
    Module,
    "modules",
    "/modules",
    "/modules/{id}",
    [list_modules, create_module, get_module, put_module, update_module, delete_module]
);
collection!(
    upstreams,
    Upstream,
    UpstreamWithSecret,
    "upstreams",
    "/upstreams",
    "/upstreams/{id}",
    [list_upstreams, create_upstream, get_upstream, put_upstream, update_upstream, delete_upstream]
);

#[derive(Serialize, utoipa::ToSchema)]
struct UpstreamWithSecret {
    #[serde(flatten)]
    upstream: Upstream,
    /// Required for a new upstream, and for a new issuer. It cannot be read again.
    client_secret: Option<String>,
}
