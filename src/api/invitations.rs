//! `/tenants/{id}/invitations`.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::AnyAdmin;
use super::members::Placement;
use super::request::{Body, Paging, created};
use crate::app::App;
use crate::directory;
use crate::directory::inviting::{self, Issued};
use crate::error::Result;
use crate::input;
use crate::invitations::{Invitation, Invitee, Offer};
use crate::mail::Channel;
use crate::paging::Page;

const MEMBERSHIP_FIELDS: [&str; 8] =
    ["tenant", "roles", "teams", "region", "department", "linked_record", "manager", "ends_at"];

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_invitations, create_invitation))
        .routes(routes!(get_invitation, revoke_invitation))
        .routes(routes!(resend_invitation))
}

#[derive(Serialize, ToSchema)]
struct NewInvitation {
    #[serde(flatten)]
    invitee: Invitee,
    #[serde(flatten)]
    placement: Placement,
}

#[derive(Serialize, ToSchema)]
struct SentInvitation {
    #[serde(flatten)]
    invitation: Invitation,
    /// Neither this nor the code can be read again.
    url: String,
    /// To be typed at `/register`.
    code: String,
    /// If neither this nor `texted`, pass the link or the code on.
    emailed: bool,
    texted: bool,
}

impl SentInvitation {
    fn new(app: &App, Issued { invitation, keys, sent }: Issued) -> Self {
        let channel = sent.then_some(invitation.offer.invitee.channel);
        Self {
            invitation,
            url: app.issuer.url(keys.route.expose()),
            code: keys.code.expose().to_owned(),
            emailed: channel == Some(Channel::Mail),
            texted: channel == Some(Channel::Sms),
        }
    }
}

/// In two parts, because a flattened struct cannot refuse an unknown field.
fn offer(mut document: Value) -> Result<Offer> {
    let mut take = |field: &str| Some((field.to_owned(), document.as_object_mut()?.remove(field)?));
    let membership: Map<String, Value> =
        MEMBERSHIP_FIELDS.into_iter().filter_map(&mut take).collect();
    Ok(Offer { invitee: input::parse(&document)?, membership: input::parse(&membership.into())? })
}

/// List a tenant's invitations
///
/// Newest first, until 30 days after they expire. `q` matches the address.
#[utoipa::path(
    get, path = "/tenants/{id}/invitations", tag = "invitations",
    params(("id" = String, Path, description = "The tenant"), Paging),
    responses((status = OK, description = "A page", body = Page<Invitation>)),
)]
async fn list_invitations(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    Paging(page): Paging,
) -> Result<Json<Page<Invitation>>, Problem> {
    let (conn, now) = (&mut admin.reader(), admin.app.clock.now());
    Ok(Json(inviting::list(conn, &admin.catalog, admin.actor(), &tenant, &page, now).await?))
}

/// Invite someone
///
/// Replaces any open invitation of that address to this tenant.
#[utoipa::path(
    post, path = "/tenants/{id}/invitations", tag = "invitations",
    params(("id" = String, Path, description = "The tenant")),
    request_body = NewInvitation,
    responses((status = CREATED, description = "The invitation", body = SentInvitation)),
)]
async fn create_invitation(
    AnyAdmin(admin): AnyAdmin,
    Path(tenant): Path<String>,
    body: Body,
) -> Result<Response, Problem> {
    let offer = offer(body.with_field("tenant", &tenant)?)?;
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    let sent =
        SentInvitation::new(&admin.app, inviting::invite(&mut change, &catalog, offer).await?);
    directory::commit(change).await?;
    Ok(created(&admin.app, &format!("tenants/{tenant}/invitations"), &sent.invitation.id, &sent))
}

/// Read an invitation
#[utoipa::path(
    get, path = "/tenants/{id}/invitations/{invitation}", tag = "invitations",
    params(("id" = String, Path, description = "The tenant"), ("invitation" = String, Path)),
    responses((status = OK, description = "The invitation", body = Invitation)),
)]
async fn get_invitation(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<Invitation>, Problem> {
    let (conn, now) = (&mut admin.reader(), admin.app.clock.now());
    Ok(Json(inviting::get(conn, &admin.catalog, admin.actor(), (&tenant, &id), now).await?))
}

/// Send an invitation again
///
/// It gets a new link, code and lifetime, and the earlier ones stop working.
#[utoipa::path(
    post, path = "/tenants/{id}/invitations/{invitation}/resend", tag = "invitations",
    params(("id" = String, Path, description = "The tenant"), ("invitation" = String, Path)),
    responses((status = OK, description = "The invitation", body = SentInvitation)),
)]
async fn resend_invitation(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<SentInvitation>, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    let issued = inviting::resend(&mut change, &catalog, (&tenant, &id)).await?;
    directory::commit(change).await?;
    Ok(Json(SentInvitation::new(&admin.app, issued)))
}

/// Revoke an invitation
#[utoipa::path(
    delete, path = "/tenants/{id}/invitations/{invitation}", tag = "invitations",
    params(("id" = String, Path, description = "The tenant"), ("invitation" = String, Path)),
    responses((status = NO_CONTENT, description = "Revoked")),
)]
async fn revoke_invitation(
    AnyAdmin(admin): AnyAdmin,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    let (mut change, catalog) = admin.begin_with_catalog().await?;
    inviting::revoke(&mut change, &catalog, (&tenant, &id)).await?;
    directory::commit(change).await?;
    Ok(StatusCode::NO_CONTENT)
}
