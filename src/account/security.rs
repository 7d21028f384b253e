//! The ways into the account: its password, second factors and linked providers.

use axum::http::StatusCode;
use axum::response::Response;
use serde_json::{Value, json};

use super::SECURITY;
use super::owner::{FreshOwner, Owner};
use crate::change::Change;
use crate::credentials::passwords;
use crate::definitions::Definition;
use crate::directory::own::Needed;
use crate::directory::{self, own};
use crate::error::{Error, Result};
use crate::factors::{self, recovery};
use crate::login::{self, Errand};
use crate::policy::Method;
use crate::secret::Secret;
use crate::upstreams::{Upstream, identities};
use crate::web::{Page, Params, Submitted};

pub async fn show(owner: Owner) -> Result<Page, Page> {
    let (app, catalog, id, conn) =
        (owner.app(), owner.catalog(), &owner.user.id, &mut owner.reader());
    let linked = identities::of_user(conn, id).await?;
    let providers = linked.iter().map(|identity| {
        let upstream = catalog.upstreams.get(&identity.upstream_id);
        let name = upstream.map_or(identity.upstream_id.as_str(), Definition::label);
        json!({ "id": identity.id, "name": name, "email": identity.email })
    });
    let linkable = linkable(&owner)
        .filter(|upstream| linked.iter().all(|identity| identity.upstream_id != upstream.id))
        .map(|upstream| json!({ "id": upstream.id, "name": upstream.label() }));
    Ok(owner
        .page("account_security.html", "security")
        .leading_to_client()
        .with("by_password", app.offers(catalog, Method::Password))
        .with(
            "password_changed_at",
            passwords::find(conn, id).await?.map(|stored| stored.changed_at),
        )
        .with("factors", factors::of_user(conn, id).await?)
        .with("kinds", app.offered_factors(&catalog.policy))
        .with("recovery_codes_left", recovery::left(conn, id).await?)
        .with("providers", providers.collect::<Value>())
        .with("linkable", linkable.collect::<Value>()))
}

pub async fn change_password(owner: Owner) -> Result<Response, Page> {
    if !owner.app().offers(owner.catalog(), Method::Password) {
        return Ok(owner.visit.browser.go_to(SECURITY));
    }
    owner.flow(Some(Errand::ChangePassword), SECURITY, "password").await?.advance().await
}

pub async fn add_factor(owner: Owner, query: Params) -> Result<Response, Page> {
    let Ok(kind) = serde_json::from_value(query.text("kind").into()) else {
        return Ok(owner.visit.browser.go_to(SECURITY));
    };
    owner.flow(Some(Errand::AddFactor(kind)), SECURITY, "factor-added").await?.advance().await
}

pub async fn remove_factor(
    FreshOwner(owner): FreshOwner,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let (mut change, catalog) = owner.begin().await?;
    let removed =
        own::remove_factor(&mut change, &catalog, &owner.session, fields.typed("id")).await;
    finish_removal(owner, change, removed, "factor-removed").await
}

pub async fn replace_recovery_codes(
    FreshOwner(owner): FreshOwner,
    _: Submitted,
) -> Result<Page, Page> {
    let (mut change, catalog) = owner.begin().await?;
    let codes = own::replace_recovery_codes(&mut change, &catalog, &owner.user.id).await?;
    directory::commit(change).await?;
    let codes: Vec<&str> = codes.iter().map(Secret::expose).collect();
    Ok(owner.page("recovery_codes.html", "security").with("codes", codes).with("next", SECURITY))
}

pub async fn link_provider(
    FreshOwner(owner): FreshOwner,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let Some(upstream) = linkable(&owner).find(|upstream| upstream.id == fields.text("id")) else {
        return Ok(owner.visit.browser.go_to(SECURITY));
    };
    login::link_upstream(&mut owner.flow(None, SECURITY, "linked").await?, &owner, &upstream.id)
        .await
}

pub async fn unlink_provider(
    FreshOwner(owner): FreshOwner,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let (mut change, catalog) = owner.begin().await?;
    let removed =
        own::unlink_provider(&mut change, &catalog, &owner.session, fields.typed("id")).await;
    finish_removal(owner, change, removed, "unlinked").await
}

async fn finish_removal(
    owner: Owner,
    change: Change,
    removed: Result<Result<(), Needed>>,
    news: &str,
) -> Result<Response, Page> {
    let error = match removed {
        Ok(Ok(())) => {
            directory::commit(change).await?;
            return Ok(owner.done(SECURITY, news));
        }
        // A second click.
        Err(Error::NotFound(_)) => return Ok(owner.visit.browser.go_to(SECURITY)),
        Err(error) => return Err(error.into()),
        Ok(Err(Needed::SecondFactor)) => "last-factor",
        Ok(Err(Needed::WayIn)) => "last-way-in",
    };
    drop(change);
    Err(show(owner).await?.refused(StatusCode::CONFLICT, error))
}

/// The instance's upstreams, and those of the owner's tenants.
fn linkable(owner: &Owner) -> impl Iterator<Item = &Upstream> {
    let is_member = |tenant: &String| owner.memberships.iter().any(|held| held.tenant == *tenant);
    owner
        .catalog()
        .enabled_upstreams()
        .filter(move |upstream| upstream.tenant.as_ref().is_none_or(is_member))
}
