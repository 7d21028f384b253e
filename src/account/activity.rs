//! What has happened to the account, and a copy of all that is stored about it.

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::owner::{FreshOwner, Owner};
use super::sign_ins::{applications, device_of, sign_ins, trusted_devices};
use crate::audit::{self, AuditEntry, Event};
use crate::credentials::passwords;
use crate::error::{Error, Result};
use crate::upstreams::identities;
use crate::web::{Page, Submitted};
use crate::{directory, factors};

const SHOWN: usize = 50;
const EXPORTED: i64 = 10_000;
/// The events that the page shows, by the messages `event-…`.
const SECURITY_EVENTS: [&str; 24] = [
    "login_success",
    "login_failure",
    "logout",
    "user_signed_out",
    "step_up",
    "account_locked",
    "account_unlocked",
    "password_changed",
    "password_reset_request",
    "2fa_enabled",
    "2fa_disabled",
    "recovery_code_used",
    "recovery_codes_replaced",
    "device_trusted",
    "identity_linked",
    "identity_unlinked",
    "email_verified",
    "email_changed",
    "credentials_cleared",
    "access_withdrawn",
    "member_added",
    "member_removed",
    "role_changed",
    "data_exported",
];

pub async fn show(owner: Owner) -> Result<Page, Page> {
    let recent = events(&owner, 4 * SHOWN as i64).await?.into_iter();
    let shown =
        recent.filter(|event| SECURITY_EVENTS.contains(&event.event_type.as_str())).take(SHOWN);
    let describe = |event: AuditEntry| {
        json!({
            "type": event.event_type,
            "time": event.time,
            "is_warning": event.severity == "warning",
            "device": device_of(event.user_agent.as_deref()),
            "address": event.address,
        })
    };
    Ok(owner
        .page("account_activity.html", "activity")
        .with("events", shown.map(describe).collect::<Value>()))
}

pub async fn export(FreshOwner(owner): FreshOwner, _: Submitted) -> Result<Response, Page> {
    let (conn, id) = (&mut owner.reader(), &owner.user.id);
    let data = json!({
        "issuer": owner.app().issuer.as_str(),
        "exported_at": owner.visit.now(),
        "account": owner.user,
        "memberships": owner.memberships,
        "password_changed_at": passwords::find(conn, id).await?.map(|stored| stored.changed_at),
        "second_factors": factors::of_user(conn, id).await?,
        "linked_providers": identities::of_user(conn, id).await?,
        "sign_ins": sign_ins(&owner).await?,
        "trusted_devices": trusted_devices(&owner).await?,
        "applications": applications(&owner).await?,
        "events": events(&owner, EXPORTED).await?,
    });
    let (mut change, _) = owner.begin().await?;
    change.record(Event::new("data_exported").target("user", id)).await?;
    directory::commit(change).await?;
    let headers = [
        (CONTENT_TYPE, "application/json"),
        (CONTENT_DISPOSITION, r#"attachment; filename="account.json""#),
    ];
    Ok((headers, serde_json::to_string_pretty(&data).map_err(Error::internal)?).into_response())
}

/// Who an admin is, and where they were, is not the user's data.
async fn events(owner: &Owner, most: i64) -> Result<Vec<AuditEntry>> {
    let user = &owner.user;
    let mut events =
        audit::about_user(&mut owner.reader(), &user.as_actor(), &user.id, most).await?;
    for event in &mut events {
        if event.actor.id.as_ref().is_some_and(|id| *id != user.id) {
            (event.actor.id, event.address, event.user_agent) = (None, None, None);
        }
    }
    Ok(events)
}
