//! Which events notify whom: by mail, by SMS or in the console.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Map;
use utoipa::ToSchema;

use super::{Subscribed, Subscription, store};
use crate::access::membership;
use crate::access::post::{MANAGE_SETTINGS, VIEW_AUDIT, VIEW_SETTINGS};
use crate::audit::chain::Sealed;
use crate::audit::{self, AuditEntry, types};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::credentials::quotas;
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::mail::{Channel, Message, Outbox};
use crate::paging::{Page, PageRequest};
use crate::policy::FactorKind;
use crate::ratelimit::Limit;
use crate::templates::Templates;
use crate::users::{self, Filter, Status, User};
use crate::{factors, id, input};

/// Of each kind: named, by role, and instance admins.
const MAX_RECIPIENTS: usize = 50;
const KEPT_FOR: Span = Span::days(30);
/// For each type by itself, so that a stranger's flood of one cannot silence another.
const PER_TYPE: Limit = Limit { name: "notifications", most: 10, per: Span::hours(1) };
/// The instance admins hear of these without any rule.
const OF_BACKUPS: [&str; 3] = ["backup_failed", "backup_restored", "restore_failed"];

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct NotificationRule {
    pub name: Option<String>,
    /// Types of audit events. Each may end in `*`.
    #[schema(example = json!(["account_locked", "2fa_disabled"]))]
    pub events: Vec<String>,
    pub channels: Vec<Way>,
    /// Only in a rule without a tenant.
    #[serde(default)]
    pub instance_admins: bool,
    /// Their holders in the tenant of the event.
    #[serde(default)]
    pub roles: Vec<String>,
    /// Ids. Email addresses are taken too.
    #[serde(default)]
    pub users: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = NotificationChannel)]
pub enum Way {
    Mail,
    /// To a number that its owner has proved.
    Sms,
    Console,
}

/// What a person is told in the console: less than the entry, which they may have no right to read.
#[derive(Serialize, ToSchema)]
pub struct Notification {
    pub id: String,
    pub event_id: String,
    #[serde(rename = "type")]
    pub event_type: String,
    pub time: Timestamp,
    /// Whom or what it is about.
    pub about: String,
    pub is_read: bool,
}

impl Subscription for NotificationRule {
    const KIND: &'static str = "notification_rule";
    const COLLECTION: &'static str = "notification-rules";
    const VIEW: &'static [&'static str] = &[VIEW_SETTINGS];
    const MANAGE: &'static [&'static str] = &[MANAGE_SETTINGS, VIEW_AUDIT];

    type State = ();

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    async fn tidy(
        &mut self,
        conn: &mut Conn,
        catalog: &Catalog,
        tenant: Option<&str>,
    ) -> Result<()> {
        input::tidy_text("name", &mut self.name)?;
        types::check_patterns("events", &self.events, catalog.access.modules.keys())?;
        input::check_count("channels", self.channels.len(), 3)?;
        input::check_count("roles", self.roles.len(), MAX_RECIPIENTS)?;
        input::check_count("users", self.users.len(), MAX_RECIPIENTS)?;
        let is_usable = |id: &&String| {
            catalog.access.roles.get(*id).is_some_and(|role| {
                role.tenant.is_none() || tenant.is_none() || role.tenant.as_deref() == tenant
            })
        };
        if let Some(id) = self.roles.iter().find(|id| !is_usable(id)) {
            return Err(Error::invalid("roles", format!("there is no role {id:?}")));
        }
        for name in &mut self.users {
            let user = find_member(conn, name, tenant).await?;
            *name = user
                .ok_or_else(|| Error::invalid("users", format!("there is no member {name:?}")))?
                .id;
        }
        let (field, fault) = if self.channels.is_empty() {
            ("channels", "must name at least one way to notify")
        } else if self.instance_admins && tenant.is_some() {
            ("instance_admins", "is for a rule without a tenant")
        } else if !self.instance_admins && self.roles.is_empty() && self.users.is_empty() {
            ("users", "the rule must name someone to notify")
        } else {
            return Ok(());
        };
        Err(Error::invalid(field, fault))
    }

    fn state(&self, _: &Change, _: Option<()>) {}
}

async fn find_member(conn: &mut Conn, name: &str, tenant: Option<&str>) -> Result<Option<User>> {
    let (Some(user), tenant) = (users::find_named(conn, name).await?, tenant) else {
        return Ok(None);
    };
    match tenant {
        Some(tenant) => Ok(membership::find(conn, &user.id, tenant).await?.map(|_| user)),
        None => Ok(Some(user)),
    }
}

impl Subscribed<NotificationRule> {
    /// As they are now, so that nobody who has left is told any more.
    async fn recipients(&self, conn: &mut Conn, tenants: &[String]) -> Result<Vec<User>> {
        let (rule, mut found) = (&self.definition, Vec::new());
        for id in &rule.users {
            found.extend(find_member(conn, id, self.tenant.as_deref()).await?);
        }
        let active = Filter { status: Some(Status::Active), ..Filter::default() };
        let tenants = tenants.iter().filter(|&tenant| {
            !rule.roles.is_empty() && self.tenant.as_ref().is_none_or(|own| own == tenant)
        });
        let holders = tenants.map(|tenant| Filter {
            tenant: Some(tenant.clone()),
            role: Some(rule.roles.join(",")),
            ..active.clone()
        });
        let admins =
            rule.instance_admins.then(|| Filter { instance_admin: Some(true), ..active.clone() });
        for filter in holders.chain(admins).collect::<Vec<_>>() {
            let mut listed =
                users::list(conn, &filter, &PageRequest::first(MAX_RECIPIENTS)).await?.items;
            if let Some(tenant) = &filter.tenant {
                let ids: Vec<String> = listed.iter().map(|user| user.id.clone()).collect();
                let members = membership::find_all(conn, &ids, tenant).await?;
                listed.retain(|user| members.get(&user.id).is_some_and(|held| !held.suspended));
            }
            found.extend(listed);
        }
        found.retain(User::is_active);
        Ok(found)
    }
}

pub struct Notifier<'a> {
    pub catalog: &'a Catalog,
    pub outbox: &'a Outbox,
    pub templates: &'a Templates,
}

impl Notifier<'_> {
    /// Tells each person of each entry once, however many rules name them.
    pub async fn announce(&self, tx: &mut Tx, sealed: &[Sealed]) -> Result<()> {
        let rules = super::all::<NotificationRule>(tx, None).await?;
        let mut known = BTreeMap::<(&str, &[String]), Vec<User>>::new();
        for item in sealed {
            let mut told = BTreeMap::<String, (User, Vec<Way>)>::new();
            if OF_BACKUPS.contains(&item.entry.event_type.as_str()) {
                let (status, instance_admin) = (Some(Status::Active), Some(true));
                let admins = Filter { status, instance_admin, ..Filter::default() };
                for user in
                    users::list(tx, &admins, &PageRequest::first(MAX_RECIPIENTS)).await?.items
                {
                    told.insert(user.id.clone(), (user, vec![Way::Mail, Way::Console]));
                }
            }
            for rule in rules.iter().filter(|rule| rule.hears(&rule.definition.events, item)) {
                let key = (rule.id.as_str(), item.tenants.as_slice());
                let recipients = match known.get(&key) {
                    Some(recipients) => recipients.clone(),
                    None => rule.recipients(tx, &item.tenants).await?,
                };
                for user in known.entry(key).or_insert(recipients) {
                    let (_, ways) =
                        told.entry(user.id.clone()).or_insert_with(|| (user.clone(), Vec::new()));
                    ways.extend(&rule.definition.channels);
                }
            }
            for (user, ways) in told.values() {
                self.tell(tx, user, ways, &item.entry).await?;
            }
        }
        Ok(())
    }

    async fn tell(&self, tx: &mut Tx, user: &User, ways: &[Way], entry: &AuditEntry) -> Result<()> {
        let (master_key, now) = (&self.outbox.master_key, tx.now());
        if quotas::take(tx, master_key, PER_TYPE, &format!("{} {}", user.id, entry.event_type), now)
            .await?
            .is_err()
        {
            return Ok(());
        }
        if ways.contains(&Way::Console) {
            store::insert_notification(tx, &id::new(now), &user.id, &entry.id, now + KEPT_FOR)
                .await?;
        }
        let (tenant, named) = (entry.tenant.as_deref(), audit::find(tx, &entry.id, None).await?);
        let language = user.profile.language().unwrap_or(self.catalog.language_of(tenant));
        let label =
            self.templates.text(language, &format!("type-{}", entry.event_type), &Map::new())?;
        let calendar = self.catalog.organisation_of(tenant).calendar();
        let worded = |message: Message| {
            message
                .or_in(Some(language))
                .with("event", label.as_deref().unwrap_or(&entry.event_type))
                .with("person", about(&named))
                .with(
                    "time",
                    format!("{} ({})", calendar.date_and_time(entry.time), calendar.zone_name()),
                )
        };
        if ways.contains(&Way::Mail) {
            let is_of_backups = OF_BACKUPS.contains(&entry.event_type.as_str());
            let template = if is_of_backups { "backup-notice" } else { "notification" };
            let mail = user.profile.mail(template).link(&format!("/admin/audit/{}", entry.id));
            self.outbox.queue(tx, worded(mail), now).await?;
        }
        let texts = Limit {
            name: "notifications by SMS",
            most: self.catalog.policy.sms_per_user_per_hour,
            per: Span::hours(1),
        };
        if ways.contains(&Way::Sms)
            && let Some(number) = self.proved_number(tx, user).await?
            && quotas::take(tx, master_key, texts, &user.id, now).await?.is_ok()
        {
            self.outbox
                .queue(tx, worded(Message::new(Channel::Sms, &number, "notification")), now)
                .await?;
        }
        Ok(())
    }

    /// Any other could be a premium number that an admin has typed in.
    async fn proved_number(&self, conn: &mut Conn, user: &User) -> Result<Option<String>> {
        let phone = factors::of_user(conn, &user.id)
            .await?
            .into_iter()
            .find(|held| held.kind == FactorKind::Sms);
        let of_profile =
            user.profile.phone_number.as_deref().filter(|_| user.profile.phone_number_verified);
        let of_profile = of_profile.and_then(|number| input::parse_phone_number("", number).ok());
        Ok(phone.and_then(|phone| phone.phone_number(&self.outbox.master_key).ok()).or(of_profile))
    }
}

fn about(entry: &AuditEntry) -> &str {
    entry.target.as_ref().unwrap_or(&entry.actor).label()
}

/// Newest first.
pub async fn of_user(
    conn: &mut Conn,
    user_id: &str,
    request: &PageRequest,
) -> Result<Page<Notification>> {
    let Page { items, next } =
        Page::take(store::notifications(conn, user_id, request).await?, request, |(id, ..)| id);
    let entries = audit::find_all(
        conn,
        &items.iter().map(|(_, event_id, _)| event_id.as_str()).collect::<Vec<_>>(),
    )
    .await?;
    let items = items.into_iter().filter_map(|(id, event_id, is_read)| {
        let entry = entries.iter().find(|entry| entry.id == event_id)?;
        Some(Notification {
            id,
            event_id,
            event_type: entry.event_type.clone(),
            time: entry.time,
            about: about(entry).to_owned(),
            is_read,
        })
    });
    Ok(Page { items: items.collect(), next })
}

pub async fn count_unread(conn: &mut Conn, user_id: &str) -> Result<i64> {
    store::count_unread(conn, user_id).await
}

pub async fn mark_read(tx: &mut Tx, user_id: &str) -> Result<()> {
    store::mark_read(tx, user_id).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("notifications", "id", now).await
}
