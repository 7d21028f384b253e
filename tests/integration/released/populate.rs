//! Uses an instance until every table has a row, and notes what its users and applications hold.

use serde_json::{Value, json};
use wardkey::clock::{Span, Timestamp};

use crate::harness::*;
use crate::stand_ins::authenticator::Authenticator;
use crate::stand_ins::receiver::Receiver;
use crate::stand_ins::upstream::Flavour;

/// 1 January 2025.
pub const BEGINNING: Timestamp = Timestamp::from_millis(1_735_689_600_000);
pub const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";
const LOGO: &str = "data:;base64,PHN2ZyB4bWxucz0iaHR0cDovL3d3dy53My5vcmcvMjAwMC9zdmciLz4=";

/// It leaves a mail in the queue.
pub async fn populate(posted: Posted) -> (Federated, Value) {
    posted.apply(DIRECTORY).await;
    let site = Federated::around(posted, Flavour::Generic, json!({})).await;
    let mut facts = json!({ "api_key": site.api_key, "upstream": site.upstream.issuer() });
    a_past(&site).await;
    settings(&site, &mut facts).await;
    members(&site, &mut facts).await;
    credentials(&site, &mut facts).await;
    grants(&site, &mut facts).await;
    subscriptions(&site, &mut facts).await;
    unfinished_business(&site, &mut facts).await;
    facts["now"] = site.app.clock.now().as_millis().into();
    (site, facts)
}

/// An audit archive, an erasure in it, retired signing keys and a lapsed membership.
async fn a_past(site: &Federated) {
    let ends_at = site.app.clock.now() + Span::days(1);
    site.member("temp", json!([{ "tenant": "north", "roles": ["viewer"], "ends_at": ends_at }]))
        .await;
    let gone = site.member("gone", holding("north", "viewer")).await;
    site.run_due_jobs().await;
    site.advance(Span::days(400));
    site.run_due_jobs().await;
    site.change(&format!("DELETE /users/{gone}"), Value::Null).await;
}

async fn settings(site: &Federated, facts: &mut Value) {
    site.apply("policy.password_history = 3").await;
    facts["logo"] = site.change("PATCH /branding", json!({ "logo": LOGO })).await["logo"].take();
    let wording = json!({ "subject": "Join us", "body": "[Join]({{link}})" });
    site.change("PUT /mail-templates/invitation/en", wording).await;
    let suite = json!({
        "subject_type": "pairwise",
        "frontchannel_logout_uri": "https://app.example.com/logout",
    });
    site.change("PATCH /clients/suite", suite).await;
    site.change(
        "PATCH /clients/spa",
        json!({ "grant_types": [DEVICE_GRANT, "authorization_code"] }),
    )
    .await;
    facts["client_secret"] =
        site.change("POST /clients/export/rotate-secret", Value::Null).await["secret"].take();
    site.create("/registration-tokens", json!({ "name": "Partners" })).await;
}

async fn members(site: &Federated, facts: &mut Value) {
    let team = json!({ "name": "Quay", "roles": ["accountant"] });
    let (team, _) = site.create("/tenants/north/teams", team).await;
    let kim = site.with_password("kim", json!([{ "tenant": "north", "roles": [] }])).await;
    site.change(&format!("POST {team}/members"), json!({ "user": site.user_id(&kim).await })).await;

    let rights = ["iam.members.manage", "iam.teams.manage", "iam.roles.assign"];
    let feed = json!({ "name": "Feed", "tenant": "north", "level": 3, "permissions": rights });
    facts["scim_key"] = site.change("POST /api-keys", feed).await["secret"].take();
    let user = json!({ "userName": "fed@example.com", "externalId": "E-7" });
    let request = site.http.post(site.url("/scim/v2/north/Users")).json(&user);
    assert_eq!(request.bearer_auth(facts["scim_key"].as_str().unwrap()).reply().await.status, 201);

    facts["upstream_user"] = site.token(json!({})).await["sub"].take();
    site.create("/tenants/north/access-reviews", json!({ "name": "Spring" })).await;
}

async fn credentials(site: &Federated, facts: &mut Value) {
    let totp = TotpApp::add(site, &site.signed_in(PAT).await).await;
    let browser = site.browser();
    let asked = browser.sign_in(&site.url("/login"), PAT).await;
    site.advance(Span::seconds(30));
    browser.submit(&asked, "#verify", &[("code", &totp.code(site, 0)), ("trust", "on")]).await;
    (facts["totp"], facts["recovery_code"]) = (json!(totp.uri), json!(totp.recovery_codes[0]));

    let (browser, mut key) = (site.signed_in("kim@example.com").await, Authenticator::default());
    let page = site.visit(&browser, "/account/security/add?kind=passkey").await;
    assert!(add_passkey(&browser, &page, &mut key).await.has("#recovery-codes"));
    facts["passkey"] = key.export();

    let lee = site.with_password("lee.before", holding("north", "viewer")).await;
    let browser = site.signed_in(&lee).await;
    let form = site.visit(&browser, "/account/email").await;
    site.mails().await;
    let asked = browser.submit(&form, "#send-code", &[("email", "lee@example.com")]).await;
    browser.submit(&asked, "#continue", &[("code", &site.mail().await.code())]).await;
    site.browser().set_password(&site.reset_link("lee@example.com").await, NEW_PASSWORD).await;
}

async fn grants(site: &Federated, facts: &mut Value) {
    let (browser, suite, south) = (site.browser(), site.client("suite"), ("tenant", "south"));
    let login = site.visit(&browser, "/login").await;
    let signed_in =
        browser.form(&login, "#sign-in", &[("login", SAM), ("password", PASSWORD)]).reply().await;
    facts["cookie"] = signed_in.header("set-cookie").split(';').next().into();
    let tokens = suite.tokens_for(&browser, &[south, ("scope", "openid offline_access")]).await;
    let tokens = suite.refresh(&tokens.refresh_token).await.tokens();
    facts["pairwise_subject"] = tokens.id()["sub"].take();
    facts["access_token"] = tokens.access_token.into();
    facts["refresh_token"] = tokens.refresh_token.into();
    let consent = site.client("partner").authorize(&browser, &[south]).await;
    browser.click(&consent, "#allow").await.code();
}

async fn subscriptions(site: &Federated, facts: &mut Value) {
    let (receiver, events) = (Receiver::start().await, ["user_signed_out"]);
    let (webhook, mut made) =
        site.create("/webhooks", json!({ "url": receiver.url, "events": events })).await;
    (facts["webhook"], facts["webhook_secret"]) = (webhook.into(), made["secret"].take());
    let rule =
        json!({ "events": events, "channels": ["console", "mail"], "instance_admins": true });
    site.create("/notification-rules", rule).await;
    let schedule = json!({ "tenant": "north", "every": "week", "recipients": [ADA] });
    site.create("/export-schedules", schedule).await;

    let leaver = site.with_password("leaver", holding("north", "viewer")).await;
    facts["revoked_token"] = site.client("web").sign_in(&leaver, &[]).await.access_token.into();
    site.act_on(&leaver, "logout").await;
    site.run_due_jobs().await;
    assert_eq!(receiver.take().len(), 1);
}

async fn unfinished_business(site: &Federated, facts: &mut Value) {
    let form = "--cut\r\nContent-Disposition: form-data; name=\"file\"; filename=\"staff.csv\"\r\n\r\n\
                email,name\nimported@example.com,Imported\n\r\n--cut--\r\n";
    let upload = site.api_request(&site.api_key, "POST /tenants/north/imports", Value::Null);
    let upload = upload.header("content-type", "multipart/form-data; boundary=cut").body(form);
    let id = upload.reply().await.json()["id"].take();
    let import = format!("/tenants/north/imports/{}", id.as_str().unwrap());
    site.change(&format!("PATCH {import}"), json!({ "role": "viewer" })).await;
    facts["import"] = import.into();

    let asked = site.client("spa").post("/device/authorize", &[("scope", "openid")]).await;
    facts["device_code"] = asked.ok()["device_code"].take();
    facts["reset_link"] = site.reset_link(NOOR).await.into();
    facts["flow"] = site.visit(&site.browser(), "/account/security").await.url.as_str().into();

    let (locked, browser) = (site.with_password("locked", json!([])).await, site.browser());
    let login = site.visit(&browser, "/login").await;
    while browser.try_password(&login, &locked, "a wrong one").await.status == 401 {}

    site.mails().await;
    facts["checkpoint"] = site.read("/audit/checkpoint").await["checkpoint"].take();
    let offer = json!({ "email": "invited@example.com", "roles": ["viewer"] });
    facts["invitation_code"] =
        site.change("POST /tenants/north/invitations", offer).await["code"].take();
}
