//! The management API. Handlers parse, call an operation and render: the rules are the operations'.

/// Runs `$operation` in a change of the admin's, commits, and gives its value.
macro_rules! changing {
    ($admin:expr, |$change:ident, $catalog:pat_param| $operation:expr) => {{
        let (mut change, catalog) = $admin.begin_with_catalog().await?;
        let ($change, $catalog) = (&mut change, &*catalog);
        let value = $operation.await?;
        $crate::directory::commit(change).await?;
        value
    }};
}

mod admin;
mod api_keys;
mod audit;
mod backups;
mod cleanup;
mod clients;
mod definitions;
mod directory_file;
mod exports;
mod imports;
mod invitations;
mod mail_templates;
mod me;
mod members;
mod operations;
mod problem;
mod public;
mod registration_tokens;
mod request;
mod reviews;
mod roles;
mod settings;
mod subscriptions;
mod teams;
mod users;

use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use axum::{Router, middleware};
use utoipa::OpenApi;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityScheme};
use utoipa::openapi::{self, Content, Ref, ResponseBuilder};
use utoipa_axum::router::OpenApiRouter;

pub use self::admin::Admin;
pub use self::problem::Problem;
use crate::app::App;
use crate::web;

pub const BASE: &str = "/api/v1";

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Wardkey management API",
        description = "Send an API key, or an admin's access token for the module `iam`, as a bearer token. \
                       Errors are RFC 9457 problem documents.",
    ),
    components(schemas(Problem)),
    security(("bearer" = [])),
)]
struct Description;

fn described_routes() -> OpenApiRouter<App> {
    OpenApiRouter::with_openapi(Description::openapi())
        .merge(users::routes())
        .merge(members::routes())
        .merge(invitations::routes())
        .merge(me::routes())
        .merge(settings::routes())
        .merge(definitions::routes())
        .merge(clients::routes())
        .merge(registration_tokens::routes())
        .merge(api_keys::routes())
        .merge(audit::routes())
        .merge(directory_file::routes())
        .merge(mail_templates::routes())
        .merge(operations::routes())
        .merge(reviews::routes())
        .merge(roles::routes())
        .merge(subscriptions::routes())
        .merge(backups::routes())
        .merge(cleanup::routes())
        .merge(exports::routes())
        .merge(imports::routes())
        .merge(teams::routes())
        .merge(public::routes())
}

pub fn routes(app: &App) -> Router<App> {
    let (routes, description) = described_routes().split_for_parts();
    let description = complete(description, &app.issuer.url(BASE))
        .to_pretty_json()
        .expect("the description is JSON");
    let routes = routes
        .route("/openapi.json", get(([(CONTENT_TYPE, "application/json")], description)))
        .fallback(problem::no_such_route)
        .layer(middleware::map_response(problem::from_bare_status))
        .layer(web::cors());
    Router::new().nest(BASE, routes)
}

/// Adds what all operations share.
fn complete(mut description: openapi::OpenApi, url: &str) -> openapi::OpenApi {
    description.servers = Some(vec![openapi::Server::new(url)]);
    let bearer = SecurityScheme::Http(HttpBuilder::new().scheme(HttpAuthScheme::Bearer).build());
    description.components.get_or_insert_default().add_security_scheme("bearer", bearer);
    let refusal = ResponseBuilder::new()
        .description("A refusal or a fault")
        .content(problem::MEDIA_TYPE, Content::new(Some(Ref::from_schema_name("Problem"))))
        .build();
    for path in description.paths.paths.values_mut() {
        for operation in
            [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete]
                .into_iter()
                .flatten()
        {
            operation.responses.responses.insert("default".to_owned(), refusal.clone().into());
        }
    }
    description
}
