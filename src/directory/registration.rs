//! Storing a client, and the ways in which one registers itself.

use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::clients::{self, Client, NewSecret, SelfRegistered, self_registered};
use crate::clock::Span;
use crate::credentials::quotas;
use crate::definitions::Definition;
use crate::error::{Error, Result};
use crate::ratelimit::{Exceeded, Limit};
use crate::revocation::{self, Subject};
use crate::secret::Secret;
use crate::{definitions, grants};

/// Every node holds them all in memory.
const MAX_SELF_REGISTERED: usize = 5000;
/// Each is an entry in the audit log, and makes every node reload its catalog.
const BY_STRANGERS: Limit = Limit { name: "registrations", most: 1000, per: Span::days(1) };
const OWN_CHANGES: Limit =
    Limit { name: "changes of a registration", most: 10, per: Span::days(1) };

pub async fn save(
    change: &mut Change,
    client: Client,
    secret: Option<NewSecret>,
) -> Result<Outcome> {
    let old = definitions::find::<Client>(change, &client.id).await?;
    // Refresh tokens that needed a secret must not become usable without one, or show the
    // subjects of a sector that the client has only named.
    if old.is_some_and(|old| {
        (client.is_public() && !old.is_public())
            || (client.disabled && !old.disabled)
            || (old.manages_itself() && client.sector() != old.sector())
    }) {
        grants::delete_for_client(change, &client.id).await?;
    }
    clients::save(change, client, secret).await
}

/// Stores what a client says about itself. `token` manages its registration; a document has none.
pub async fn save_own(
    change: &mut Change,
    catalog: &Catalog,
    client: Client,
    token: Option<&Secret>,
) -> Result<Result<(), Exceeded>> {
    let (master_key, now, old) =
        (change.master_key(), change.now(), catalog.clients.get(&client.id));
    let others = catalog.clients.values().filter(|other| other.self_registered.is_some());
    if old.is_none() && others.count() >= MAX_SELF_REGISTERED {
        let fault =
            format!("{MAX_SELF_REGISTERED} clients have registered themselves, which is the limit");
        return Err(Error::conflict("", fault));
    }
    let quota = match (old, client.self_registered) {
        (Some(old), _) if *old == client => return Ok(Ok(())),
        (Some(old), _) if self_registered::has_been_used(change, &old.id).await? => {
            Some((OWN_CHANGES, old.id.as_str()))
        }
        (None, Some(SelfRegistered::Token)) => None,
        (_, Some(SelfRegistered::Document)) => Some((BY_STRANGERS, "document")),
        _ => Some((BY_STRANGERS, "")),
    };
    if let Some((limit, subject)) = quota
        && let Err(exceeded) = quotas::take(change, &master_key, limit, subject, now).await?
    {
        return Ok(Err(exceeded));
    }
    change.act_as(Actor::Client { id: client.id.clone() });
    let needs_secret = client.has_secret() && !old.is_some_and(Client::has_secret);
    let secret = token.filter(|_| needs_secret);
    let secret = secret.map(|token| self_registered::secret_for(&master_key, token));
    save(change, client.clone(), secret.map(NewSecret::Plain)).await?;
    if old.is_none() {
        self_registered::begin(change, &client, token).await?;
    }
    Ok(Ok(()))
}

/// For when the policy stops taking metadata documents.
pub async fn revoke_documents(change: &mut Change) -> Result<()> {
    for client in definitions::all::<Client>(change).await?.values() {
        if client.self_registered == Some(SelfRegistered::Document)
            && self_registered::has_been_used(change, &client.id).await?
        {
            revocation::revoke(change, Subject::Client(client.client_id())).await?;
        }
    }
    Ok(())
}

pub async fn delete_abandoned(change: &mut Change) -> Result<()> {
    for id in self_registered::abandoned(change).await? {
        clients::delete(change, &id).await?;
    }
    Ok(())
}
