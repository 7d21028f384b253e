//! `/public/config`: what anyone may know of this instance.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use crate::app::App;
use crate::users;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(get_public_config))
}

#[derive(Serialize, ToSchema)]
struct PublicConfig {
    issuer: String,
    /// True until the first instance admin exists.
    setup_open: bool,
    mail_enabled: bool,
    sign_in_methods: Vec<&'static str>,
}

/// Read the public settings
#[utoipa::path(
    get, path = "/public/config", tag = "public",
    security(()),
    responses((status = OK, description = "The settings", body = PublicConfig)),
)]
async fn get_public_config(State(app): State<App>) -> Result<Json<PublicConfig>, Problem> {
    Ok(Json(PublicConfig {
        issuer: app.issuer.as_str().to_owned(),
        setup_open: !users::instance_admin_exists(&mut app.db.reader()).await?,
        mail_enabled: false,
        sign_in_methods: vec!["password"],
    }))
}
