//! The console's forms: for each its route, its call of the API, and what comes after.

use self::Then::{Download, Frame, Go, Json, Review, Show};
use super::prepare::{self, Prepare};

pub struct Action {
    pub route: &'static str,
    /// Empty for a form that only turns to another of its steps.
    pub call: &'static str,
    /// The page that has the form, on which a refusal is shown with what was typed.
    pub from: &'static str,
    pub then: Then,
    pub prepare: Prepare,
    /// The `id` of its result stands for `{id}` in what follows.
    pub makes: bool,
    /// It leads back to a list, whose filters stay.
    pub keeps_query: bool,
}

/// Some have a route, and the news that its page gives, by the messages `news-…`.
#[derive(Clone, Copy)]
pub enum Then {
    Go(&'static str, &'static str),
    /// Without a redirect, since the result may hold a secret that nothing keeps.
    Show(&'static str, &'static str),
    /// The form again, with the result beside what was typed.
    Review,
    Download,
    /// The result's HTML, for a frame.
    Frame,
    /// The result itself, for a script.
    Json,
}

pub const fn action(route: &'static str, call: &'static str, from: &'static str) -> Action {
    Action {
        route,
        call,
        from,
        then: Review,
        prepare: prepare::nothing,
        makes: false,
        keeps_query: false,
    }
}

impl Action {
    /// Whether a null clears a field. Elsewhere an empty field is left out.
    pub fn is_patch(&self) -> bool {
        ["PATCH ", "PUT ", "POST /roles/{id}/preview"]
            .iter()
            .any(|start| self.call.starts_with(start))
    }

    pub const fn then(self, then: Then) -> Self {
        Self { then, ..self }
    }

    pub const fn done(self, news: &'static str) -> Self {
        Self { then: Go(self.from, news), ..self }
    }

    pub const fn preparing(self, prepare: Prepare) -> Self {
        Self { prepare, ..self }
    }

    pub const fn making(self) -> Self {
        Self { makes: true, ..self }
    }

    pub const fn keeping_query(self) -> Self {
        Self { keeps_query: true, ..self }
    }
}

const USER: &str = "/admin/users/{id}";
const MEMBER: &str = "/admin/tenants/{tenant}/members/{id}";
const REVIEW: &str = "/admin/tenants/{tenant}/reviews/{id}";
const ROLE: &str = "/admin/roles/{id}";
const OVERRIDE: &str = "/admin/tenants/{tenant}/overrides/{id}";
const CLIENT: &str = "/admin/clients/{id}";
const TOKENS: &str = "/admin/registration-tokens";
const WEBHOOK: &str = "/admin/webhooks/{id}";
const RULE: &str = "/admin/settings/notifications/{id}";
const MAIL: &str = "/admin/settings/mail/{name}/{language}";

pub static ACTIONS: &[Action] = &[
    action("/admin/notifications", "POST /notifications/read", "/admin/notifications").done("read"),
    // People
    action("/admin/users", "POST /users/bulk", "/admin/users").done("bulk").keeping_query(),
    action("/admin/new/user/back", "", "/admin/new/user").then(Review),
    action("/admin/new/user/check", "POST /users/preview", "/admin/new/user")
        .then(Review)
        .preparing(prepare::new_user),
    action("/admin/new/user", "POST /users", "/admin/new/user")
        .then(Show(USER, "user-created"))
        .preparing(prepare::new_user)
        .making(),
    action("/admin/users/{id}/profile", "PATCH /users/{id}", "/admin/users/{id}/profile")
        .then(Go(USER, "saved")),
    action(USER, "PATCH /users/{id}", USER).done("saved"),
    action("/admin/users/{id}/approve", "POST /users/{id}/approve", USER).done("approved"),
    action("/admin/users/{id}/activate", "POST /users/{id}/activate", USER).done("activated"),
    action("/admin/users/{id}/deactivate", "POST /users/{id}/deactivate", USER).done("deactivated"),
    action("/admin/users/{id}/unlock", "POST /users/{id}/unlock", USER).done("unlocked"),
    action("/admin/users/{id}/logout", "POST /users/{id}/logout", USER).done("signed-out"),
    action("/admin/users/{id}/reset-link", "POST /users/{id}/reset-link", USER)
        .then(Show(USER, "reset-link")),
    action(
        "/admin/users/{id}/factors/{factor}/remove",
        "DELETE /users/{id}/factors/{factor}",
        USER,
    )
    .done("factor-removed"),
    action("/admin/users/{id}/erase", "DELETE /users/{id}", USER)
        .then(Go("/admin/users", "erased")),
    action(MEMBER, "PUT /tenants/{tenant}/members/{id}", MEMBER).then(Go(USER, "saved")),
    action(
        "/admin/tenants/{tenant}/members/{id}/move",
        "POST /tenants/{tenant}/members/{id}/move",
        MEMBER,
    )
    .then(Go(USER, "moved")),
    action(
        "/admin/tenants/{tenant}/members/{id}/end",
        "DELETE /tenants/{tenant}/members/{id}",
        MEMBER,
    )
    .then(Go("/admin/users", "membership-ended")),
    action(
        "/admin/tenants/{tenant}/invitations",
        "POST /tenants/{tenant}/invitations",
        "/admin/invitations",
    )
    .then(Show("/admin/invitations", "invited")),
    action(
        "/admin/tenants/{tenant}/invitations/{id}/resend",
        "POST /tenants/{tenant}/invitations/{id}/resend",
        "/admin/invitations",
    )
    .then(Show("/admin/invitations", "invited")),
    action(
        "/admin/tenants/{tenant}/invitations/{id}/revoke",
        "DELETE /tenants/{tenant}/invitations/{id}",
        "/admin/invitations",
    )
    .done("revoked"),
    action(
        "/admin/tenants/{tenant}/reviews",
        "POST /tenants/{tenant}/access-reviews",
        "/admin/reviews",
    )
    .then(Go(REVIEW, "review-opened"))
    .making(),
    action(
        "/admin/tenants/{tenant}/reviews/{id}/members/{user}",
        "PUT /tenants/{tenant}/access-reviews/{id}/members/{user}",
        REVIEW,
    )
    .done("decided")
    .keeping_query(),
    action(
        "/admin/tenants/{tenant}/reviews/{id}/close",
        "POST /tenants/{tenant}/access-reviews/{id}/close",
        REVIEW,
    )
    .done("review-closed"),
    // Access
    action("/admin/new/role", "POST /roles", "/admin/new/role")
        .then(Go(ROLE, "role-created"))
        .preparing(prepare::named)
        .making(),
    action("/admin/new/role/{base}", "POST /roles/{base}/clone", "/admin/new/role")
        .then(Go(ROLE, "role-created"))
        .preparing(prepare::named)
        .making(),
    action("/admin/roles/{id}/preview", "POST /roles/{id}/preview", ROLE)
        .then(Review)
        .preparing(prepare::role),
    action(ROLE, "PATCH /roles/{id}", ROLE).done("saved").preparing(prepare::role),
    action("/admin/roles/{id}/delete", "DELETE /roles/{id}", ROLE)
        .then(Go("/admin/roles", "deleted")),
    action(
        "/admin/tenants/{tenant}/overrides/{id}/preview",
        "POST /tenants/{tenant}/overrides/{id}/preview",
        OVERRIDE,
    )
    .then(Review)
    .preparing(prepare::role_override),
    action(OVERRIDE, "PUT /tenants/{tenant}/overrides/{id}", OVERRIDE)
        .done("saved")
        .preparing(prepare::role_override),
    action("/admin/tenants", "POST /tenants", "/admin/tenants")
        .done("tenant-created")
        .preparing(prepare::named),
    action("/admin/tenants/{tenant}/delete", "DELETE /tenants/{tenant}", "/admin/tenants")
        .done("deleted"),
    // Applications and integrations
    action("/admin/new/client", "POST /clients", "/admin/new/client")
        .then(Show("/admin/clients/{id}/setup", "client-created"))
        .preparing(prepare::new_client)
        .making(),
    action(CLIENT, "PATCH /clients/{id}", CLIENT)
        .then(Show(CLIENT, "saved"))
        .preparing(prepare::client),
    action("/admin/clients/{id}/rotate-secret", "POST /clients/{id}/rotate-secret", CLIENT)
        .then(Show(CLIENT, "secret-rotated")),
    action("/admin/clients/{id}/delete", "DELETE /clients/{id}", CLIENT)
        .then(Go("/admin/clients", "deleted")),
    action(TOKENS, "POST /registration-tokens", TOKENS).then(Show(TOKENS, "created")),
    action("/admin/registration-tokens/{id}/revoke", "DELETE /registration-tokens/{id}", TOKENS)
        .done("revoked"),
    action("/admin/new/module", "POST /modules", "/admin/new/module")
        .then(Go("/admin/modules/{id}", "created"))
        .preparing(prepare::named)
        .making(),
    action("/admin/modules/{id}", "PATCH /modules/{id}", "/admin/modules/{id}").done("saved"),
    action("/admin/modules/{id}/delete", "DELETE /modules/{id}", "/admin/modules/{id}")
        .then(Go("/admin/modules", "deleted")),
    action("/admin/new/upstream", "POST /upstreams", "/admin/new/upstream")
        .then(Go("/admin/upstreams/{id}", "created"))
        .preparing(prepare::upstream)
        .making(),
    action("/admin/upstreams/{id}", "PATCH /upstreams/{id}", "/admin/upstreams/{id}")
        .done("saved")
        .preparing(prepare::upstream),
    action("/admin/upstreams/{id}/delete", "DELETE /upstreams/{id}", "/admin/upstreams/{id}")
        .then(Go("/admin/upstreams", "deleted")),
    action("/admin/new/api-key", "POST /api-keys", "/admin/new/api-key")
        .then(Show("/admin/api-keys", "created"))
        .preparing(prepare::api_key),
    action("/admin/api-keys/{id}/rotate", "POST /api-keys/{id}/rotate", "/admin/api-keys")
        .then(Show("/admin/api-keys", "secret-rotated")),
    action("/admin/api-keys/{id}/revoke", "DELETE /api-keys/{id}", "/admin/api-keys")
        .done("revoked"),
    action("/admin/new/webhook", "POST /webhooks", "/admin/new/webhook")
        .then(Show(WEBHOOK, "created"))
        .preparing(prepare::events)
        .making(),
    action(WEBHOOK, "PATCH /webhooks/{id}", WEBHOOK).done("saved").preparing(prepare::events),
    action("/admin/webhooks/{id}/test", "POST /webhooks/{id}/test", WEBHOOK).done("queued"),
    action("/admin/webhooks/{id}/rotate-secret", "POST /webhooks/{id}/rotate-secret", WEBHOOK)
        .then(Show(WEBHOOK, "secret-rotated")),
    action(
        "/admin/webhooks/{id}/deliveries/{delivery}/replay",
        "POST /webhooks/{id}/deliveries/{delivery}/replay",
        WEBHOOK,
    )
    .done("queued"),
    action("/admin/webhooks/{id}/delete", "DELETE /webhooks/{id}", WEBHOOK)
        .then(Go("/admin/webhooks", "deleted")),
    action("/admin/signing-keys", "POST /keys/rotate", "/admin/signing-keys").done("keys-rotated"),
    action("/admin/sign-out-everyone", "POST /logout", "/admin"),
    // Audit log
    action("/admin/audit/export", "GET /audit/export?tenant={tenant}&{query}", "/admin/audit")
        .then(Download),
    action("/admin/audit/{id}/revert", "POST /audit/{id}/revert", "/admin/audit/{id}")
        .then(Go("/admin/audit", "reverted")),
    action("/admin/audit/schedules", "POST /export-schedules", "/admin/audit/schedules")
        .done("created")
        .preparing(prepare::events),
    action("/admin/audit/schedules/{id}", "PATCH /export-schedules/{id}", "/admin/audit/schedules")
        .done("saved"),
    action(
        "/admin/audit/schedules/{id}/delete",
        "DELETE /export-schedules/{id}",
        "/admin/audit/schedules",
    )
    .done("deleted"),
    action("/admin/audit/integrity", "POST /audit/verify", "/admin/audit/integrity").then(Review),
    action("/admin/audit/archives/{id}", "GET /audit/archives/{id}", "/admin/audit/integrity")
        .then(Download),
    // Settings
    action("/admin/settings", "PATCH /organisation", "/admin/settings").done("saved"),
    action("/admin/settings/language", "PATCH /policy", "/admin/settings").done("saved"),
    action("/admin/settings/branding", "PATCH /branding", "/admin/settings/branding").done("saved"),
    action("/admin/settings/policy", "PATCH /policy", "/admin/settings/policy").done("saved"),
    action("/admin/tenants/{tenant}/settings", "PATCH /tenants/{tenant}", "/admin/settings")
        .done("saved"),
    action(
        "/admin/tenants/{tenant}/settings/branding",
        "PATCH /tenants/{tenant}",
        "/admin/settings/branding",
    )
    .done("saved"),
    action(
        "/admin/tenants/{tenant}/settings/policy",
        "PATCH /tenants/{tenant}",
        "/admin/settings/policy",
    )
    .done("saved"),
    action(
        "/admin/new/notification-rule",
        "POST /notification-rules",
        "/admin/new/notification-rule",
    )
    .then(Go("/admin/settings/notifications", "created"))
    .preparing(prepare::events),
    action(RULE, "PATCH /notification-rules/{id}", RULE)
        .then(Go("/admin/settings/notifications", "saved"))
        .preparing(prepare::events),
    action("/admin/settings/notifications/{id}/delete", "DELETE /notification-rules/{id}", RULE)
        .then(Go("/admin/settings/notifications", "deleted")),
    action(MAIL, "PUT /mail-templates/{name}/{language}?tenant={tenant}", MAIL).done("saved"),
    action(
        "/admin/settings/mail/{name}/{language}/reset",
        "DELETE /mail-templates/{name}/{language}?tenant={tenant}",
        MAIL,
    )
    .done("template-reset"),
    action(
        "/admin/settings/mail/{name}/{language}/test",
        "POST /mail-templates/{name}/{language}/test?tenant={tenant}",
        MAIL,
    )
    .then(Review),
    action(
        "/admin/settings/mail/{name}/{language}/preview",
        "POST /mail-templates/{name}/{language}/preview?tenant={tenant}",
        MAIL,
    )
    .then(Frame),
    action(
        "/admin/settings/mail/{name}/{language}/editable",
        "POST /mail-templates/{name}/{language}/preview?tenant={tenant}",
        MAIL,
    )
    .then(Json),
    action("/admin/settings/directory/export", "GET /directory", "/admin/settings/directory")
        .then(Download),
    action("/admin/settings/directory/plan", "POST /directory/plan", "/admin/settings/directory")
        .then(Review),
    action("/admin/settings/directory", "POST /directory/apply", "/admin/settings/directory")
        .done("applied"),
    // Operations
    action("/admin/jobs/{id}/retry", "POST /jobs/{id}/retry", "/admin/jobs").done("queued"),
    action("/admin/jobs/{id}/discard", "DELETE /jobs/{id}", "/admin/jobs").done("deleted"),
];
