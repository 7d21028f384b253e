//! The send log: what became of each message. It holds none of their text.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Channel, Message, store};
use crate::audit::Actor;
use crate::clock::{Span, Timestamp};
use crate::db::{Conn, Db, Tx, row};
use crate::error::Result;
use crate::jobs::Job;
use crate::paging::{Page, PageRequest};

const KEPT_FOR: Span = Span::days(30);

#[derive(Clone, Copy)]
pub(super) enum Status {
    Sent,
    Retrying,
    Failed,
}

row! {
    #[derive(Serialize, ToSchema)]
    pub struct Delivery {
        pub id: String,
        /// `mail` or `sms`.
        pub channel: String,
        pub recipient: String,
        /// What the message is about, such as `invitation`.
        pub template: String,
        /// `sent` (the provider has taken it), `retrying` or `failed`.
        pub status: String,
        pub attempts: i64,
        /// The provider's receipt, or why the last attempt failed.
        pub detail: String,
        pub updated_at: Timestamp,
    }
}

pub(super) async fn record(
    db: &Db,
    job: &Job,
    message: &Message,
    status: Status,
    detail: &str,
    now: Timestamp,
) -> Result<()> {
    let channel = match message.channel {
        Channel::Mail => "mail",
        Channel::Sms => "sms",
    };
    let status = match status {
        Status::Sent => "sent",
        Status::Retrying => "retrying",
        Status::Failed => "failed",
    };
    let delivery = Delivery {
        id: job.id.clone(),
        channel: channel.to_owned(),
        recipient: message.to.clone(),
        template: message.template.clone(),
        status: status.to_owned(),
        attempts: job.attempts,
        detail: detail.to_owned(),
        updated_at: now,
    };
    let mut tx = db.begin().await?;
    store::upsert(&mut tx, delivery, now + KEPT_FOR).await?;
    tx.commit().await
}

/// Newest first. The search text matches the recipient.
pub async fn list(conn: &mut Conn, actor: &Actor, request: &PageRequest) -> Result<Page<Delivery>> {
    actor.require_instance_admin()?;
    Ok(Page::take(store::list(conn, request).await?, request, |delivery| &delivery.id))
}

/// For someone who is erased. `recipients` must not be empty.
pub async fn forget(tx: &mut Tx, recipients: &[&String]) -> Result<()> {
    store::delete_to(tx, recipients).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("deliveries", "id", now).await
}
