//! Who has access now: browsers that are signed in, trusted devices, and applications.

use std::collections::{BTreeMap, BTreeSet};

use axum::response::Response;
use serde::Serialize;
use serde_json::{Value, json};

use super::owner::Owner;
use super::{APPLICATIONS, SIGN_INS};
use crate::clients::Scope;
use crate::definitions::Definition;
use crate::directory::{self, accounts, own};
use crate::error::Result;
use crate::factors::devices;
use crate::grants::{self, consents};
use crate::login::SIGN_IN;
use crate::sessions;
use crate::web::{self, Page, Submitted};

#[derive(Serialize)]
pub(super) struct Application {
    id: String,
    name: String,
    scopes: Vec<&'static str>,
    /// Starts a sign-in at it.
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
}

pub async fn show(owner: Owner) -> Result<Page, Page> {
    let page = owner.page("account_sign_ins.html", "sign-ins");
    Ok(page
        .with("sign_ins", sign_ins(&owner).await?)
        .with("devices", trusted_devices(&owner).await?))
}

pub(super) async fn sign_ins(owner: &Owner) -> Result<Value> {
    let all = sessions::of_user(&mut owner.reader(), &owner.user.id, owner.visit.now()).await?;
    let describe = |session: sessions::Session| {
        json!({
            "id": session.id,
            "is_current": session.id == owner.session.id,
            "device": device_of(session.user_agent.as_deref()),
            "address": session.address,
            "signed_in_at": session.authentication.time,
            "last_used_at": session.last_used_at,
        })
    };
    Ok(all.into_iter().map(describe).collect())
}

pub(super) async fn trusted_devices(owner: &Owner) -> Result<Value> {
    let all = devices::of_user(&mut owner.reader(), &owner.user.id, owner.visit.now()).await?;
    let describe = |device: devices::Device| {
        let kind = device_of(device.user_agent.as_deref());
        json!({ "id": device.id, "device": kind, "address": device.address, "expires_at": device.expires_at })
    };
    Ok(all.into_iter().map(describe).collect())
}

/// A browser and a system, such as `Firefox · Windows`. Many name their ancestors too, so order counts.
pub(super) fn device_of(user_agent: Option<&str>) -> String {
    let browsers = [
        ("Edg", "Edge"),
        ("OPR/", "Opera"),
        ("Firefox/", "Firefox"),
        ("FxiOS/", "Firefox"),
        ("CriOS/", "Chrome"),
        ("Chrome/", "Chrome"),
        ("Safari/", "Safari"),
    ];
    let systems = [
        ("Windows", "Windows"),
        ("Android", "Android"),
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Mac OS", "macOS"),
        ("CrOS", "ChromeOS"),
        ("Linux", "Linux"),
    ];
    let text = user_agent.unwrap_or_default();
    let first = |known: [(&'static str, &'static str); 7]| {
        known.into_iter().find(|(sign, _)| text.contains(sign))
    };
    [browsers, systems]
        .into_iter()
        .filter_map(first)
        .map(|(_, name)| name)
        .collect::<Vec<_>>()
        .join(" · ")
}

pub async fn end_one(owner: Owner, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (mut change, _) = owner.begin().await?;
    let found = sessions::find(&mut change, fields.typed("id"), owner.visit.now()).await?;
    if let Some(session) = found.filter(|session| session.user_id == owner.user.id) {
        own::sign_out(&mut change, &session).await?;
    }
    directory::commit(change).await?;
    Ok(owner.done(SIGN_INS, "signed-out"))
}

pub async fn end_others(owner: Owner, _: Submitted) -> Result<Response, Page> {
    let (mut change, _) = owner.begin().await?;
    own::sign_out_elsewhere(&mut change, &owner.user.id, &owner.session.id).await?;
    directory::commit(change).await?;
    Ok(owner.done(SIGN_INS, "signed-out"))
}

pub async fn end_all(owner: Owner, _: Submitted) -> Result<Response, Page> {
    let (mut change, catalog) = owner.begin().await?;
    accounts::force_sign_out(&mut change, &catalog, &owner.user.id).await?;
    directory::commit(change).await?;
    owner.visit.browser.clear_session_cookie();
    Ok(owner.visit.browser.go_to(&format!("{SIGN_IN}?ended=1")))
}

pub async fn forget_device(owner: Owner, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (mut change, _) = owner.begin().await?;
    devices::forget(&mut change, &owner.user.id, fields.typed("id")).await?;
    directory::commit(change).await?;
    Ok(owner.done(SIGN_INS, "forgotten"))
}

pub async fn show_applications(owner: Owner) -> Result<Page, Page> {
    Ok(owner
        .page("account_applications.html", "applications")
        .with("applications", applications(&owner).await?))
}

/// Those that hold a live grant, or the user's consent.
pub(super) async fn applications(owner: &Owner) -> Result<Vec<Application>> {
    let (conn, id) = (&mut owner.reader(), &owner.user.id);
    let mut scopes = BTreeMap::<String, BTreeSet<Scope>>::new();
    for grant in grants::of_user(conn, id, owner.visit.now()).await? {
        scopes.entry(grant.client_id).or_default().extend(grant.terms.scope.iter());
    }
    for (client_id, item) in consents::of_user(conn, id).await? {
        scopes.entry(client_id).or_default().extend(Scope::from_name(&item));
    }
    let describe = |(id, scopes): (String, BTreeSet<Scope>)| {
        let client = owner.catalog().clients.get(&id)?;
        let issuer = [("iss", owner.visit.app().issuer.as_str())];
        let url = client.initiate_login_uri.as_ref().map(|uri| web::with_query(uri, &issuer));
        Some(Application {
            id,
            url,
            name: client.label().to_owned(),
            scopes: scopes.into_iter().map(Scope::name).collect(),
        })
    };
    Ok(scopes.into_iter().filter_map(describe).collect())
}

pub async fn withdraw(owner: Owner, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (mut change, _) = owner.begin().await?;
    grants::withdraw(&mut change, &owner.user.id, fields.typed("id")).await?;
    directory::commit(change).await?;
    Ok(owner.done(APPLICATIONS, "withdrawn"))
}
