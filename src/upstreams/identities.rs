//! Which account an upstream's issuer and subject stand for. An address never decides that.

use serde::Serialize;

use super::{Assertion, Upstream, store};
use crate::audit::Event;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::{Conn, Tx, row};
use crate::error::{Error, Result};
use crate::id;
use crate::users::User;

row! {
    #[derive(Serialize)]
    pub struct Identity {
        pub id: String,
        pub upstream_id: String,
        pub issuer: String,
        pub subject: String,
        /// As the upstream gave it when the identity was linked.
        pub email: Option<String>,
        pub created_at: Timestamp,
    }
}

row! {
    /// What ties an identity to an account.
    pub struct Link {
        pub user_id: String,
        /// The account's address when the identity was linked, if that was verified.
        pub verified_email: Option<String>,
    }
}

pub async fn find(
    conn: &mut Conn,
    upstream: &Upstream,
    assertion: &Assertion,
) -> Result<Option<Link>> {
    store::link(conn, upstream.tenant.as_deref().unwrap_or_default(), assertion).await
}

pub async fn of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<Identity>> {
    store::identities(conn, user_id).await
}

/// Links the identity, unless the user has it already. Returns whether it is new.
pub async fn link(
    change: &mut Change,
    user: &User,
    upstream: &Upstream,
    assertion: &Assertion,
) -> Result<bool> {
    match find(change, upstream, assertion).await? {
        Some(link) if link.user_id == user.id => return Ok(false),
        Some(_) => return Err(Error::conflict("identity", "is linked to another account")),
        None => {}
    }
    let identity = Identity {
        id: id::new(change.now()),
        upstream_id: upstream.id.clone(),
        issuer: assertion.issuer.clone(),
        subject: assertion.subject.clone(),
        email: Some(assertion.profile.email.clone()).filter(|email| !email.is_empty()),
        created_at: change.now(),
    };
    let tenant = upstream.tenant.as_deref();
    change.record(event("identity_linked", user, &identity).tenant(tenant)).await?;
    store::insert_identity(change, user, tenant.unwrap_or_default(), identity).await?;
    Ok(true)
}

pub async fn unlink(
    change: &mut Change,
    user: &User,
    identity: &Identity,
    label: &str,
) -> Result<()> {
    change.actor().require_admin_or_owner(&user.id)?;
    store::delete_identities(change, &user.id, Some(&identity.id)).await?;
    change.record(event("identity_unlinked", user, identity)).await?;
    let mail = user.profile.mail("provider-unlinked").with("provider", label);
    change.send(mail.link("/account/security")).await.map(drop)
}

/// Returns how many there were.
pub async fn unlink_all(tx: &mut Tx, user_id: &str) -> Result<u64> {
    store::delete_identities(tx, user_id, None).await
}

fn event(event_type: &str, user: &User, identity: &Identity) -> Event {
    let event = Event::new(event_type).target("user", &user.id);
    event.detail("upstream", &identity.upstream_id).detail("subject", &identity.subject)
}
