//! The tokens of one-time links. Looking at one spends nothing, since mail scanners open links.

use super::store;
use crate::clock::Timestamp;
use crate::crypto::{self, Digest, MasterKey};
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
    #[derive(Default)]
    pub struct Link {
        pub user_id: Option<String>,
        /// The home page of the application from which it was asked for.
        pub return_to: Option<String>,
        /// The delegated admin who saw it, as JSON.
        pub shown_to: Option<String>,
    }
}

/// Returns the link's route with its token, to be placed under the issuer.
pub async fn issue(
    tx: &mut Tx,
    purpose: Purpose,
    link: &Link,
    expires_at: Timestamp,
) -> Result<Secret> {
    let token = crypto::random_secret();
    store::insert_link(tx, &Digest::of(token.expose()), purpose, link, expires_at).await?;
    Ok(Secret::new(format!("{}?token={}", purpose.route(), token.expose())))
}

/// The form of a link that goes only by mail. Admins are shown the route without this addition,
/// so whoever has it has read the mailbox.
pub fn with_proof(master_key: &MasterKey, route: &Secret) -> Secret {
    let (_, token) = route.expose().split_once("token=").unwrap_or_default();
    Secret::new(format!("{}&proof={}", route.expose(), proof_of(master_key, token).expose()))
}

pub fn proves_mailbox(master_key: &MasterKey, token: &Secret, proof: &Secret) -> bool {
    *proof == proof_of(master_key, token.expose())
}

fn proof_of(master_key: &MasterKey, token: &str) -> Secret {
    Secret::new(crypto::base64url(&master_key.keyed_hash("mailbox proof", token.as_bytes())[..16]))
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
