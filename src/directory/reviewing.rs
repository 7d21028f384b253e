//! What admins do with access reviews.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::authority::Authority;
use super::members;
use super::people::{self, Account};
use crate::access::membership;
use crate::access::post::{MANAGE_MEMBERS, VIEW_MEMBERS};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::reviews::{self, Decision, Item, Review, Verdict};
use crate::{api_keys, input, users};

#[derive(Serialize, ToSchema)]
pub struct ReviewedMember {
    /// The user's id.
    pub id: String,
    pub outcome: Verdict,
    pub decision: Option<Decision>,
    /// Null once the user is erased.
    pub email: Option<String>,
    /// As it is now. Null for someone who is no longer a member.
    pub account: Option<Account>,
}

#[derive(Deserialize, ToSchema)]
pub struct Ruling {
    pub outcome: Verdict,
    /// For the audit log.
    pub note: Option<String>,
}

pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: &str,
    request: &PageRequest,
) -> Result<Page<Review>> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[VIEW_MEMBERS])?;
    reviews::list(conn, tenant, request).await
}

pub async fn get(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    (tenant, id): (&str, &str),
) -> Result<Review> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[VIEW_MEMBERS])?;
    reviews::get(conn, tenant, id).await
}

pub async fn members(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    which: (&str, &str),
    outcome: Option<Verdict>,
    request: &PageRequest,
) -> Result<Page<ReviewedMember>> {
    let (review, authority) =
        (get(conn, catalog, actor, which).await?, Authority::of(conn, catalog, actor).await?);
    let page = review.items(conn, outcome, request).await?;
    let users = users::find_all(
        conn,
        &page.items.iter().map(|item| item.user_id.as_str()).collect::<Vec<_>>(),
    )
    .await?;
    let mut accounts = people::described(conn, &authority, users).await?;
    Ok(page.map(|Item { user_id, outcome, decision }| {
        let mut account = accounts
            .iter()
            .position(|account| account.user.id == user_id)
            .map(|index| accounts.swap_remove(index));
        account
            .iter_mut()
            .for_each(|account| account.memberships.retain(|held| held.tenant == review.tenant));
        let email = account.as_ref().map(|account| account.user.profile.email.clone());
        ReviewedMember {
            id: user_id,
            outcome,
            decision,
            email,
            account: account.filter(|account| !account.memberships.is_empty()),
        }
    }))
}

pub async fn open(
    change: &mut Change,
    catalog: &Catalog,
    tenant: &str,
    name: Option<String>,
) -> Result<Review> {
    Authority::under(change, catalog).await?.scope(catalog, Some(tenant), &[MANAGE_MEMBERS])?;
    let today = catalog.organisation_of(Some(tenant)).calendar().date(change.now());
    reviews::open(change, tenant, &name.filter(|name| !name.trim().is_empty()).unwrap_or(today))
        .await
}

pub async fn close(change: &mut Change, catalog: &Catalog, which: (&str, &str)) -> Result<Review> {
    managed(change, catalog, which).await?.close(change).await
}

/// Anyone but oneself can be confirmed, so that peers review each other. Removing needs the rank.
pub async fn decide(
    change: &mut Change,
    catalog: &Catalog,
    which: (&str, &str),
    user_id: &str,
    mut ruling: Ruling,
) -> Result<()> {
    let (review, actor) = (managed(change, catalog, which).await?, change.actor().clone());
    input::tidy_text("note", &mut ruling.note)?;
    let key = api_keys::find(change, actor.type_and_id().1.unwrap_or_default()).await?;
    let maker = key.and_then(|key| key.maker);
    if actor.person() == Some(user_id) || maker.is_some_and(|maker| maker.id == user_id) {
        return Err(Error::Forbidden(
            "you cannot review your own access; ask another admin".into(),
        ));
    }
    let Account { memberships, second_factors, last_sign_in_at, .. } =
        people::get(change, catalog, &actor, user_id).await?;
    let held = memberships.into_iter().find(|held| held.tenant == review.tenant);
    let roles = held.ok_or_else(|| membership::not_a_member(user_id, &review.tenant))?.held_roles();
    let decided_by = actor.type_and_id().1.map(str::to_owned);
    let decision =
        Decision { roles, second_factors, last_sign_in_at, decided_at: change.now(), decided_by };
    review.decide(change, user_id, ruling.outcome, decision, ruling.note).await?;
    match ruling.outcome {
        Verdict::Removed => {
            members::end(change, catalog, user_id, &review.tenant).await?;
            membership::mark_lapsed(change, user_id, &review.tenant).await
        }
        _ => Ok(()),
    }
}

async fn managed(
    change: &mut Change,
    catalog: &Catalog,
    (tenant, id): (&str, &str),
) -> Result<Review> {
    Authority::under(change, catalog).await?.scope(catalog, Some(tenant), &[MANAGE_MEMBERS])?;
    reviews::get(change, tenant, id).await
}
