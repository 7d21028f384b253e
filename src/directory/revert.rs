//! Undoes a recorded change, as a new one, through the operation that made it.
//!
//! Only the fields that the entry changed go back, and only if nothing has changed them since.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::{Value, json};

use super::mail_templates::Editor;
use super::resources::{self, Resource, Write};
use super::{members, save_policy};
use crate::access::{Role, Tenant, membership};
use crate::audit::{self, AuditEntry};
use crate::branding::{self, organisation};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::error::{Error, Result, join_path};
use crate::mail::kinds::Slot;
use crate::templates::{Language, Templates};
use crate::{input, users};

enum Subject {
    Membership,
    Role,
    Tenant,
    Policy,
    Branding,
    Organisation,
    MailTemplate,
}

fn subject_of(event_type: &str, details: &Value) -> Option<Subject> {
    Some(match event_type {
        _ if details["erased"] == true => return None,
        "member_added" | "member_updated" | "member_removed" | "role_changed" => {
            Subject::Membership
        }
        "role_created" | "role_updated" | "role_deleted" => Subject::Role,
        "tenant_updated" => Subject::Tenant,
        "policy_updated" => Subject::Policy,
        "branding_updated" => Subject::Branding,
        "organisation_updated" => Subject::Organisation,
        "mail_template_updated" => Subject::MailTemplate,
        _ => return None,
    })
}

pub fn is_revertible(event_type: &str, details: &Value) -> bool {
    subject_of(event_type, details).is_some()
}

pub async fn revert(
    change: &mut Change,
    catalog: &Catalog,
    templates: &Templates,
    id: &str,
) -> Result<()> {
    change.actor().require_instance_admin()?;
    let entry = &audit::find(change, id, None).await?;
    let subject = subject_of(&entry.event_type, &entry.details);
    let subject = subject.ok_or_else(|| {
        Error::conflict("", "only a change of a role, a membership or a setting can be reverted")
    })?;
    let target = entry.target.as_ref().and_then(|target| target.id.as_deref()).unwrap_or_default();
    let tenant = entry.tenant.as_deref();
    change.mark_as_reverting(id);
    match subject {
        Subject::Role => definition::<Role>(change, catalog, entry, target).await,
        Subject::Tenant => definition::<Tenant>(change, catalog, entry, target).await,
        Subject::Policy => {
            save_policy(change, input::parse(&undone(entry, &catalog.policy)?)?).await.map(drop)
        }
        Subject::Branding => {
            branding::save(change, input::parse(&undone(entry, &catalog.branding)?)?)
                .await
                .map(drop)
        }
        Subject::Organisation => {
            organisation::save(change, input::parse(&undone(entry, &catalog.organisation)?)?)
                .await
                .map(drop)
        }
        Subject::Membership => {
            let (user, tenant) = (users::get(change, target).await?, tenant.unwrap_or_default());
            match undone(entry, &membership::find_any(change, target, tenant).await?)? {
                Value::Null => members::end(change, catalog, target, tenant).await,
                old => members::save(change, catalog, &user, input::parse(&old)?).await.map(drop),
            }
        }
        Subject::MailTemplate => {
            let (name, tag) = target.split_once('/').unwrap_or_default();
            let slot =
                Slot { tenant, name, language: Language::negotiate(tag).unwrap_or_default() };
            let (old, actor) = (undone(entry, &slot.load(change).await?)?, &change.actor().clone());
            Editor { catalog, templates, actor }.save(change, slot, input::parse(&old)?).await
        }
    }
}

async fn definition<T: Resource>(
    change: &mut Change,
    catalog: &Catalog,
    entry: &AuditEntry,
    id: &str,
) -> Result<()> {
    match undone(entry, &T::in_catalog(catalog).get(id))? {
        Value::Null => resources::delete::<T>(change, catalog, id).await,
        old => {
            let id = json!({ "id": id });
            resources::save::<T>(change, catalog, Write::Replace, id, |_, document| *document = old)
                .await
                .map(drop)
        }
    }
}

/// `current`, with what the entry changed put back.
fn undone(entry: &AuditEntry, current: &impl Serialize) -> Result<Value> {
    undo("", &entry.details["old"], &entry.details["new"], json!(current))
}

fn undo(path: &str, old: &Value, new: &Value, mut current: Value) -> Result<Value> {
    let (Some(before), Some(after), Some(fields)) =
        (old.as_object(), new.as_object(), current.as_object_mut())
    else {
        if without_nulls(&current) == without_nulls(new) {
            return Ok(old.clone());
        }
        let what = if path.is_empty() { "this" } else { path };
        return Err(Error::conflict(
            "",
            format!("{what} has changed again since, or has been reverted already"),
        ));
    };
    for name in before.keys().chain(after.keys()).collect::<BTreeSet<_>>() {
        if old[name] != new[name] {
            let value = undo(
                &join_path(path, name),
                &old[name],
                &new[name],
                fields.remove(name).unwrap_or_default(),
            )?;
            fields.extend(Some((name.clone(), value)).filter(|(_, value)| !value.is_null()));
        }
    }
    Ok(current)
}

/// An entry of an earlier version lacks the fields that have been added since.
fn without_nulls(value: &Value) -> Value {
    let mut merged = Value::Null;
    json_patch::merge(&mut merged, value);
    merged
}
