//! `/webhooks`, `/notification-rules`, `/notifications` and `/export-schedules`.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Problem;
use super::admin::{Admin, AnyAdmin};
use super::request::{Body, Paging, Query, Scope, created};
use crate::app::App;
use crate::directory::subscribing;
use crate::error::Error;
use crate::exports::scheduling;
use crate::input;
use crate::paging::Page;
use crate::subscriptions::notifications::{self, Notification, NotificationRule};
use crate::subscriptions::schedules::ExportSchedule;
use crate::subscriptions::webhooks::{Webhook, WebhookDelivery};
use crate::subscriptions::{self, Subscribed, Subscription};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .merge(webhooks::routes())
        .merge(notification_rules::routes())
        .merge(export_schedules::routes())
        .routes(routes!(rotate_webhook_secret))
        .routes(routes!(test_webhook))
        .routes(routes!(list_webhook_deliveries))
        .routes(routes!(replay_webhook_delivery))
        .routes(routes!(list_notifications))
        .routes(routes!(read_notifications))
}

#[derive(Serialize, ToSchema)]
struct New<T> {
    /// Whose events it is to hear of. Null for all, or for a delegated admin's own tenant.
    tenant: Option<String>,
    #[serde(flatten)]
    definition: T,
}

#[derive(Serialize, ToSchema)]
struct Made<T> {
    #[serde(flatten)]
    item: Subscribed<T>,
    /// A webhook's, as `whsec_…`. It cannot be read again.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct WebhookSecret {
    secret: String,
}

/// Says at once that an address is out of bounds, where each delivery would say it later.
fn check_address(admin: &Admin, Body(document): &Body) -> Result<(), Error> {
    let url = document["url"].as_str().and_then(|url| input::parse_web_url("url", url.trim()).ok());
    url.map_or(Ok(()), |url| admin.app.outbound.check_allowed("url", &url))
}

/// The five routes of one kind. A macro, because OpenAPI is generated from each handler's literals.
macro_rules! collection {
    (
        $name:ident, $type:ident, $saving:ident, $tag:literal, $all:literal, $one:literal,
        [$list:ident, $create:ident, $get:ident, $patch:ident, $delete:ident]
    ) => {
        mod $name {
            use super::*;

            pub fn routes() -> OpenApiRouter<App> {
                OpenApiRouter::new()
                    .routes(routes!($list, $create))
                    .routes(routes!($get, $patch, $delete))
            }

            /// List, oldest first
            #[utoipa::path(get, path = $all, tag = $tag, params(Paging, Scope),
                responses((status = OK, description = "A page", body = Page<Subscribed<$type>>)))]
            async fn $list(
                AnyAdmin(admin): AnyAdmin,
                Paging(page): Paging,
                Query(Scope { tenant }): Query<Scope>,
            ) -> Result<Json<Page<Subscribed<$type>>>, Problem> {
                let (conn, tenant) = (&mut admin.reader(), tenant.as_deref());
                let found = subscribing::list(conn, &admin.catalog, admin.actor(), tenant, &page);
                Ok(Json(found.await?))
            }

            /// Create
            #[utoipa::path(post, path = $all, tag = $tag, request_body = New<$type>,
                responses((status = CREATED, description = "Created", body = Made<$type>)))]
            async fn $create(AnyAdmin(admin): AnyAdmin, body: Body) -> Result<Response, Problem> {
                check_address(&admin, &body)?;
                let item: Subscribed<$type> = changing!(admin, |change, catalog| {
                    $saving::create(change, catalog, body.0)
                });
                let secret = $type::secret(item.state(&admin.app.master_key)?);
                let made = Made { secret: secret.map(|secret| secret.expose().to_owned()), item };
                Ok(created(&admin.app, $type::COLLECTION, &made.item.id, &made))
            }

            /// Read
            #[utoipa::path(get, path = $one, tag = $tag, params(("id" = String, Path)),
                responses((status = OK, description = "Found", body = Subscribed<$type>)))]
            async fn $get(
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
            ) -> Result<Json<Subscribed<$type>>, Problem> {
                let conn = &mut admin.reader();
                Ok(Json(subscribing::get(conn, &admin.catalog, admin.actor(), &id).await?))
            }

            /// Change by a JSON merge patch
            #[utoipa::path(patch, path = $one, tag = $tag, params(("id" = String, Path)),
                request_body = Object,
                responses((status = OK, description = "Changed", body = Subscribed<$type>)))]
            async fn $patch(
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
                body: Body,
            ) -> Result<Json<Subscribed<$type>>, Problem> {
                check_address(&admin, &body)?;
                Ok(Json(changing!(admin, |change, catalog| {
                    $saving::update(change, catalog, &id, body.0)
                })))
            }

            /// Delete
            #[utoipa::path(delete, path = $one, tag = $tag, params(("id" = String, Path)),
                responses((status = NO_CONTENT, description = "Deleted")))]
            async fn $delete(
                AnyAdmin(admin): AnyAdmin,
                Path(id): Path<String>,
            ) -> Result<StatusCode, Problem> {
                changing!(admin, |change, catalog| async {
                    let old = subscribing::managed::<$type>(change, catalog, &id).await?;
                    subscriptions::delete(change, &old).await
                });
                Ok(StatusCode::NO_CONTENT)
            }
        }
    };
}

collection!(
    webhooks,
    Webhook,
    subscribing,
    "webhooks",
    "/webhooks",
    "/webhooks/{id}",
    [list_webhooks, create_webhook, get_webhook, update_webhook, delete_webhook]
);
collection!(
    notification_rules,
    NotificationRule,
    subscribing,
    "notifications",
    "/notification-rules",
    "/notification-rules/{id}",
    [list_rules, create_rule, get_rule, update_rule, delete_rule]
);
collection!(
    export_schedules,
    ExportSchedule,
    scheduling,
    "exports",
    "/export-schedules",
    "/export-schedules/{id}",
    [list_schedules, create_schedule, get_schedule, update_schedule, delete_schedule]
);

/// Give a webhook a new secret
///
/// For 24 hours each delivery is signed with the old one too.
#[utoipa::path(
    post, path = "/webhooks/{id}/rotate-secret", tag = "webhooks",
    params(("id" = String, Path)),
    responses((status = OK, description = "The new secret", body = WebhookSecret)),
)]
async fn rotate_webhook_secret(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<WebhookSecret>, Problem> {
    let secret = changing!(admin, |change, catalog| async {
        subscribing::managed::<Webhook>(change, catalog, &id).await?.rotate_secret(change).await
    });
    Ok(Json(WebhookSecret { secret: secret.expose().to_owned() }))
}

/// Send a webhook the event `webhook_tested`
#[utoipa::path(
    post, path = "/webhooks/{id}/test", tag = "webhooks",
    params(("id" = String, Path)),
    responses((status = OK, description = "The queued delivery", body = WebhookDelivery)),
)]
async fn test_webhook(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
) -> Result<Json<WebhookDelivery>, Problem> {
    Ok(Json(changing!(admin, |change, catalog| async {
        subscribing::managed::<Webhook>(change, catalog, &id).await?.test(change).await
    })))
}

/// List a webhook's deliveries
///
/// Newest first, for 30 days. `q` matches the type and the status.
#[utoipa::path(
    get, path = "/webhooks/{id}/deliveries", tag = "webhooks",
    params(("id" = String, Path), Paging),
    responses((status = OK, description = "A page", body = Page<WebhookDelivery>)),
)]
async fn list_webhook_deliveries(
    AnyAdmin(admin): AnyAdmin,
    Path(id): Path<String>,
    Paging(page): Paging,
) -> Result<Json<Page<WebhookDelivery>>, Problem> {
    let conn = &mut admin.reader();
    let webhook = subscribing::get::<Webhook>(conn, &admin.catalog, admin.actor(), &id).await?;
    Ok(Json(webhook.deliveries(conn, &page).await?))
}

/// Send a delivery again
#[utoipa::path(
    post, path = "/webhooks/{id}/deliveries/{delivery}/replay", tag = "webhooks",
    params(("id" = String, Path), ("delivery" = String, Path)),
    responses((status = OK, description = "The new delivery", body = WebhookDelivery)),
)]
async fn replay_webhook_delivery(
    AnyAdmin(admin): AnyAdmin,
    Path((id, delivery)): Path<(String, String)>,
) -> Result<Json<WebhookDelivery>, Problem> {
    Ok(Json(changing!(admin, |change, catalog| async {
        subscribing::managed::<Webhook>(change, catalog, &id).await?.replay(change, &delivery).await
    })))
}

/// List the caller's own notifications
///
/// Newest first, for 30 days. A key or a client has none.
#[utoipa::path(
    get, path = "/notifications", tag = "notifications",
    params(Paging),
    responses((status = OK, description = "A page", body = Page<Notification>)),
)]
async fn list_notifications(
    AnyAdmin(admin): AnyAdmin,
    Paging(page): Paging,
) -> Result<Json<Page<Notification>>, Problem> {
    Ok(Json(
        notifications::of_user(
            &mut admin.reader(),
            admin.actor().person().unwrap_or_default(),
            &page,
        )
        .await?,
    ))
}

/// Mark the caller's notifications as read
#[utoipa::path(
    post, path = "/notifications/read", tag = "notifications",
    responses((status = NO_CONTENT, description = "Marked")),
)]
async fn read_notifications(AnyAdmin(admin): AnyAdmin) -> Result<StatusCode, Problem> {
    let mut tx = admin.app.db.begin().await?;
    notifications::mark_read(&mut tx, admin.actor().person().unwrap_or_default()).await?;
    tx.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}
