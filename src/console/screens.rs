//! The console's pages: for each its route, its template, who may see it, and what it reads.

use self::Needs::{AnyAdmin, InstanceAdmin, Permission, Throughout};
use super::views::{self, View};
use crate::access::post::{
    MANAGE_API_KEYS, MANAGE_MEMBERS, MANAGE_ROLES, MANAGE_SETTINGS, MANAGE_UPSTREAMS,
    MANAGE_WEBHOOKS, VIEW_API_KEYS, VIEW_AUDIT, VIEW_INVITATIONS, VIEW_MEMBERS, VIEW_OVERRIDES,
    VIEW_ROLES, VIEW_SETTINGS, VIEW_UPSTREAMS, VIEW_WEBHOOKS,
};

pub struct Screen {
    pub route: &'static str,
    pub template: &'static str,
    pub needs: Needs,
    /// Each a variable of the template and a route of the API. After a name, `?` turns a refusal
    /// into null. `{scope}` is the chosen tenant if any, `{home}` one that must be chosen, and
    /// `{query}` the page's own; any other name is a parameter of the page.
    pub reads: &'static [(&'static str, &'static str)],
    /// The field that holds ids of users, whose addresses the page gets as `names`.
    pub naming: &'static str,
    pub view: View,
    pub has_previews: bool,
}

/// The API decides what an admin can do. This only keeps an empty form from those who cannot send it.
pub enum Needs {
    AnyAdmin,
    InstanceAdmin,
    Permission(&'static str),
    Throughout(&'static str),
}

pub const fn screen(route: &'static str, template: &'static str, needs: Needs) -> Screen {
    Screen {
        route,
        template,
        needs,
        reads: &[],
        naming: "",
        view: views::plain,
        has_previews: false,
    }
}

impl Screen {
    pub const fn reading(self, reads: &'static [(&'static str, &'static str)]) -> Self {
        Self { reads, ..self }
    }

    pub const fn naming(self, naming: &'static str) -> Self {
        Self { naming, ..self }
    }

    pub const fn viewing(self, view: View) -> Self {
        Self { view, ..self }
    }

    pub const fn with_previews(self) -> Self {
        Self { has_previews: true, ..self }
    }
}

pub static SCREENS: &[Screen] = &[
    screen("/admin", "console/overview.html", AnyAdmin)
        .reading(&[("overview", "/overview?tenant={scope}"), ("clients?", "/clients?limit=1")]),
    screen("/admin/notifications", "console/notifications.html", AnyAdmin)
        .reading(&[("list", "/notifications?{query}")]),
    // People
    screen("/admin/users", "console/users.html", Permission(VIEW_MEMBERS))
        .reading(&[("list", "/users?tenant={scope}&{query}")]),
    screen("/admin/new/user", "console/user_new.html", Permission(MANAGE_MEMBERS)),
    screen("/admin/users/{id}", "console/user.html", Permission(VIEW_MEMBERS))
        .reading(&[
            ("user", "/users/{id}"),
            ("allowed", "/users/{id}/allowed"),
            ("factors", "/users/{id}/factors"),
            ("activity?", "/audit?limit=8&target={id}"),
        ])
        .naming("manager"),
    screen("/admin/users/{id}/profile", "console/user_profile.html", Permission(MANAGE_MEMBERS))
        .reading(&[("user", "/users/{id}"), ("allowed", "/users/{id}/allowed")]),
    screen(
        "/admin/tenants/{tenant}/members/{id}",
        "console/membership.html",
        Permission(VIEW_MEMBERS),
    )
    .reading(&[
        ("user", "/users/{id}"),
        ("allowed", "/users/{id}/allowed"),
        ("reach", "/tenants/{tenant}/members?limit=1"),
    ])
    .naming("manager"),
    screen(
        "/admin/tenants/{tenant}/members/{id}/access",
        "console/member_access.html",
        Permission(VIEW_MEMBERS),
    )
    .reading(&[("user", "/users/{id}"), ("access", "/tenants/{tenant}/members/{id}/access")])
    .viewing(views::permissions),
    screen("/admin/invitations", "console/invitations.html", Permission(VIEW_INVITATIONS))
        .reading(&[("list", "/tenants/{home}/invitations?{query}")]),
    screen("/admin/reviews", "console/reviews.html", Throughout(VIEW_MEMBERS))
        .reading(&[("list", "/tenants/{home}/access-reviews?{query}")]),
    screen("/admin/tenants/{tenant}/reviews/{id}", "console/review.html", Throughout(VIEW_MEMBERS))
        .reading(&[
            ("review", "/tenants/{tenant}/access-reviews/{id}"),
            ("list", "/tenants/{tenant}/access-reviews/{id}/members?{query}"),
        ])
        .naming("decided_by"),
    // Access
    screen("/admin/roles", "console/roles.html", Permission(VIEW_ROLES)).reading(&[
        ("list", "/roles?limit=500&{query}"),
        ("counts?", "/role-counts?tenant={scope}"),
        ("overrides?", "/tenants/{scope}/overrides"),
    ]),
    screen("/admin/new/role", "console/role_new.html", Throughout(MANAGE_ROLES))
        .reading(&[("original?", "/roles/{base}")]),
    screen("/admin/roles/{id}", "console/role.html", Permission(VIEW_ROLES))
        .reading(&[("role", "/roles/{id}")])
        .viewing(views::role),
    screen(
        "/admin/tenants/{tenant}/overrides/{id}",
        "console/role_override.html",
        Throughout(VIEW_OVERRIDES),
    )
    .reading(&[("role", "/roles/{id}"), ("overrides", "/tenants/{tenant}/overrides")])
    .viewing(views::role),
    screen("/admin/permissions", "console/permissions.html", Permission(VIEW_ROLES))
        .viewing(views::matrix),
    screen(
        "/admin/tenants/{tenant}/permissions/{id}",
        "console/permission.html",
        Permission(VIEW_MEMBERS),
    )
    .reading(&[("list", "/tenants/{tenant}/permissions/{id}?{query}")]),
    screen("/admin/tenants", "console/tenants.html", InstanceAdmin)
        .reading(&[("list", "/tenants?{query}")]),
    // Applications and integrations
    screen("/admin/clients", "console/clients.html", InstanceAdmin)
        .reading(&[("list", "/clients?{query}")]),
    screen("/admin/new/client", "console/client_new.html", InstanceAdmin)
        .reading(&[("modules", "/modules?limit=500")]),
    screen("/admin/clients/{id}", "console/client.html", InstanceAdmin)
        .reading(&[("client", "/clients/{id}"), ("modules", "/modules?limit=500")]),
    screen("/admin/clients/{id}/setup", "console/client_setup.html", InstanceAdmin)
        .reading(&[("client", "/clients/{id}")]),
    screen("/admin/registration-tokens", "console/registration_tokens.html", InstanceAdmin)
        .reading(&[("list", "/registration-tokens?{query}"), ("policy", "/policy")]),
    screen("/admin/modules", "console/modules.html", InstanceAdmin)
        .reading(&[("list", "/modules?{query}")]),
    screen("/admin/new/module", "console/module.html", InstanceAdmin),
    screen("/admin/modules/{id}", "console/module.html", InstanceAdmin)
        .reading(&[("module", "/modules/{id}")]),
    screen("/admin/upstreams", "console/upstreams.html", Throughout(VIEW_UPSTREAMS))
        .reading(&[("list", "/upstreams?{query}")]),
    screen("/admin/new/upstream", "console/upstream.html", Throughout(MANAGE_UPSTREAMS)),
    screen("/admin/upstreams/{id}", "console/upstream.html", Throughout(VIEW_UPSTREAMS))
        .reading(&[("upstream", "/upstreams/{id}")]),
    screen("/admin/api-keys", "console/api_keys.html", Throughout(VIEW_API_KEYS))
        .reading(&[("list", "/api-keys?tenant={scope}&{query}")]),
    screen("/admin/new/api-key", "console/api_key_new.html", Throughout(MANAGE_API_KEYS))
        .viewing(views::permissions),
    screen("/admin/webhooks", "console/webhooks.html", Throughout(VIEW_WEBHOOKS))
        .reading(&[("list", "/webhooks?tenant={scope}&{query}")]),
    screen("/admin/new/webhook", "console/webhook.html", Throughout(MANAGE_WEBHOOKS))
        .viewing(views::event_types),
    screen("/admin/webhooks/{id}", "console/webhook.html", Throughout(VIEW_WEBHOOKS))
        .reading(&[
            ("webhook", "/webhooks/{id}"),
            ("list", "/webhooks/{id}/deliveries?limit=20&{query}"),
        ])
        .viewing(views::event_types),
    screen("/admin/signing-keys", "console/signing_keys.html", InstanceAdmin)
        .reading(&[("list", "/keys")]),
    // Audit log
    screen("/admin/audit", "console/audit.html", Throughout(VIEW_AUDIT))
        .reading(&[("list", "/audit?tenant={scope}&{query}")])
        .viewing(views::event_types),
    screen("/admin/audit/{id}", "console/audit_entry.html", Throughout(VIEW_AUDIT))
        .reading(&[("entry", "/audit/{id}")])
        .viewing(views::entry),
    screen("/admin/audit/schedules", "console/audit_schedules.html", Throughout(VIEW_AUDIT))
        .reading(&[("list", "/export-schedules?tenant={scope}&{query}")])
        .viewing(views::event_types),
    screen("/admin/audit/integrity", "console/audit_integrity.html", InstanceAdmin)
        .reading(&[("checkpoint?", "/audit/checkpoint"), ("list", "/audit/archives?{query}")]),
    // Settings: those of the chosen tenant, or else the instance's
    screen("/admin/settings", "console/settings_organisation.html", Throughout(VIEW_SETTINGS))
        .reading(&[
            ("tenant", "/tenants/{scope}"),
            ("organisation?", "/organisation"),
            ("policy?", "/policy"),
        ])
        .viewing(views::time_zones),
    screen("/admin/settings/branding", "console/settings_branding.html", Throughout(VIEW_SETTINGS))
        .reading(&[("tenant", "/tenants/{scope}"), ("branding?", "/branding")])
        .with_previews(),
    screen("/admin/settings/policy", "console/settings_policy.html", Throughout(VIEW_SETTINGS))
        .reading(&[("tenant", "/tenants/{scope}"), ("policy?", "/policy")]),
    screen(
        "/admin/settings/notifications",
        "console/notification_rules.html",
        Throughout(VIEW_SETTINGS),
    )
    .reading(&[("list", "/notification-rules?tenant={scope}&{query}")])
    .naming("users"),
    screen(
        "/admin/new/notification-rule",
        "console/notification_rule.html",
        Throughout(MANAGE_SETTINGS),
    )
    .viewing(views::event_types),
    screen(
        "/admin/settings/notifications/{id}",
        "console/notification_rule.html",
        Throughout(VIEW_SETTINGS),
    )
    .reading(&[("rule", "/notification-rules/{id}")])
    .naming("users")
    .viewing(views::event_types),
    screen("/admin/settings/mail", "console/mail_templates.html", Throughout(VIEW_SETTINGS))
        .reading(&[("list", "/mail-templates?tenant={scope}")]),
    screen(
        "/admin/settings/mail/{name}/{language}",
        "console/mail_template.html",
        Throughout(VIEW_SETTINGS),
    )
    .reading(&[("template", "/mail-templates/{name}/{language}?tenant={scope}")])
    .with_previews(),
    screen("/admin/settings/directory", "console/directory_file.html", InstanceAdmin),
    // Operations
    screen("/admin/health", "console/health.html", InstanceAdmin)
        .reading(&[("health", "/health"), ("list", "/deliveries?limit=20&{query}")]),
    screen("/admin/jobs", "console/jobs.html", InstanceAdmin).reading(&[("list", "/jobs?{query}")]),
];
