//! Upstream providers, and the identities that users have there. `federation` speaks to them.

pub mod identities;
mod store;
mod upstream;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::upstream::{Kind, RoleMapping, TrustMfa, Upstream};
use crate::audit::{Actor, Delegate, Event};
use crate::change::{Change, Outcome};
use crate::clock::Timestamp;
use crate::crypto::MasterKey;
use crate::db::{Conn, Json};
use crate::error::{Error, Result};
use crate::outbound::Origin;
use crate::sealing;
use crate::secret::Secret;
use crate::users::Profile;
use crate::{definitions, input};

/// What an upstream has said of someone, after every check of its token.
#[derive(Clone, Serialize, Deserialize)]
pub struct Assertion {
    pub upstream_id: String,
    pub issuer: String,
    pub subject: String,
    /// Its `email` is empty if the upstream gave none that is well-formed.
    pub profile: Profile,
    pub email_trust: EmailTrust,
    /// None if the upstream left them out because there are too many.
    pub groups: Option<Vec<String>>,
    pub app_roles: Vec<String>,
    pub multi_factor: bool,
    /// When they signed in there, if it says.
    pub authenticated_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum EmailTrust {
    /// Anyone could have typed it.
    Claimed,
    /// The upstream checked it once. The mailbox may have changed hands since.
    Verified,
    /// The upstream runs the mailbox, or speaks for those who do.
    Authoritative,
    /// Wardkey has mailed it a code, which came back.
    Proved,
}

/// What is kept of each upstream beside its entry.
pub struct Connections(BTreeMap<String, store::Connection>);

impl Connections {
    pub async fn load(conn: &mut Conn) -> Result<Self> {
        store::connections(conn).await.map(Self)
    }

    pub fn client_secret(&self, master_key: &MasterKey, id: &str) -> Result<Option<Secret>> {
        let sealed = self.0.get(id).and_then(|connection| connection.sealed_secret.as_ref());
        sealed.map(|sealed| master_key.unseal_json(&place(id), sealed)).transpose()
    }

    /// The delegated admin who last said who speaks there, or which roles it gives.
    pub fn maker(&self, id: &str) -> Option<&Delegate> {
        self.0.get(id)?.maker.0.as_ref()
    }

    pub fn origin(&self, upstream: &Upstream) -> Origin {
        let set_by_operator = self.0.get(&upstream.id).and_then(|own| own.operator_issuer.clone());
        if set_by_operator == Some(upstream.issuer()) { Origin::Operator } else { Origin::Api }
    }
}

fn place(id: &str) -> String {
    format!("secret of upstream {id}")
}

/// Stores the upstream. Without `secret` it keeps the one that it has, unless its issuer changes.
pub async fn save(
    change: &mut Change,
    mut new: Upstream,
    secret: Option<Secret>,
) -> Result<Outcome> {
    new.tidy()?;
    let (master_key, connections) = (change.master_key(), Connections::load(change).await?);
    let old = definitions::put(change, &new).await?;
    if old.as_ref().is_some_and(|old| old.tenant != new.tenant) {
        return Err(Error::conflict("tenant", "cannot change; make a new upstream instead"));
    }
    let old_secret = connections.client_secret(&master_key, &new.id)?;
    let same_issuer = old.as_ref().is_some_and(|old| old.issuer() == new.issuer());
    let gives = |upstream: &Upstream| (upstream.provision.clone(), upstream.role_mappings.clone());
    let old_maker = connections.maker(&new.id);
    // Whoever enters the secret takes over from a delegate, whose rights may have ended.
    let is_taken_over = !same_issuer
        || old.as_ref().map(gives) != Some(gives(&new))
        || (secret.is_some() && old_maker.is_some());
    let maker = if is_taken_over { change.actor().delegate() } else { old_maker }.cloned();
    let secret = match secret {
        Some(secret) => Secret::new(secret.expose().trim()),
        // Or whoever may edit the entry could have the secret sent to a server of their own.
        None => old_secret.clone().filter(|_| same_issuer).ok_or_else(|| {
            Error::invalid("client_secret", "is required for a new upstream, and for a new issuer")
        })?,
    };
    input::check_range("client_secret", secret.expose().len(), 1..=input::MAX_URL_LENGTH)
        .map_err(|_| Error::invalid("client_secret", "must be 1 to 2048 characters"))?;

    let was_operators = connections.origin(&new) == Origin::Operator;
    let is_operators = was_operators || *change.actor() == Actor::CommandLine;
    let changed = old_secret.as_ref() != Some(&secret)
        || is_operators != was_operators
        || maker.as_ref() != old_maker;
    let sealer = sealing::key(change, &master_key).await?;
    let connection = store::Connection {
        id: new.id.clone(),
        sealed_secret: Some(sealer.seal_json(&place(&new.id), &secret.expose())?),
        operator_issuer: is_operators.then(|| new.issuer()),
        maker: Json(maker),
    };
    store::save_connection(change, connection).await?;
    if old.is_some() && changed {
        change.touch_catalog();
        change
            .record(
                Event::new("upstream_connection_changed")
                    .target("upstream", &new.id)
                    .tenant(new.tenant.as_deref()),
            )
            .await?;
        return Ok(Outcome::Updated);
    }
    Ok(Outcome::of(old.as_ref(), &new))
}
