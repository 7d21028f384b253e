//! `/me`: what an application may read and set with its user's own access token.

use axum::Json;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::count_call;
use super::request::Body;
use crate::app::App;
use crate::audit::Caller;
use crate::directory::{self, own};
use crate::error::Error;
use crate::input;
use crate::oidc::Presented;
use crate::users::{self, User};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(get_me, update_me))
}

#[derive(Serialize, Deserialize, ToSchema)]
struct Flags {
    /// Whether the user has been through the applications' own introduction.
    onboarded: bool,
}

/// The user behind an access token for any audience.
struct Me {
    app: App,
    caller: Caller,
    user: User,
}

impl FromRequestParts<App> for Me {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let Ok(caller) = Caller::from_request_parts(parts, app).await;
        let token = Presented::read(app, parts).await?.ok_or_else(Problem::no_token)?;
        let (snapshot, conn) = (app.snapshot().await?, &mut app.db.reader());
        let claims = token.verify(app, &snapshot, conn).await?.ok_or_else(Problem::bad_token)?;
        if claims.is_of_self_registered(&snapshot.catalog) {
            return Err(Error::Forbidden("this is closed to self-registered clients".into()).into());
        }
        let id = claims.user_id().filter(|_| !claims.demo);
        let id = id
            .ok_or_else(|| Error::Forbidden("this needs the access token of a real user".into()))?;
        let user = users::find_active(conn, id).await?.ok_or_else(Problem::bad_token)?;
        count_call(app, &snapshot.catalog, &user.as_actor(), None).await?;
        Ok(Self { app: app.clone(), caller: caller.acting_as(user.as_actor()), user })
    }
}

/// Read the user's flags
///
/// Takes any access token of that user.
#[utoipa::path(get, path = "/me", tag = "me", responses((status = OK, description = "The flags", body = Flags)))]
async fn get_me(me: Me) -> Json<Flags> {
    Json(Flags { onboarded: me.user.standing.onboarded })
}

/// Set the user's flags
///
/// Takes any access token of that user.
#[utoipa::path(
    patch, path = "/me", tag = "me",
    request_body = Flags,
    responses((status = OK, description = "The flags", body = Flags)),
)]
async fn update_me(me: Me, Body(document): Body) -> Result<Json<Flags>, Problem> {
    let flags: Flags = input::parse(&document)?;
    let mut change = me.app.begin(&me.caller).await?;
    own::set_onboarded(&mut change, &me.user.id, flags.onboarded).await?;
    directory::commit(change).await?;
    Ok(Json(flags))
}
