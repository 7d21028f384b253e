//! Invitations: a membership that waits for its person, behind a link and a code that works as well.

mod store;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::Membership;
use crate::audit::{Actor, Delegate, Event};
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest, MasterKey, codes};
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::id;
use crate::mail::Channel;
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;

pub const ROUTE: &str = "/register";
/// After its end, so that an admin can see what became of it, and resend one that has expired.
const KEPT_FOR: Span = Span::days(30);

#[derive(Clone, Serialize, ToSchema)]
pub struct Invitation {
    pub id: String,
    #[serde(flatten)]
    pub offer: Offer,
    pub status: Status,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    /// The delegated admin who saw its present link and code.
    #[serde(skip)]
    pub shown_to: Option<Delegate>,
}

/// Who is invited, and to what.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Offer {
    #[serde(flatten)]
    pub invitee: Invitee,
    #[serde(flatten)]
    pub membership: Membership,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Invitee {
    #[schema(example = "pat@example.com")]
    pub email: String,
    /// Proposed on the form.
    pub name: Option<String>,
    /// With its country code. Required for `sms`.
    pub phone_number: Option<String>,
    /// The language of the message, such as `fr`.
    pub locale: Option<String>,
    #[serde(default)]
    pub channel: Channel,
    /// The client at whose home page the invitee arrives. Unless set, they arrive at `/account`.
    pub client: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = InvitationStatus)]
pub enum Status {
    Open,
    Accepted,
    Revoked,
    Expired,
}

/// The two ways to an invitation. Neither can be read again.
pub struct Keys {
    pub route: Secret,
    pub code: Secret,
}

/// One of them, as its holder presents it.
pub enum Presented {
    Token(Secret),
    Code(Secret),
}

impl Invitation {
    pub fn new(offer: Offer, now: Timestamp) -> Self {
        Self {
            id: id::new(now),
            offer,
            status: Status::Open,
            created_at: now,
            expires_at: now,
            shown_to: None,
        }
    }

    pub fn event(&self, event_type: &str) -> Event {
        let event = Event::new(event_type).target("invitation", &self.id);
        event.tenant(Some(&self.offer.membership.tenant)).detail("offer", &self.offer)
    }
}

/// Stores the invitation as open, under new keys. Any earlier ones stop working, and so does any
/// other invitation of that address to that tenant.
pub async fn issue(
    change: &mut Change,
    invitation: &mut Invitation,
    lifetime: Span,
) -> Result<Keys> {
    change.actor().require_admin()?;
    (invitation.status, invitation.expires_at) = (Status::Open, change.now() + lifetime);
    invitation.shown_to = change.actor().delegate().cloned();
    let (token, code) = (crypto::random_secret(), codes::grouped());
    let digests = [Digest::of(token.expose()), codes::digest(&change.master_key(), &code)];
    let Offer { invitee, membership } = &invitation.offer;
    for earlier in unused(change, &invitee.email, &membership.tenant).await? {
        if earlier.id != invitation.id {
            close_as_revoked(change, &earlier).await?;
        }
    }
    store::upsert(change, invitation, &digests, invitation.expires_at + KEPT_FOR).await?;
    Ok(Keys { route: Secret::new(format!("{ROUTE}?token={}", token.expose())), code })
}

pub async fn get(
    conn: &mut Conn,
    actor: &Actor,
    tenant: &str,
    id: &str,
    now: Timestamp,
) -> Result<Invitation> {
    actor.require_admin()?;
    store::by_id(conn, tenant, id, now).await?.ok_or_else(|| Error::not_found("invitation", id))
}

/// Newest first. The search text matches the address.
pub async fn list(
    conn: &mut Conn,
    actor: &Actor,
    tenant: &str,
    request: &PageRequest,
    now: Timestamp,
) -> Result<Page<Invitation>> {
    actor.require_admin()?;
    Ok(Page::take(store::list(conn, tenant, request, now).await?, request, |found| &found.id))
}

pub async fn find_open(
    conn: &mut Conn,
    master_key: &MasterKey,
    presented: &Presented,
    now: Timestamp,
) -> Result<Option<Invitation>> {
    let (column, digest) = match presented {
        Presented::Token(token) => ("token_digest", Digest::of(token.expose())),
        Presented::Code(code) => ("code_digest", codes::digest(master_key, code)),
    };
    store::open_by_digest(conn, column, &digest, now).await
}

/// Oldest first.
pub async fn open_for(conn: &mut Conn, email: &str, now: Timestamp) -> Result<Vec<Invitation>> {
    store::open_by_email(conn, email, now).await
}

/// Spends the invitation. False if it has been spent, revoked or resent since it was read.
pub async fn spend(tx: &mut Tx, invitation: &Invitation) -> Result<bool> {
    store::accept(tx, invitation).await
}

/// Those that are open, or have expired and can be resent.
pub async fn unused(change: &mut Change, email: &str, tenant: &str) -> Result<Vec<Invitation>> {
    let now = change.now();
    store::unused_by_email(change, email, tenant, now).await
}

/// For someone who has become a member another way, and must not have a way back in if that ends.
pub async fn revoke_for_member(change: &mut Change, email: &str, tenant: &str) -> Result<()> {
    for invitation in unused(change, email, tenant).await? {
        close_as_revoked(change, &invitation).await?;
    }
    Ok(())
}

pub async fn revoke(change: &mut Change, invitation: &Invitation) -> Result<()> {
    change.actor().require_admin()?;
    if invitation.status == Status::Accepted {
        return Err(Error::conflict("", "it has been accepted; end the membership instead"));
    }
    close_as_revoked(change, invitation).await
}

async fn close_as_revoked(change: &mut Change, invitation: &Invitation) -> Result<()> {
    if store::revoke(change, &invitation.id).await? {
        change.record(invitation.event("invitation_revoked")).await?;
    }
    Ok(())
}

/// Those that nobody has used in time, oldest first, of one tenant or of all.
pub async fn expired(conn: &mut Conn, tenant: Option<&str>, most: i64) -> Result<Vec<Invitation>> {
    store::expired(conn, tenant, most).await
}

/// Those that nobody has used, and that have expired or date from `before`. Newest first.
pub async fn old(
    conn: &mut Conn,
    tenant: Option<&str>,
    before: Timestamp,
    request: &PageRequest,
) -> Result<Page<Invitation>> {
    Ok(Page::take(store::old(conn, tenant, before, request).await?, request, |found| &found.id))
}

pub async fn count_old(conn: &mut Conn, tenant: Option<&str>, before: Timestamp) -> Result<i64> {
    store::count_old(conn, tenant, before).await
}

/// For someone who is erased. None stands for every tenant.
pub async fn forget(tx: &mut Tx, email: &str, tenants: Option<&[String]>) -> Result<()> {
    store::delete_by_email(tx, email, tenants).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("invitations", "id", now).await
}
