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
use crate::access::{Module, Role, Tenant};
use crate::app::App;
use crate::change::Outcome;
use crate::definitions::Definition;
use crate::directory::resources::{self, Resource, Saved, Write};
use crate::error::Result;
use crate::paging::Page;
use crate::upstreams::Upstream;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .merge(tenants::routes())
        .merge(roles::routes())
        .merge(modules::routes())
        .merge(upstreams::routes())
}

pub fn response<T: Resource>(app: &App, saved: &Saved<T>, body: impl Serialize) -> Response {
    match saved.outcome {
        Outcome::Created => created(app, T::COLLECTION, saved.item.id(), body),
        _ => Json(body).into_response(),
    }
}

pub async fn remove<T: Resource>(admin: &Admin, id: &str) -> Result<StatusCode, Problem> {
    changing!(admin, |change, catalog| resources::delete::<T>(change, catalog, id));
    Ok(StatusCode::NO_CONTENT)
}

async fn save<T: Resource>(
    admin: &Admin,
    write: Write,
    document: Value,
) -> Result<Response, Problem> {
    admin.count_images(&document["branding"]).await?;
    // What a delegate makes is its tenant's, and it need not say so.
    let own = admin.actor().delegate().filter(|_| T::KIND != Tenant::KIND);
    let complete = |_: Option<&T>, document: &mut Value| {
        if let (Some(delegate), Some(fields)) = (own, document.as_object_mut()) {
            fields.entry("tenant").or_insert(delegate.tenant.as_str().into());
        }
    };
    let saved = changing!(admin, |change, catalog| resources::save::<T>(
        change, catalog, write, document, complete
    ));
    Ok(response(&admin.app, &saved, &saved.item))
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
            async fn $create(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Response, Problem> {
                save::<$type>(&admin, Write::Create, body.0).await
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
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
                body: Body,
            ) -> Result<Response, Problem> {
                save::<$type>(&admin, Write::Replace, body.with_field("id", &id)?).await
            }

            /// Change by a JSON merge patch
            #[utoipa::path(patch, path = $one, tag = $tag, params(("id" = String, Path)),
                        request_body = Object,
                        responses((status = OK, description = "Changed", body = $type)))]
            async fn $patch(
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
                body: Body,
            ) -> Result<Response, Problem> {
                save::<$type>(&admin, Write::Patch, body.with_field("id", &id)?).await
            }

            /// Delete, unless something still refers to it
            #[utoipa::path(delete, path = $one, tag = $tag, params(("id" = String, Path)),
                        responses((status = NO_CONTENT, description = "Deleted")))]
            async fn $delete(
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
            ) -> Result<StatusCode, Problem> {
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
