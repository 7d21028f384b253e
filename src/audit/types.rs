//! The types of Wardkey's own events, and the patterns that select them.

use crate::error::{Error, Result};
use crate::input;

/// What happens at an account's door. These stand in the log of each of its tenants.
pub const SIGN_IN: &[&str] = &[
    "login_success",
    "login_failure",
    "logout",
    "session_expired",
    "step_up",
    "account_locked",
    "account_unlocked",
    "password_reset_request",
    "password_changed",
    "2fa_enabled",
    "2fa_disabled",
    "2fa_required",
    "recovery_code_used",
    "recovery_codes_replaced",
    "credentials_cleared",
    "user_signed_out",
    "approval_requested",
    "user_approved",
    "user_activated",
    "user_deactivated",
    "user_deleted",
];

const ACCOUNTS: &[&str] = &[
    "user_created",
    "user_updated",
    "user_erased",
    "email_changed",
    "email_verified",
    "terms_accepted",
    "data_exported",
    "device_trusted",
    "device_forgotten",
    "identity_linked",
    "identity_unlinked",
    "consent_given",
    "access_withdrawn",
    "grant_revoked",
    "access_token_revoked",
    "code_replayed",
    "refresh_token_reused",
    "everyone_signed_out",
];

const ACCESS: &[&str] = &[
    "member_added",
    "member_updated",
    "member_removed",
    "role_changed",
    "invitation_created",
    "invitation_resent",
    "invitation_accepted",
    "invitation_revoked",
    "role_created",
    "role_updated",
    "role_deleted",
    "team_created",
    "team_updated",
    "team_deleted",
    "access_review_opened",
    "access_confirmed",
    "access_removed",
    "access_review_closed",
];

const INTEGRATIONS: &[&str] = &[
    "client_created",
    "client_updated",
    "client_deleted",
    "client_secret_changed",
    "registration_token_created",
    "registration_token_revoked",
    "module_created",
    "module_updated",
    "module_deleted",
    "upstream_created",
    "upstream_updated",
    "upstream_deleted",
    "upstream_connection_changed",
    "api_key_created",
    "api_key_rotated",
    "api_key_revoked",
    "webhook_created",
    "webhook_updated",
    "webhook_deleted",
    "webhook_secret_changed",
    "webhook_tested",
    "webhook_replayed",
    "keys_created",
    "keys_rotated",
    "keys_retired",
    "keys_revoked",
    "keys_deleted",
    "master_key_rotated",
];

const SETTINGS: &[&str] = &[
    "tenant_created",
    "tenant_updated",
    "tenant_deleted",
    "policy_updated",
    "preset_adopted",
    "branding_updated",
    "organisation_updated",
    "mail_template_updated",
    "mail_template_tested",
    "notification_rule_created",
    "notification_rule_updated",
    "notification_rule_deleted",
    "export_schedule_created",
    "export_schedule_updated",
    "export_schedule_deleted",
    "audit_exported",
    "audit_archived",
    "directory_exported",
    "job_retried",
    "job_discarded",
];

const DATA: &[&str] = &[
    "import_requested",
    "import_deleted",
    "import_started",
    "users_imported",
    "import_finished",
    "import_failed",
    "list_exported",
    "credentials_exported",
    "users_merged",
    "backup_created",
    "backup_failed",
    "backup_downloaded",
    "backup_uploaded",
    "backup_deleted",
    "backup_restored",
    "restore_failed",
];

pub const GROUPS: [(&str, &[&str]); 6] = [
    ("sign_in", SIGN_IN),
    ("accounts", ACCOUNTS),
    ("access", ACCESS),
    ("integrations", INTEGRATIONS),
    ("settings", SETTINGS),
    ("data", DATA),
];

const MAX_PATTERNS: usize = 200;

pub(super) fn own() -> impl Iterator<Item = &'static str> {
    GROUPS.into_iter().flat_map(|(_, types)| types).copied()
}

pub(super) fn is_known(event_type: &str) -> bool {
    module_of(event_type).is_some() || own().any(|known| known == event_type)
}

/// No type of Wardkey's has a dot, so a module cannot pass its events off as those.
pub fn module_of(event_type: &str) -> Option<&str> {
    Some(event_type.rsplit_once('.')?.0)
}

/// A pattern is a type, or the start of one with `*` after it.
pub fn matches(pattern: &str, event_type: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == event_type, |start| event_type.starts_with(start))
}

/// A pattern that can match nothing is a typing error, which would go unnoticed.
pub fn check_patterns<'a>(
    field: &str,
    patterns: &[String],
    modules: impl Iterator<Item = &'a String> + Clone,
) -> Result<()> {
    input::check_count(field, patterns.len(), MAX_PATTERNS)?;
    if patterns.is_empty() {
        return Err(Error::invalid(field, "must name at least one type of event"));
    }
    for (index, pattern) in patterns.iter().enumerate() {
        let field = format!("{field}[{index}]");
        input::check_text(&field, pattern)?;
        let is_modules = modules
            .clone()
            .any(|id| pattern.strip_prefix(id).is_some_and(|rest| rest.starts_with('.')));
        if !is_modules && !own().any(|known| matches(pattern, known)) {
            return Err(Error::invalid(field, format!("no event has the type {pattern:?}")));
        }
    }
    Ok(())
}
