//! Clients: the applications that ask for tokens. A secret is stored only as a digest.

mod client;
pub mod initial_tokens;
pub mod metadata;
pub mod redirect;
mod rules;
mod scope;
pub mod self_registered;
mod store;

use std::collections::BTreeMap;

pub use self::client::{AuthMethod, Client, GrantType, SelfRegistered, SubjectType, stored_id};
pub use self::rules::complete;
pub use self::scope::{Scope, Scopes};
use crate::audit::{Actor, Event};
use crate::change::{Change, Outcome};
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::revocation::{self, Subject};
use crate::secret::Secret;
use crate::{definitions, input, users};

/// The digests of all clients' secrets.
pub struct ClientSecrets(BTreeMap<String, store::Digests>);

impl ClientSecrets {
    pub async fn load(conn: &mut Conn) -> Result<Self> {
        store::secret_digests(conn).await.map(Self)
    }

    pub fn verify(&self, client_id: &str, secret: &Secret, now: Timestamp) -> bool {
        let (Some(stored), given) = (self.0.get(client_id), digest(client_id, secret)) else {
            return false;
        };
        stored.secret_digest == given
            || (self.overlap_end(client_id, now).is_some()
                && stored.previous_secret_digest == Some(given))
    }

    /// Until when the secret from before a rotation works.
    pub fn overlap_end(&self, client_id: &str, now: Timestamp) -> Option<Timestamp> {
        self.0.get(client_id)?.previous_secret_until.filter(|&end| now < end)
    }

    pub fn digest(&self, client_id: &str) -> Option<&Digest> {
        Some(&self.0.get(client_id)?.secret_digest)
    }
}

/// A secret as it is given: itself, or the digest that an export holds.
pub enum NewSecret {
    Plain(Secret),
    Digest(Digest),
}

/// A fast hash, because it is on the path of every token. Generated secrets have 256 bits.
fn digest(client_id: &str, secret: &Secret) -> Digest {
    Digest::of(format!("{client_id}:{}", secret.expose()))
}

/// Stores the client. Without `secret`, one that is not public keeps the secret that it has.
pub async fn save(
    change: &mut Change,
    mut client: Client,
    secret: Option<NewSecret>,
) -> Result<Outcome> {
    client.tidy()?;
    let old = definitions::put(change, &client).await?;
    // A machine's `sub` is its client id, and must not pass for a user's (RFC 9068 §5).
    if old.is_none() && users::find(change, &client.id).await?.is_some() {
        return Err(Error::conflict("id", "is the id of a user"));
    }
    let secret_changed = save_secret(change, &client, secret).await?;
    let Some(old) = old else { return Ok(Outcome::Created) };

    if secret_changed {
        change.touch_catalog();
        change.record(Event::new("client_secret_changed").target("client", &client.id)).await?;
    }
    // An admin's decision must outlast the sweep, or the client could come back as a new one.
    if old.self_registered.is_some() && (client.self_registered.is_none() || client.disabled) {
        self_registered::end(change, &client.id).await?;
    }
    if (secret_changed || narrows(&old, &client)) && may_have_tokens(change, &old).await? {
        revocation::revoke(change, Subject::Client(client.client_id())).await?;
    }
    for changed in
        old.memberships.iter().filter(|membership| !client.memberships.contains(membership))
    {
        revocation::revoke(
            change,
            Subject::Membership { tenant: &changed.tenant, member: &client.id },
        )
        .await?;
    }
    Ok(if secret_changed { Outcome::Updated } else { Outcome::of(Some(&old), &client) })
}

fn narrows(old: &Client, new: &Client) -> bool {
    (new.disabled && !old.disabled)
        || (old.allow_demo && !new.allow_demo)
        || (new.needs_dpop() && !old.needs_dpop())
        || old.self_registered.is_some() != new.self_registered.is_some()
        || old.modules.iter().any(|module| !new.modules.contains(module))
        || old.grant_types.iter().any(|&grant_type| !new.may_use(grant_type))
        || Scope::ALL.into_iter().any(|scope| old.may_have(scope) && !new.may_have(scope))
}

/// Returns whether the secret changed.
async fn save_secret(
    change: &mut Change,
    client: &Client,
    secret: Option<NewSecret>,
) -> Result<bool> {
    let old = store::secret_digest(change, &client.id).await?;
    let new = match secret {
        Some(_) if !client.has_secret() => {
            return Err(Error::invalid(
                "secret",
                "a client whose token_endpoint_auth_method is none or private_key_jwt has no secret",
            ));
        }
        Some(NewSecret::Digest(digest)) => Some(digest),
        Some(NewSecret::Plain(secret)) if secret.expose().trim().is_empty() => {
            return Err(Error::invalid("secret", "must not be empty"));
        }
        Some(NewSecret::Plain(secret)) => {
            input::check_text("secret", secret.expose())?;
            Some(digest(&client.id, &secret))
        }
        None if !client.has_secret() => None,
        None if old.is_some() => return Ok(false),
        None => {
            return Err(Error::invalid("secret", "is required by this token_endpoint_auth_method"));
        }
    };
    if old != new {
        if store::is_retired(change, &client.id, new.as_ref()).await? {
            return Err(Error::conflict(
                "secret",
                "has been rotated out, and may have leaked; give the client's present secret",
            ));
        }
        store::set_secret_digest(change, &client.id, new.as_ref(), None).await?;
    }
    Ok(old != new)
}

/// Makes a new secret. The old one works until the overlap ends; with none, its tokens end too.
pub async fn rotate_secret(change: &mut Change, client: &Client, overlap: Span) -> Result<Secret> {
    change.actor().require_instance_admin()?;
    input::check_range("overlap", overlap, Span::ZERO..=Span::days(90))?;
    if !client.has_secret() {
        return Err(Error::conflict("", "this client is public or has keys, and no secret"));
    }
    let (secret, until) =
        (crypto::random_secret(), overlap.if_set().map(|span| change.now() + span));
    store::retire_secret(change, &client.id).await?;
    store::set_secret_digest(change, &client.id, Some(&digest(&client.id, &secret)), until).await?;
    if until.is_none() {
        revocation::revoke(change, Subject::Client(client.client_id())).await?;
    }
    change.touch_catalog();
    let event = Event::new("client_secret_changed").target("client", &client.id);
    change.record(event.detail("previous_secret_until", until)).await.map(|()| secret)
}

/// Deletes the client with its grants and consents.
pub async fn delete(change: &mut Change, id: &str) -> Result<()> {
    if let Some(old) = definitions::find::<Client>(change, id).await?
        && may_have_tokens(change, &old).await?
    {
        revocation::revoke(change, Subject::Client(old.client_id())).await?;
    }
    definitions::remove::<Client>(change, id).await.map(drop)
}

/// Spares the feed an entry for a stranger's client to which nobody has signed in.
async fn may_have_tokens(change: &mut Change, client: &Client) -> Result<bool> {
    let is_by_admin = !matches!(change.actor(), Actor::Client { .. } | Actor::System);
    Ok(is_by_admin
        || client.self_registered.is_none()
        || self_registered::has_been_used(change, &client.id).await?)
}
