//! What is kept beside a client that has registered itself: the token with which it manages its
//! registration (RFC 7592), and until when it is kept. Strangers can make them, so unused ones go.

use super::{Client, store};
use crate::clock::{Span, Timestamp};
use crate::crypto::{Digest, MasterKey, base64url};
use crate::db::{Conn, Db, Tx};
use crate::error::Result;
use crate::secret::Secret;

const KEPT_IF_NEVER_USED: Span = Span::days(1);
const KEPT_AFTER_USE: Span = Span::days(90);

/// For a client that has just been stored. One that an admin has let in is kept for good.
pub async fn begin(tx: &mut Tx, client: &Client, token: Option<&Secret>) -> Result<()> {
    let expires_at = client.is_strangers().then_some(tx.now() + KEPT_IF_NEVER_USED);
    let digest = token.map(|token| Digest::of(token.expose()));
    store::set_registration(tx, &client.id, digest.as_ref(), expires_at).await
}

pub async fn is_managed_with(conn: &mut Conn, id: &str, token: &Secret) -> Result<bool> {
    store::has_registration(conn, id, &Digest::of(token.expose())).await
}

/// Follows from the management token, so that a read of the registration can show it again
/// although only digests are stored.
pub fn secret_for(master_key: &MasterKey, token: &Secret) -> Secret {
    Secret::new(base64url(master_key.keyed_hash("client secret", token.expose().as_bytes())))
}

/// In a transaction of its own, since clients are locked before sessions.
pub async fn note_use(db: &Db, client: &Client, now: Timestamp) -> Result<()> {
    if client.self_registered.is_none() {
        return Ok(());
    }
    let mut tx = db.begin().await?;
    store::keep_until(&mut tx, &client.id, now + KEPT_AFTER_USE).await?;
    tx.commit().await
}

/// Lately enough for an access token to be alive, which is a day at most.
pub async fn has_been_used(conn: &mut Conn, id: &str) -> Result<bool> {
    let soonest = conn.now() + KEPT_IF_NEVER_USED;
    store::is_in_use(conn, id, soonest).await
}

/// The ids of a batch of those whose time is up, and that have no grant.
pub async fn abandoned(conn: &mut Conn) -> Result<Vec<String>> {
    store::expired(conn).await
}

/// For one that an admin has taken over or disabled.
pub async fn end(tx: &mut Tx, id: &str) -> Result<()> {
    store::set_registration(tx, id, None, None).await
}
