//! Webhooks to the Standard Webhooks scheme, version 1, with symmetric signatures.

use std::time::Duration;

use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use reqwest::Method;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{Subscribed, Subscription, store};
use crate::access::post::{MANAGE_WEBHOOKS, VIEW_AUDIT, VIEW_WEBHOOKS};
use crate::audit::chain::Sealed;
use crate::audit::{self, AuditEntry, types};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, MasterKey};
use crate::db::{Conn, Db, Tx, row};
use crate::error::{Error, Result};
use crate::jobs::{self, Job, Lane};
use crate::outbound::{self, Origin, Outbound};
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;
use crate::{id, input};

pub const JOB: &str = "deliver_webhook";
/// How long the secret from before a rotation signs beside the new one.
const OVERLAP: Span = Span::hours(24);
const LOG_IS_KEPT_FOR: Span = Span::days(30);
const TESTED: &str = "webhook_tested";

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Webhook {
    pub name: Option<String>,
    #[schema(example = "https://crm.example.com/hooks/wardkey")]
    pub url: String,
    /// Types of audit events. Each may end in `*`.
    #[schema(example = json!(["user_*", "role_changed"]))]
    pub events: Vec<String>,
    /// Further attempts after the first.
    #[serde(default = "three")]
    #[schema(maximum = 5, default = 3)]
    pub retries: u8,
    /// Of one attempt.
    #[serde(default = "thirty_seconds")]
    pub timeout: Span,
    #[serde(default)]
    pub disabled: bool,
}

fn three() -> u8 {
    3
}

fn thirty_seconds() -> Span {
    Span::seconds(30)
}

#[derive(Serialize, Deserialize)]
pub struct Secrets {
    current: [u8; 32],
    previous: Option<([u8; 32], Timestamp)>,
}

row! {
    #[derive(Serialize, ToSchema)]
    pub struct WebhookDelivery {
        pub id: String,
        /// The audit entry. Also the `webhook-id` of every attempt and replay.
        pub event_id: String,
        pub event_type: String,
        /// `queued`, `delivered`, `retrying` or `failed`.
        pub status: String,
        pub attempts: i64,
        /// The status of the answer, or why none came.
        pub detail: String,
        pub updated_at: Timestamp,
    }
}

impl Subscription for Webhook {
    const KIND: &'static str = "webhook";
    const COLLECTION: &'static str = "webhooks";
    const VIEW: &'static [&'static str] = &[VIEW_WEBHOOKS];
    const MANAGE: &'static [&'static str] = &[MANAGE_WEBHOOKS, VIEW_AUDIT];

    type State = Secrets;

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.url)
    }

    async fn tidy(&mut self, _: &mut Conn, catalog: &Catalog, _: Option<&str>) -> Result<()> {
        input::tidy_text("name", &mut self.name)?;
        self.url = self.url.trim().to_owned();
        if input::parse_secure_url("url", &self.url)?.authority().contains('@') {
            return Err(Error::invalid(
                "url",
                "must have no user name or password; check the signature instead",
            ));
        }
        input::check_range("retries", self.retries.into(), 0..=jobs::RETRY_DELAYS.len())?;
        input::check_range("timeout", self.timeout, Span::seconds(1)..=Span::minutes(2))?;
        types::check_patterns("events", &self.events, catalog.access.modules.keys())
    }

    fn state(&self, _: &Change, old: Option<Secrets>) -> Secrets {
        old.unwrap_or_else(|| Secrets { current: crypto::random_bytes(), previous: None })
    }

    fn secret(secrets: Secrets) -> Option<Secret> {
        Some(secrets.shown())
    }

    fn for_record(&self) -> Value {
        json!(Self { url: self.origin(), ..self.clone() })
    }
}

impl Webhook {
    /// Many receivers put a token into the path, which must reach no log.
    fn origin(&self) -> String {
        input::parse_web_url("", &self.url)
            .map(|url| url.origin().ascii_serialization())
            .unwrap_or_default()
    }
}

impl Secrets {
    /// As the scheme's libraries take it.
    fn shown(&self) -> Secret {
        Secret::new(format!("whsec_{}", STANDARD.encode(self.current)))
    }

    fn signatures(&self, content: &str, now: Timestamp) -> String {
        let previous = self.previous.iter().filter(|(_, until)| now < *until).map(|(key, _)| key);
        let sign = |key: &[u8; 32]| {
            format!(
                "v1,{}",
                STANDARD.encode(hmac::sign(
                    &hmac::Key::new(hmac::HMAC_SHA256, key),
                    content.as_bytes()
                ))
            )
        };
        [&self.current].into_iter().chain(previous).map(sign).collect::<Vec<_>>().join(" ")
    }
}

impl Subscribed<Webhook> {
    pub async fn rotate_secret(&mut self, change: &mut Change) -> Result<Secret> {
        let master_key = change.master_key();
        let previous = Some((self.state(&master_key)?.current, change.now() + OVERLAP));
        let secrets = Secrets { current: crypto::random_bytes(), previous };
        self.save_state(change, &master_key, &secrets).await?;
        change.record(self.event("secret_changed")).await.map(|()| secrets.shown())
    }

    /// Sends it an event of its own, whatever it listens to.
    pub async fn test(&self, change: &mut Change) -> Result<WebhookDelivery> {
        let (event_id, master_key) =
            (change.append(self.event("tested")).await?, change.master_key());
        self.queue(change, &master_key, &event_id, TESTED).await
    }

    pub async fn replay(&self, change: &mut Change, delivery_id: &str) -> Result<WebhookDelivery> {
        let earlier = store::delivery(change, &self.id, delivery_id).await?;
        let earlier = earlier.ok_or_else(|| Error::not_found("delivery", delivery_id))?;
        change.record(self.event("replayed").detail("event", &earlier.event_id)).await?;
        let master_key = change.master_key();
        self.queue(change, &master_key, &earlier.event_id, &earlier.event_type).await
    }

    /// Newest first. The search text matches the type and the status.
    pub async fn deliveries(
        &self,
        conn: &mut Conn,
        request: &PageRequest,
    ) -> Result<Page<WebhookDelivery>> {
        Ok(Page::take(store::deliveries(conn, &self.id, request).await?, request, |delivery| {
            &delivery.id
        }))
    }

    /// Whether the last delivery that was tried has not arrived.
    pub async fn is_failing(&self, conn: &mut Conn) -> Result<bool> {
        let last = store::last_outcome(conn, &self.id).await?;
        Ok(!self.definition.disabled && last.is_some_and(|status| status != "delivered"))
    }

    async fn queue(
        &self,
        tx: &mut Tx,
        master_key: &MasterKey,
        event_id: &str,
        event_type: &str,
    ) -> Result<WebhookDelivery> {
        if self.definition.disabled {
            return Err(Error::conflict("", "this webhook is disabled"));
        }
        let now = tx.now();
        let delivery = WebhookDelivery {
            id: id::new(now),
            event_id: event_id.to_owned(),
            event_type: event_type.to_owned(),
            status: "queued".to_owned(),
            attempts: 0,
            detail: String::new(),
            updated_at: now,
        };
        store::insert_delivery(tx, &self.id, &delivery, now + LOG_IS_KEPT_FOR).await?;
        let party = self.tenant.as_ref().unwrap_or(&self.id);
        jobs::enqueue_for(
            tx,
            master_key,
            (JOB, Lane::Patient, party),
            &(&self.id, &delivery.id),
            now,
        )
        .await
        .map(|()| delivery)
    }

    /// Whether it arrived, and what to log of it. The answer's body is not kept: it could show the
    /// admin a page that only this server can reach.
    async fn post(
        &self,
        outbound: &Outbound,
        secrets: &Secrets,
        mut entry: AuditEntry,
        now: Timestamp,
    ) -> (bool, String) {
        let Webhook { url, timeout, .. } = &self.definition;
        if let Some(tenant) = &self.tenant {
            entry = entry.seen_by(tenant);
        }
        let body =
            json!({ "type": entry.event_type, "timestamp": entry.time, "data": entry }).to_string();
        let signature = secrets.signatures(&format!("{}.{}.{body}", entry.id, now.as_secs()), now);
        let answer = async {
            let request = outbound
                .request(Origin::Api, Method::POST, &input::parse_web_url("url", url)?)?
                .timeout(Duration::from_secs(timeout.as_secs().unsigned_abs()))
                .header("content-type", "application/json")
                .header("webhook-id", &entry.id)
                .header("webhook-timestamp", now.as_secs())
                .header("webhook-signature", signature);
            outbound::status_of(request.body(body)).await
        };
        match answer.await {
            Ok(status) => (status.is_success(), format!("HTTP {status}")),
            Err(cause) => (false, cause.to_string()),
        }
    }
}

/// Queues a delivery for each webhook that listens to each of the entries.
pub async fn announce(tx: &mut Tx, master_key: &MasterKey, sealed: &[Sealed]) -> Result<()> {
    for webhook in
        super::all::<Webhook>(tx, None).await?.iter().filter(|webhook| !webhook.definition.disabled)
    {
        for Sealed { entry, .. } in
            sealed.iter().filter(|sealed| webhook.hears(&webhook.definition.events, sealed))
        {
            if entry.event_type != TESTED {
                webhook.queue(tx, master_key, &entry.id, &entry.event_type).await?;
            }
        }
    }
    Ok(())
}

/// One attempt. An error asks for another. The body is made from the entry as it is now, so that
/// no copy of it outlives an erasure.
pub async fn deliver(
    db: &Db,
    master_key: &MasterKey,
    outbound: &Outbound,
    job: &Job,
) -> Result<()> {
    let (conn, (webhook_id, id)): (_, (String, String)) =
        (&mut db.reader(), job.payload(master_key)?);
    let (Some(webhook), Some(delivery)) = (
        super::find::<Webhook>(conn, &webhook_id).await?,
        store::delivery(conn, &webhook_id, &id).await?,
    ) else {
        return Ok(());
    };
    let (status, detail) = match audit::find_all(conn, &[&delivery.event_id]).await?.pop() {
        _ if webhook.definition.disabled => ("failed", "the webhook was disabled".to_owned()),
        None => ("failed", "the event has been archived".to_owned()),
        Some(entry) => {
            match webhook.post(outbound, &webhook.state(master_key)?, entry, conn.now()).await {
                (true, detail) => ("delivered", detail),
                (false, detail) if job.attempts <= webhook.definition.retries.into() => {
                    ("retrying", detail)
                }
                (false, detail) => ("failed", detail),
            }
        }
    };
    let mut tx = db.begin().await?;
    store::note_attempt(&mut tx, &id, status, job.attempts, &detail).await?;
    tx.commit().await?;
    match status {
        "retrying" => Err(Error::Unavailable(format!("{}: {detail}", webhook.definition.origin()))),
        _ => Ok(()),
    }
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("webhook_deliveries", "id", now).await
}
