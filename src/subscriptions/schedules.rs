//! Exports of the audit log that are mailed each day, week or month. `directory::log` runs them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Subscription;
use crate::access::post::{MANAGE_SETTINGS, VIEW_AUDIT};
use crate::audit::export::Format;
use crate::audit::{Actor, types};
use crate::calendar::Period;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::users::Login;

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ExportSchedule {
    pub name: Option<String>,
    /// Each period is mailed when it ends, at midnight in the organisation's time zone.
    pub every: Period,
    #[serde(default)]
    pub format: Format,
    /// Email addresses.
    #[schema(example = json!(["auditor@example.com"]))]
    pub recipients: Vec<String>,
    /// Types of audit events. Each may end in `*`. Empty for all.
    #[serde(default)]
    pub events: Vec<String>,
    /// Set by Wardkey too, once the admin who last saved it may no longer read the log.
    #[serde(default)]
    pub disabled: bool,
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
    const VIEW: &'static str = VIEW_AUDIT;
    const MANAGE: &'static [&'static str] = &[MANAGE_SETTINGS, VIEW_AUDIT];

    type State = Progress;

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    async fn tidy(&mut self, _: &mut Conn, catalog: &Catalog, _: Option<&str>) -> Result<()> {
        input::tidy_text("name", &mut self.name)?;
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
