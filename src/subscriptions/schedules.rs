//! Exports that are mailed each day, week or month. `exports` runs them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Subscription;
use super::lists::List;
use crate::access::post::{MANAGE_SETTINGS, Post};
use crate::audit::{Actor, types};
use crate::calendar::Period;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::tables::Format;
use crate::users::Login;

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ExportSchedule {
    pub name: Option<String>,
    #[serde(default)]
    pub list: List,
    /// The list's filters by name, as its export takes them, apart from `tenant`, `from` and `to`.
    #[serde(default)]
    #[schema(example = json!({}))]
    pub filter: BTreeMap<String, String>,
    /// It is mailed when a period ends, at midnight in the organisation's time zone.
    pub every: Period,
    #[serde(default)]
    pub format: Format,
    /// Email addresses.
    #[schema(example = json!(["auditor@example.com"]))]
    pub recipients: Vec<String>,
    /// For the audit log, the types of event. Each may end in `*`. Empty for all.
    #[serde(default)]
    pub events: Vec<String>,
    #[serde(default)]
    pub disabled: bool,
    /// Set when it is Wardkey that has disabled it.
    pub disabled_because: Option<Obstacle>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ExportObstacle)]
pub enum Obstacle {
    /// The admin who last changed it may no longer see the whole list, or the list is gone.
    NotAllowed,
    TooLarge,
}

impl ExportSchedule {
    /// The names. Their values are for `exports` to judge, which reads the lists.
    fn check_filter(&self, tenant: Option<&str>) -> Result<()> {
        let (list, name) = (self.list, self.list.name());
        match (tenant, list.filters().contains(&"tenant"), list.required().contains(&"tenant")) {
            (Some(_), false, _) => {
                return Err(Error::invalid(
                    "tenant",
                    format!("must be null: {name} is the instance's"),
                ));
            }
            (None, _, true) => {
                return Err(Error::invalid("tenant", format!("is required for {name}")));
            }
            _ => {}
        }
        let known: Vec<&str> = list
            .filters()
            .iter()
            .copied()
            .filter(|name| !["tenant", "from", "to"].contains(name))
            .collect();
        for (field, value) in &self.filter {
            input::check_text("filter", field)?;
            let path = format!("filter.{field}");
            if !known.contains(&field.as_str()) {
                return Err(Error::invalid(path, format!("is not one of {}", known.join(", "))));
            }
            input::check_text(&path, value)?;
        }
        if !self.events.is_empty() && (list != List::Audit || self.filter.contains_key("type")) {
            return Err(Error::invalid("events", "is for the audit log, in place of filter.type"));
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
pub struct Progress {
    /// The admin on whose authority it runs.
    pub owner: Actor,
    pub sent_until: Timestamp,
}

impl Subscription for ExportSchedule {
    const KIND: &'static str = "export_schedule";
    const COLLECTION: &'static str = "export-schedules";
    const VIEW: &'static [&'static str] = &[];
    const MANAGE: &'static [&'static str] = &[MANAGE_SETTINGS];

    type State = Progress;

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    /// Without a reach, so that its files hold no more once another admin has taken it over.
    fn admit(&self, post: &Post<'_>) -> Result<()> {
        self.list.require_whole(post)
    }

    async fn tidy(&mut self, _: &mut Conn, catalog: &Catalog, tenant: Option<&str>) -> Result<()> {
        input::tidy_text("name", &mut self.name)?;
        self.filter.retain(|_, value| !value.is_empty());
        self.check_filter(tenant)?;
        self.disabled_because = self.disabled_because.filter(|_| self.disabled);
        if !(1..=10).contains(&self.recipients.len()) {
            return Err(Error::invalid("recipients", "must be 1 to 10 email addresses"));
        }
        for address in &mut self.recipients {
            let refused = |_| {
                Error::invalid("recipients", "must be email addresses, such as pat@example.com")
            };
            *address = Login::email(address).map_err(refused)?.as_str().to_owned();
        }
        if self.events.is_empty() {
            Ok(())
        } else {
            types::check_patterns("events", &self.events, catalog.access.modules.keys())
        }
    }

    fn state(&self, change: &Change, old: Option<Progress>) -> Progress {
        Progress {
            owner: change.actor().clone(),
            sent_until: old.map_or(change.now(), |old| old.sent_until),
        }
    }
}
