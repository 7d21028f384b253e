//! The tokens of one-time links. Looking at one spends nothing, since mail scanners open links.

use super::store;
use crate::clock::Timestamp;
use crate::crypto::{self, Digest};
use crate::db::{Conn, Tx, row};
use crate::error::Result;
use crate::secret::Secret;

#[derive(Clone, Copy)]
pub enum Purpose {
    Setup,
    SetPassword,
}

impl Purpose {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::SetPassword => "set_password",
        }
    }

    /// The page that takes the token.
    pub const fn route(self) -> &'static str {
        match self {
            Self::Setup => "/setup",
            Self::SetPassword => "/reset-password",
        }
    }
}

row! {
    pub struct Link {
        pub user_id: Option<String>,
    }
}

/// Returns the link's route with its token, to be placed under the issuer.
pub async fn issue(
    tx: &mut Tx,
    purpose: Purpose,
    user_id: Option<&str>,
    expires_at: Timestamp,
) -> Result<Secret> {
    let token = crypto::random_secret();
    store::insert_link(tx, &Digest::of(token.expose()), purpose, user_id, expires_at).await?;
    Ok(Secret::new(format!("{}?token={}", purpose.route(), token.expose())))
}

pub async fn peek(
    conn: &mut Conn,
    purpose: Purpose,
    token: &Secret,
    now: Timestamp,
) -> Result<Option<Link>> {
    store::link(conn, &Digest::of(token.expose()), purpose, now).await
}

pub async fn spend(
    tx: &mut Tx,
    purpose: Purpose,
    token: &Secret,
    now: Timestamp,
) -> Result<Option<Link>> {
    store::take_link(tx, &Digest::of(token.expose()), purpose, now).await
}

pub async fn cancel_for_user(tx: &mut Tx, user_id: &str) -> Result<()> {
    store::delete_links_of(tx, user_id).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("links", "digest", now).await
}
