//! `/public/config`: what anyone may know of this instance.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use crate::app::App;
use crate::definitions::Definition;
use crate::mail::Channel;
use crate::policy::Method;
use crate::templates::Language;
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
    sms_enabled: bool,
    sign_in_methods: Vec<Method>,
    /// The instance's own. Those of tenants are not listed.
    upstreams: Vec<PublicUpstream>,
    sign_up_open: bool,
    demo_mode: bool,
    languages: Vec<Language>,
}

#[derive(Serialize, ToSchema)]
struct PublicUpstream {
    id: String,
    name: String,
}

/// Read the public settings
#[utoipa::path(
    get, path = "/public/config", tag = "public",
    security(()),
    responses((status = OK, description = "The settings", body = PublicConfig)),
)]
async fn get_public_config(State(app): State<App>) -> Result<Json<PublicConfig>, Problem> {
    let catalog = app.snapshot().await?.catalog;
    let (policy, upstreams) =
        (&catalog.policy, catalog.enabled_upstreams().filter(|own| own.tenant.is_none()));
    Ok(Json(PublicConfig {
        issuer: app.issuer.as_str().to_owned(),
        setup_open: !users::instance_admin_exists(&mut app.db.reader()).await?,
        mail_enabled: app.can_mail(),
        sms_enabled: app.outbox.can_send(Channel::Sms),
        sign_in_methods: policy
            .sign_in_methods
            .iter()
            .copied()
            .filter(|&method| app.offers(&catalog, method))
            .collect(),
        upstreams: upstreams
            .map(|own| PublicUpstream { id: own.id.clone(), name: own.label().to_owned() })
            .collect(),
        sign_up_open: policy.sign_up && app.can_mail(),
        demo_mode: policy.demo().is_some(),
        languages: Language::ALL.into(),
    }))
}
