//! What admins do with the wording of mail.

use serde::Serialize;
use utoipa::ToSchema;

use super::authority::Authority;
use crate::access::post::{MANAGE_SETTINGS, VIEW_SETTINGS};
use crate::audit::{Actor, Event};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Span;
use crate::config::Issuer;
use crate::credentials::quotas;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::mail::Mail;
use crate::mail::kinds::{self, Kind, Slot};
use crate::mail::wording::Wording;
use crate::ratelimit::{Exceeded, Limit};
use crate::templates::{Language, Templates};
use crate::users::{self, Login};

const TESTS: Limit = Limit { name: "test mails", most: 20, per: Span::hours(1) };

#[derive(Serialize, ToSchema)]
pub struct MailTemplate {
    /// The kind of mail, such as `invitation`.
    pub name: String,
    pub language: Language,
    /// Null for the instance's.
    pub tenant: Option<String>,
    #[serde(flatten)]
    pub wording: Wording,
    /// False while it is the built-in wording, or for a tenant the instance's.
    pub is_edited: bool,
    pub variables: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct TemplatePreview {
    /// With sample values.
    #[serde(flatten)]
    pub mail: Mail,
    /// The body alone as HTML, with its variables in place, for an editor.
    pub editable: String,
}

pub struct Editor<'a> {
    pub catalog: &'a Catalog,
    pub templates: &'a Templates,
    pub actor: &'a Actor,
}

impl Editor<'_> {
    /// The tenant whose wording is meant: a delegate's own, or else the one that is named, if any.
    pub async fn scope(&self, conn: &mut Conn, named: Option<&str>) -> Result<Option<String>> {
        Authority::of(conn, self.catalog, self.actor).await?.scope(
            self.catalog,
            named,
            &[VIEW_SETTINGS],
        )
    }

    pub async fn list(&self, conn: &mut Conn, named: Option<&str>) -> Result<Vec<MailTemplate>> {
        let (tenant, mut all) = (self.scope(conn, named).await?, Vec::new());
        let tenant = tenant.as_deref();
        for name in kinds::names(tenant.is_some()) {
            for language in Language::ALL {
                all.push(self.describe(conn, Slot { tenant, name, language }).await?);
            }
        }
        Ok(all)
    }

    pub async fn get(&self, conn: &mut Conn, slot: Slot<'_>) -> Result<MailTemplate> {
        self.kind(conn, slot, VIEW_SETTINGS).await?;
        self.describe(conn, slot).await
    }

    /// None resets it.
    pub async fn save(
        &self,
        change: &mut Change,
        slot: Slot<'_>,
        new: Option<Wording>,
    ) -> Result<()> {
        let kind = self.kind(change, slot, MANAGE_SETTINGS).await?;
        let (old, new) = (slot.load(change).await?, new.map(|new| tidied(new, &kind)).transpose()?);
        if old == new {
            return Ok(());
        }
        slot.store(change, new.as_ref()).await?;
        change.record(event("mail_template_updated", slot).old_and_new(old, new)).await
    }

    pub async fn preview(
        &self,
        conn: &mut Conn,
        issuer: &Issuer,
        slot: Slot<'_>,
        draft: Wording,
    ) -> Result<TemplatePreview> {
        let kind = self.kind(conn, slot, VIEW_SETTINGS).await?;
        let draft = tidied(draft, &kind)?;
        let mail = slot.preview(
            self.templates,
            issuer,
            &self.catalog.letterhead(issuer, slot.tenant),
            &draft,
        )?;
        Ok(TemplatePreview {
            mail,
            editable: draft.render(&Wording::placeholders(&kind.variables), "")?.html,
        })
    }

    /// Mails the draft with sample values to the admin, and returns the address. Only an instance
    /// admin may name another.
    pub async fn send_test(
        &self,
        change: &mut Change,
        slot: Slot<'_>,
        draft: Wording,
        to: Option<String>,
    ) -> Result<Result<String, Exceeded>> {
        let draft = tidied(draft, &self.kind(change, slot, MANAGE_SETTINGS).await?)?;
        let to = match (to, self.actor.person()) {
            (Some(to), _) => {
                self.actor.require_instance_admin()?;
                Login::email(&to)
                    .map_err(|_| Error::invalid("to", "must be an email address"))?
                    .as_str()
                    .to_owned()
            }
            (None, Some(id)) => users::get(change, id).await?.profile.email,
            (None, None) => {
                return Err(Error::invalid("to", "is required, since the caller has no mailbox"));
            }
        };
        let (master_key, now) = (change.master_key(), change.now());
        if let Err(exceeded) = quotas::take(change, &master_key, TESTS, &to, now).await? {
            return Ok(Err(exceeded));
        }
        let mut message = slot.sample().to(&to);
        message.draft = Some(draft);
        if !change.send(message).await? {
            return Err(Error::conflict("", "mail is off; WARDKEY_SMTP_URL turns it on"));
        }
        change.record(event("mail_template_tested", slot)).await.map(|()| Ok(to))
    }

    async fn kind(&self, conn: &mut Conn, slot: Slot<'_>, permission: &str) -> Result<Kind> {
        let tenant = Authority::of(conn, self.catalog, self.actor).await?.scope(
            self.catalog,
            slot.tenant,
            &[permission],
        )?;
        if tenant.as_deref() != slot.tenant {
            self.actor.require_instance_admin()?;
        }
        slot.kind(self.templates)
    }

    async fn describe(&self, conn: &mut Conn, slot: Slot<'_>) -> Result<MailTemplate> {
        let (Kind { built_in, variables, .. }, own) =
            (slot.kind(self.templates)?, slot.load(conn).await?);
        let is_edited = own.is_some();
        let wording =
            if is_edited || slot.tenant.is_none() { own } else { slot.in_force(conn).await? };
        Ok(MailTemplate {
            name: slot.name.to_owned(),
            language: slot.language,
            tenant: slot.tenant.map(str::to_owned),
            wording: wording.unwrap_or(built_in),
            is_edited,
            variables,
        })
    }
}

fn tidied(mut wording: Wording, kind: &Kind) -> Result<Wording> {
    wording.tidy(&kind.variables, kind.required).map(|()| wording)
}

fn event(event_type: &str, slot: Slot<'_>) -> Event {
    Event::new(event_type)
        .target("mail_template", &format!("{}/{}", slot.name, slot.language.tag()))
        .tenant(slot.tenant)
}
