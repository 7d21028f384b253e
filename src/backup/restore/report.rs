//! What a restore tells: above all, who has access again that had lost it.

use serde::Serialize;
use utoipa::ToSchema;

use crate::audit::Event;
use crate::clock::Timestamp;

const MAX_LISTED: usize = 10_000;
const MAX_RECORDED: usize = 1000;

#[derive(Serialize, ToSchema)]
#[schema(as = RestoreReport)]
pub struct Report {
    /// When the archive was made.
    pub as_of: Timestamp,
    /// Null if everything was restored.
    pub tenant: Option<String>,
    /// The id of the backup of what was replaced. Null if it was skipped, or there was nothing.
    pub safety_backup: Option<String>,
    /// Those who were brought back, up to 10,000.
    pub users: Vec<ReturnedUser>,
    pub user_count: usize,
    /// Those that work again, although they had been revoked or rotated, or were not here.
    pub api_keys: Vec<ReturnedKey>,
    /// What of a tenant could not be brought back, and why.
    pub left_out: Vec<String>,
    /// False if the log is now the archive's, followed by what this database had recorded.
    pub kept_audit_log: bool,
}

#[derive(Serialize, ToSchema)]
pub struct ReturnedUser {
    pub id: String,
    pub email: String,
    pub instance_admin: bool,
    pub was: Was,
}

/// What a user was just before the restore.
#[derive(Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = StateBeforeRestore)]
pub enum Was {
    Absent,
    Inactive,
    NoAdmin,
    NoMember,
}

#[derive(Serialize, ToSchema)]
pub struct ReturnedKey {
    pub id: String,
    pub name: String,
    pub tenant: Option<String>,
}

impl Report {
    pub(super) fn new(as_of: Timestamp, tenant: Option<String>) -> Self {
        Self {
            as_of,
            tenant,
            safety_backup: None,
            users: Vec::new(),
            user_count: 0,
            api_keys: Vec::new(),
            left_out: Vec::new(),
            kept_audit_log: true,
        }
    }

    /// Instance admins come first, and are never the ones that do not fit.
    pub(super) fn add(&mut self, user: ReturnedUser) {
        self.user_count += 1;
        if user.instance_admin {
            self.users.insert(0, user);
        } else {
            self.users.push(user);
        }
        self.users.truncate(MAX_LISTED);
    }

    pub(super) fn leave_out(&mut self, what: String) {
        if self.left_out.len() < MAX_LISTED {
            self.left_out.push(what);
        }
    }

    /// With ids and no addresses, which an erasure could not take out of this entry.
    pub(super) fn describe(&self, event: Event) -> Event {
        let users = self.users.iter().take(MAX_RECORDED).map(|user| &user.id);
        event
            .detail("as_of", self.as_of)
            .detail("safety_backup", &self.safety_backup)
            .detail("user_count", self.user_count)
            .detail("users", Vec::from_iter(users))
            .detail("api_keys", &self.api_keys[..self.api_keys.len().min(MAX_RECORDED)])
            .detail("left_out", self.left_out.len())
    }
}
