//! Access reviews: a tenant's members at one moment, each to be confirmed or removed.
//! Who may decide what is for `directory::reviewing` to say.

mod store;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::audit::Event;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::{Conn, row};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::policy::FactorKind;
use crate::{id, input};

row! {
    #[derive(Serialize, ToSchema)]
    pub struct Review {
        pub id: String,
        pub tenant: String,
        pub name: String,
        pub opened_at: Timestamp,
        pub closed_at: Option<Timestamp>,
        /// How many members nobody has decided on.
        pub pending: i64,
        pub confirmed: i64,
        pub removed: i64,
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pending,
    Confirmed,
    Removed,
}

/// What the reviewer saw, and when they decided.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Decision {
    pub roles: BTreeSet<String>,
    pub second_factors: Vec<FactorKind>,
    pub last_sign_in_at: Option<Timestamp>,
    pub decided_at: Timestamp,
    /// The id of the user, client or API key.
    pub decided_by: Option<String>,
}

pub struct Item {
    pub user_id: String,
    pub outcome: Verdict,
    pub decision: Option<Decision>,
}

pub async fn open(change: &mut Change, tenant: &str, name: &str) -> Result<Review> {
    input::check_text("name", name)?;
    if store::has_open(change, tenant).await? {
        return Err(Error::conflict("", "a review of this tenant is open; close it first"));
    }
    let (id, now) = (id::new(change.now()), change.now());
    store::insert(change, &id, tenant, name.trim(), now).await?;
    let review = get(change, tenant, &id).await?;
    change.record(review.event("access_review_opened")).await.map(|()| review)
}

pub async fn get(conn: &mut Conn, tenant: &str, id: &str) -> Result<Review> {
    store::by_id(conn, tenant, id).await?.ok_or_else(|| Error::not_found("access review", id))
}

/// Newest first.
pub async fn list(conn: &mut Conn, tenant: &str, request: &PageRequest) -> Result<Page<Review>> {
    Ok(Page::take(store::list(conn, tenant, request).await?, request, |review| &review.id))
}

impl Review {
    pub async fn items(
        &self,
        conn: &mut Conn,
        outcome: Option<Verdict>,
        request: &PageRequest,
    ) -> Result<Page<Item>> {
        Ok(Page::take(store::items(conn, &self.id, outcome, request).await?, request, |item| {
            &item.user_id
        }))
    }

    pub async fn decide(
        &self,
        change: &mut Change,
        user_id: &str,
        outcome: Verdict,
        decision: Decision,
        note: Option<String>,
    ) -> Result<()> {
        self.require_open()?;
        let event_type = match outcome {
            Verdict::Pending => {
                return Err(Error::invalid("outcome", "must be confirmed or removed"));
            }
            Verdict::Confirmed => "access_confirmed",
            Verdict::Removed => "access_removed",
        };
        if !store::decide(change, &self.id, user_id, outcome, &decision).await? {
            return Err(Error::conflict(
                "",
                "this member is not in the review, or has been decided on",
            ));
        }
        let event = Event::new(event_type).target("user", user_id).tenant(Some(&self.tenant));
        change
            .record(event.detail("review", &self.id).detail("old", decision).detail("note", note))
            .await
    }

    /// Whoever is still pending keeps their access, and stays on record as not reviewed.
    pub async fn close(mut self, change: &mut Change) -> Result<Self> {
        self.require_open()?;
        self.closed_at = Some(change.now());
        store::close(change, &self).await?;
        change.record(self.event("access_review_closed")).await.map(|()| self)
    }

    fn require_open(&self) -> Result<()> {
        self.closed_at.map_or(Ok(()), |_| Err(Error::conflict("", "this review is closed")))
    }

    fn event(&self, event_type: &str) -> Event {
        Event::new(event_type)
            .target("access_review", &self.id)
            .tenant(Some(&self.tenant))
            .detail("review", self)
    }
}
