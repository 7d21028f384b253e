//! Who may open each page of the console, and send each form. One that the tables lack fails the test.

use std::collections::BTreeSet;

use crate::harness::stage::*;
use crate::harness::*;

const PAGES: &[(&str, Verdicts)] = &[
    ("", OWN_VIEW),
    ("/notifications", OWN_VIEW),
    ("/users", OWN_VIEW),
    ("/new/user", OWN_VIEW),
    ("/users/{id}", ANY_RANK),
    ("/users/{id}/profile", ANY_RANK),
    ("/tenants/{tenant}/members/{id}", ANY_RANK),
    ("/tenants/{tenant}/members/{id}/access", ANY_RANK),
    ("/invitations", OWN_VIEW),
    ("/tenants/{tenant}/reviews/{id}", ANY_RANK_IN_TENANT),
    ("/reviews", OWN_VIEW),
    ("/tenants/{tenant}/imports/{id}", ANY_RANK_IN_TENANT),
    ("/imports", OWN_VIEW),
    ("/tenants/{tenant}/teams/{id}", ANY_RANK_IN_TENANT),
    ("/teams", OWN_VIEW),
    ("/exports", OWN_VIEW),
    ("/cleanup", OWN_VIEW),
    ("/cleanup/duplicates", OWN_VIEW),
    ("/cleanup/accounts", OWN_VIEW),
    ("/cleanup/invitations", OWN_VIEW),
    ("/cleanup/merge", OWN_VIEW),
    ("/roles/{id}", ANY_RANK),
    ("/roles", OWN_VIEW),
    ("/new/role", OWN_VIEW),
    ("/tenants/{tenant}/overrides/{id}", ANY_RANK_IN_TENANT),
    ("/permissions", OWN_VIEW),
    ("/tenants/{tenant}/permissions/{id}", ANY_RANK_IN_TENANT),
    ("/tenants", INSTANCE),
    ("/clients", INSTANCE),
    ("/new/client", INSTANCE),
    ("/clients/{id}", INSTANCE),
    ("/clients/{id}/setup", INSTANCE),
    ("/registration-tokens", INSTANCE),
    ("/modules", INSTANCE),
    ("/new/module", INSTANCE),
    ("/modules/{id}", INSTANCE),
    ("/upstreams/{id}", ANY_RANK),
    ("/upstreams", OWN_VIEW),
    ("/new/upstream", OWN_VIEW),
    ("/api-keys", OWN_VIEW),
    ("/new/api-key", OWN_VIEW),
    ("/webhooks/{id}", ANY_RANK),
    ("/webhooks", OWN_VIEW),
    ("/new/webhook", OWN_VIEW),
    ("/signing-keys", INSTANCE),
    ("/audit", OWN_VIEW),
    ("/audit/{id}", ANY_RANK),
    ("/audit/schedules", OWN_VIEW),
    ("/audit/integrity", INSTANCE),
    ("/settings", OWN_VIEW),
    ("/settings/branding", OWN_VIEW),
    ("/settings/policy", OWN_VIEW),
    ("/settings/notifications/{id}", ANY_RANK),
    ("/settings/notifications", OWN_VIEW),
    ("/new/notification-rule", OWN_VIEW),
    ("/settings/mail", OWN_VIEW),
    ("/settings/mail/{name}/{language}", OWN_VIEW),
    ("/settings/directory", INSTANCE),
    ("/backups", INSTANCE),
    ("/backups/{id}/restore", INSTANCE),
    ("/health", INSTANCE),
    ("/jobs", INSTANCE),
];

const NEW_USER: &str =
    "email=NEW@example.com&memberships.0.tenant=north&memberships.0.roles:list=accountant";
const WORDING: &str = "subject=NEW&body=[Join]({{link}})";
const MERGE: &str = "keep=pat@example.com&drop=USER&review=REVIEW";
const FILE: &str = "file=[[tenants]]%0Aid='west'";

/// With their fields, in which `NEW` is a name that nothing has, and `USER` an accountant's id.
const FORMS: &[(&str, &str, Verdicts)] = &[
    ("/switch", "tenant=north", ANY_RANK_IN_TENANT),
    ("/notifications", "", OWN_VIEW),
    ("/users", "users:list=USER&action=deactivate", HIGHER_RANK),
    ("/new/user/back", "", OWN_VIEW),
    ("/new/user/check", NEW_USER, EQUAL_RANK_IN_TENANT),
    ("/new/user", NEW_USER, EQUAL_RANK_IN_TENANT),
    ("/users/{id}", "must_change_password:json=true", HIGHER_RANK),
    ("/users/{id}/profile", "name=NEW", HIGHER_RANK),
    ("/users/{id}/approve", "", HIGHER_RANK),
    ("/users/{id}/activate", "", HIGHER_RANK),
    ("/users/{id}/deactivate", "", HIGHER_RANK),
    ("/users/{id}/unlock", "", HIGHER_RANK),
    ("/users/{id}/logout", "", HIGHER_RANK),
    ("/users/{id}/reset-link", "", HIGHER_RANK),
    ("/users/{id}/factors/{factor}/remove", "", HIGHER_RANK),
    ("/users/{id}/erase", "", HIGHER_RANK),
    ("/tenants/{tenant}/members/{id}", "roles:list=viewer", HIGHER_RANK),
    ("/tenants/{tenant}/members/{id}/move", "tenant=south", [403, 404, 403, 403, 403]),
    ("/tenants/{tenant}/members/{id}/end", "", HIGHER_RANK),
    (
        "/tenants/{tenant}/invitations",
        "email=NEW@example.com&roles:list=accountant",
        EQUAL_RANK_IN_TENANT,
    ),
    ("/tenants/{tenant}/invitations/{id}/resend", "", EQUAL_RANK_IN_TENANT),
    ("/tenants/{tenant}/invitations/{id}/revoke", "", EQUAL_RANK_IN_TENANT),
    ("/tenants/{tenant}/reviews", "", ANY_RANK_IN_TENANT),
    ("/tenants/{tenant}/reviews/{id}/members/{user}", "outcome=removed", HIGHER_RANK_IN_TENANT),
    ("/tenants/{tenant}/reviews/{id}/close", "", ANY_RANK_IN_TENANT),
    ("/new/role", "name=NEW&tenant=north&level:number=4", HIGHER_RANK_IN_TENANT),
    ("/new/role/{base}", "name=NEW&level:number=4", HIGHER_RANK),
    ("/roles/{id}/preview", "_permissions=invoices.view", HIGHER_RANK),
    ("/roles/{id}", "_permissions=invoices.view", HIGHER_RANK),
    ("/roles/{id}/delete", "", HIGHER_RANK),
    (
        "/tenants/{tenant}/overrides/{id}/preview",
        "_permissions=invoices.view",
        HIGHER_RANK_IN_TENANT,
    ),
    ("/tenants/{tenant}/overrides/{id}", "_permissions=invoices.view", HIGHER_RANK_IN_TENANT),
    ("/tenants", "name=NEW", INSTANCE),
    ("/tenants/{tenant}/delete", "", INSTANCE),
    ("/new/client", "client_name=NEW&_kind=service", INSTANCE),
    ("/clients/{id}", "client_name=NEW", INSTANCE),
    ("/clients/{id}/try", "", INSTANCE),
    ("/clients/{id}/rotate-secret", "", INSTANCE),
    ("/clients/{id}/delete", "", INSTANCE),
    ("/registration-tokens", "name=NEW", INSTANCE),
    ("/registration-tokens/{id}/revoke", "", INSTANCE),
    ("/new/module", "name=NEW&audience=urn:NEW", INSTANCE),
    ("/modules/{id}", "name=NEW", INSTANCE),
    ("/modules/{id}/delete", "", INSTANCE),
    (
        "/new/upstream",
        "id=NEW&tenant=north&kind=google&client_id=NEW&client_secret:secret=s",
        ANY_RANK_IN_TENANT,
    ),
    ("/upstreams/{id}", "name=NEW", ANY_RANK),
    ("/upstreams/{id}/delete", "", ANY_RANK),
    ("/new/api-key", "name=NEW&tenant=north&permissions:list=iam.members.view", ANY_RANK_IN_TENANT),
    ("/api-keys/{id}/rotate", "", EQUAL_RANK),
    ("/api-keys/{id}/revoke", "", EQUAL_RANK),
    (
        "/new/webhook",
        "tenant=north&url=https://hooks.localhost/in&_events=logout",
        ANY_RANK_IN_TENANT,
    ),
    ("/webhooks/{id}", "_patterns=user_*", ANY_RANK),
    ("/webhooks/{id}/test", "", ANY_RANK),
    ("/webhooks/{id}/rotate-secret", "", ANY_RANK),
    ("/webhooks/{id}/deliveries/{delivery}/replay", "", ANY_RANK),
    ("/webhooks/{id}/delete", "", ANY_RANK),
    ("/signing-keys", "", INSTANCE),
    ("/audit/export", "", ANY_RANK_IN_TENANT),
    ("/audit/{id}/revert", "", [403, 404, 403, 403, 403]),
    (
        "/audit/schedules",
        "tenant=north&every=day&recipients:words=NEW@example.com",
        ANY_RANK_IN_TENANT,
    ),
    ("/audit/schedules/{id}", "disabled:json=true", ANY_RANK),
    ("/audit/schedules/{id}/delete", "", ANY_RANK),
    ("/audit/integrity", "", INSTANCE),
    ("/audit/archives/{id}", "", INSTANCE),
    ("/tenants/{tenant}/imports", "file=email", ANY_RANK_IN_TENANT),
    ("/tenants/{tenant}/imports/{id}", "role=accountant", INSTANCE),
    ("/tenants/{tenant}/imports/{id}/run", "", INSTANCE),
    ("/tenants/{tenant}/imports/{id}/errors", "", ANY_RANK_IN_TENANT),
    ("/tenants/{tenant}/imports/{id}/delete", "", ANY_RANK_IN_TENANT),
    ("/tenants/{tenant}/teams", "name=NEW", ANY_RANK_IN_TENANT),
    ("/tenants/{tenant}/teams/{id}", "description=NEW", ANY_RANK_IN_TENANT),
    ("/tenants/{tenant}/teams/{id}/delete", "", EQUAL_RANK_IN_TENANT),
    ("/tenants/{tenant}/teams/{id}/members", "user=USER", HIGHER_RANK_IN_TENANT),
    ("/tenants/{tenant}/teams/{id}/members/{user}/remove", "", HIGHER_RANK_IN_TENANT),
    ("/exports/{list}", "", OWN_VIEW),
    (
        "/exports/schedules",
        "list=users&tenant=north&every=week&recipients:words=a@example.com",
        ANY_RANK_IN_TENANT,
    ),
    ("/exports/schedules/{id}", "disabled:json=true", ANY_RANK),
    ("/exports/schedules/{id}/delete", "", ANY_RANK),
    ("/cleanup/merge/preview", MERGE, HIGHER_RANK),
    ("/cleanup/merge", MERGE, HIGHER_RANK),
    ("/cleanup/accounts", "users:list=USER&action=deactivate", HIGHER_RANK),
    ("/cleanup/tenants/{tenant}/invitations/{id}/revoke", "", EQUAL_RANK_IN_TENANT),
    ("/settings", "legal_name=NEW", INSTANCE),
    ("/settings/language", "default_language=en", INSTANCE),
    ("/settings/branding", "name=NEW", INSTANCE),
    ("/settings/policy", "recovery_codes:number=12", INSTANCE),
    ("/tenants/{tenant}/settings", "organisation.legal_name=NEW", ANY_RANK),
    ("/tenants/{tenant}/settings/branding", "branding.name=NEW", ANY_RANK),
    ("/tenants/{tenant}/settings/policy", "policy.password_history:number=2", ANY_RANK),
    (
        "/new/notification-rule",
        "tenant=north&_events=logout&channels:list=mail&roles:list=owner",
        ANY_RANK_IN_TENANT,
    ),
    ("/settings/notifications/{id}", "_events=login_failure", ANY_RANK),
    ("/settings/notifications/{id}/delete", "", ANY_RANK),
    ("/settings/mail/{name}/{language}", WORDING, ANY_RANK_IN_TENANT),
    ("/settings/mail/{name}/{language}/reset", "", ANY_RANK_IN_TENANT),
    ("/settings/mail/{name}/{language}/test", WORDING, ANY_RANK_IN_TENANT),
    ("/settings/mail/{name}/{language}/preview", WORDING, ANY_RANK_IN_TENANT),
    ("/settings/mail/{name}/{language}/editable", WORDING, ANY_RANK_IN_TENANT),
    ("/settings/directory/export", "", INSTANCE),
    ("/settings/directory/plan", FILE, INSTANCE),
    ("/settings/directory", FILE, INSTANCE),
    ("/backups", "", INSTANCE),
    ("/backups/upload", "", INSTANCE),
    ("/backups/{id}/download", "", INSTANCE),
    ("/backups/{id}/restore", "", INSTANCE),
    ("/backups/{id}/delete", "", INSTANCE),
    ("/jobs/{id}/retry", "", INSTANCE),
    ("/jobs/{id}/discard", "", INSTANCE),
    // Last, since it ends the sessions of all.
    ("/sign-out-everyone", "", INSTANCE),
];

fn pages() -> impl Iterator<Item = (String, Verdicts)> {
    PAGES.iter().map(|(route, verdicts)| (format!("GET /admin{route}"), *verdicts))
}

fn forms() -> impl Iterator<Item = (String, &'static str, Verdicts)> {
    FORMS
        .iter()
        .map(|(route, fields, verdicts)| (format!("POST /admin{route}"), *fields, *verdicts))
}

/// The browsers of the cast and of Ada, each with its token for forms.
async fn browsers(stage: &Stage) -> Vec<(Browser, String)> {
    let mut logins = Vec::new();
    for (name, tenant, role) in CAST {
        logins.push(stage.with_password(name, holding(tenant, role)).await);
    }
    let mut browsers = Vec::new();
    for login in logins.iter().map(String::as_str).chain([ADA]) {
        let browser = stage.signed_in(login).await;
        let csrf = stage.visit(&browser, "/account").await.attribute("[name=csrf]", "value");
        browsers.push((browser, csrf));
    }
    browsers
}

async fn post(wardkey: &Wardkey, browser: &Browser, route: &str, fields: String) -> Reply {
    let request = browser.http.post(wardkey.url(route)).header("origin", ISSUER);
    request.header("content-type", "application/x-www-form-urlencoded").body(fields).reply().await
}

/// A redirect counts as a success only if it is not to the sign-in page.
fn outcome(reply: Reply) -> (u16, String) {
    assert!(!reply.header("location").contains("/login"), "{reply:?}");
    let refusal = reply.status >= 400 && reply.has("#error");
    (reply.status, if refusal { reply.text("#error") } else { reply.body })
}

#[test]
fn the_tables_have_every_page_and_form() {
    let listed =
        pages().map(|(operation, _)| operation).chain(forms().map(|(operation, ..)| operation));
    assert_eq!(
        listed.collect::<BTreeSet<_>>(),
        wardkey::console::operations().into_iter().collect()
    );
}

#[tokio::test]
async fn each_page_opens_to_each_kind_of_admin_as_the_table_says() {
    let (mut stage, mut faults) = (Stage::start().await, Vec::new());
    let browsers = browsers(&stage).await;
    for (operation, verdicts) in pages() {
        let call = async |wardkey: &Wardkey, caller: usize, scene: &Scene| {
            // One of them reads French, so that every page is rendered in both languages.
            let language = if CAST.get(caller).is_some_and(|(name, ..)| *name != "equal") {
                "en"
            } else {
                "fr"
            };
            let request = browsers[caller].0.http.get(wardkey.url(&scene.route));
            outcome(request.header("accept-language", language).reply().await)
        };
        faults.extend(stage.play(&operation, verdicts, call).await);
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
async fn each_form_works_for_each_kind_of_admin_as_the_table_says() {
    let (mut stage, mut faults) = (Stage::start().await, Vec::new());
    let browsers = browsers(&stage).await;
    for (operation, fields, verdicts) in forms() {
        let call = async |wardkey: &Wardkey, caller: usize, scene: &Scene| {
            let (browser, csrf) = &browsers[caller];
            let fields = fields.replace("NEW", &scene.unused).replace("USER", &scene.user);
            let fields = fields.replace("REVIEW", &scene.review);
            let route = format!("{}?tenant=north", scene.route);
            let route = if operation.contains("{language}") || operation.contains("/audit/export") {
                &route
            } else {
                &scene.route
            };
            outcome(post(wardkey, browser, route, format!("csrf={csrf}&{fields}")).await)
        };
        faults.extend(stage.play(&operation, verdicts, call).await);
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
async fn a_stranger_is_sent_to_sign_in_and_a_form_needs_its_token() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    let (stranger, ada) = (wardkey.browser(), wardkey.signed_in(ADA).await);
    let csrf = wardkey.visit(&stranger, "/login").await.attribute("[name=csrf]", "value");
    let events = wardkey.rows("audit_events").await;
    for operation in wardkey::console::operations() {
        let (method, route) = operation.split_once(' ').unwrap();
        let route = route.replace(['{', '}'], "");
        if method == "GET" {
            assert!(wardkey.visit(&stranger, &route).await.has("#sign-in"), "{operation}");
            continue;
        }
        let reply = post(&wardkey, &stranger, &route, format!("csrf={csrf}")).await;
        assert!(reply.has("#sign-in") || reply.location().path() == "/login", "{operation}");
        // A restore asks for a second factor before it reads the form.
        let expected = if route.ends_with("/restore") { 303 } else { 403 };
        let reply = post(&wardkey, &ada, &route, format!("csrf={csrf}")).await;
        assert_eq!(reply.status, expected, "{operation}");
    }
    assert_eq!(wardkey.rows("audit_events").await, events);
}

#[tokio::test]
async fn every_link_that_an_admin_is_shown_opens() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    wardkey.apply("preset = 'standard'\n[[roles]]\nid = 'auditor'\nlevel = 6\npermissions = ['iam.audit.view']").await;
    for role in ["manager", "auditor"] {
        let browser =
            wardkey.signed_in(&wardkey.with_password(role, holding("north", role)).await).await;
        let (mut pending, mut seen) = (vec!["/admin".to_owned()], BTreeSet::new());
        while let Some(route) = pending.pop() {
            // One of each kind is enough.
            let kind: String = route
                .split('?')
                .next()
                .unwrap()
                .split('/')
                .filter(|step| step.len() < 30 && !step.contains('.'))
                .collect();
            if seen.insert(kind) {
                let page = wardkey.visit(&browser, &route).await;
                assert_eq!(page.status, 200, "{role} at {route}");
                pending.extend(page.attributes("a[href^='/admin']", "href"));
            }
        }
        assert_eq!(seen.contains("adminusers"), role == "manager");
        assert_eq!(seen.contains("adminaudit"), role == "auditor");
    }
}
