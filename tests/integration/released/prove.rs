//! Uses what `populate` has left. A check of a fact that older folders lack must pass over them.

use serde_json::{Value, json};

use super::populate::DEVICE_GRANT;
use crate::harness::*;
use crate::stand_ins::authenticator::Authenticator;
use crate::stand_ins::receiver::Receiver;
use crate::stand_ins::upstream::{Flavour, Upstream};

#[derive(Clone, Copy, PartialEq)]
pub enum Arrival {
    Opened,
    /// Which ends every sign-in, grant, link, invitation and import.
    Restored,
}

#[track_caller]
fn text<'a>(facts: &'a Value, name: &str) -> &'a str {
    facts[name].as_str().unwrap_or_else(|| panic!("no {name}"))
}

pub async fn prove(mut posted: Posted, facts: &Value, arrival: Arrival) {
    posted.wardkey.api_key = text(facts, "api_key").to_owned();
    // The stand-ins of that time are gone, so nothing is sent before these have taken their places.
    let upstream = Upstream::start(Flavour::Generic, &posted.app.clock).await;
    let (receiver, site) = (Receiver::start().await, &Federated { posted, upstream });
    let moved = |column: &str| {
        format!(
            "{column} = REPLACE({column}, '{}', '{}')",
            text(facts, "upstream"),
            site.upstream.issuer()
        )
    };
    let [definition, operator, identity] = ["definition", "operator_issuer", "issuer"].map(moved);
    let sql = format!(
        "UPDATE upstreams SET {definition}, {operator}; UPDATE identities SET {identity};
         UPDATE instance SET revision = revision + 1, catalog_revision = revision + 1"
    );
    site.storage.execute(sql).await;
    site.change(&format!("PATCH {}", text(facts, "webhook")), json!({ "url": receiver.url })).await;

    queued_mail(site).await;
    match arrival {
        Arrival::Opened => what_was_under_way_goes_on(site, facts).await,
        Arrival::Restored => what_was_under_way_has_ended(site, facts).await,
    }
    credentials(site, facts).await;
    applications(site, facts).await;
    administration(site, facts).await;

    site.mails().await;
    site.act_on(SAM, "logout").await;
    assert!(site.mails().await.iter().any(|mail| mail.to == [ADA]), "the notification rule");
    let [call] = &receiver.take()[..] else { panic!("not one call") };
    assert!(call.is_signed_with(&facts["webhook_secret"]));

    let verdict =
        site.change("POST /audit/verify", json!({ "checkpoints": facts["checkpoint"] })).await;
    assert_eq!(verdict["is_intact"], true, "{verdict}");
    assert!(verdict["archived"] != 0 && verdict["erased"] != 0, "{verdict}");
    assert_eq!(site.read("/jobs").await["items"], json!([]), "no job has failed");
}

async fn queued_mail(site: &Federated) {
    let mails = site.mails().await;
    let invitation = mails.iter().find(|mail| mail.to == ["invited@example.com"]).unwrap();
    assert_eq!(invitation.subject, "Join us");
}

async fn what_was_under_way_goes_on(site: &Federated, facts: &Value) {
    let subject = &facts["pairwise_subject"];
    assert_eq!(site.userinfo(text(facts, "access_token")).await.ok()["sub"], *subject);
    assert_eq!(site.userinfo(text(facts, "revoked_token")).await.status, 401);
    let tokens = site.client("suite").refresh(text(facts, "refresh_token")).await.tokens();
    assert_eq!(site.verified(&tokens.id_token).await["sub"], *subject);
    assert_eq!(account_by_cookie(site, facts).await, 200);
    assert_eq!(poll_device(site, facts).await, "400 authorization_pending");
    assert!(enter_invitation_code(site, facts).await.has("#email"));

    let browser = site.browser();
    assert_eq!(browser.sign_in(text(facts, "flow"), SAM).await.page(), "200 /account/security");
    assert!(site.browser().open(text(facts, "reset_link")).await.has("#set-password"));
    assert_eq!(site.list("/registration-tokens", "name").await, ["Partners"]);

    let import = text(facts, "import");
    assert_eq!(site.read(import).await["report"]["created"], 1);
    site.change(&format!("POST {import}/run"), json!({ "role": "viewer" })).await;
    site.run_due_jobs().await;
    assert_eq!(site.user("imported@example.com").await["name"], "Imported");
}

async fn what_was_under_way_has_ended(site: &Federated, facts: &Value) {
    assert_eq!(site.userinfo(text(facts, "access_token")).await.status, 401);
    let refreshed = site.client("suite").refresh(text(facts, "refresh_token")).await;
    assert_eq!(refreshed.oauth_error(), "400 invalid_grant");
    assert_eq!(account_by_cookie(site, facts).await, 303);
    assert!(site.list("/registration-tokens", "name").await.is_empty());
    assert_ne!(poll_device(site, facts).await, "400 authorization_pending");
    assert!(!enter_invitation_code(site, facts).await.has("#email"));
    assert_eq!(site.browser().open(text(facts, "reset_link")).await.status, 410);
    assert_eq!(site.api(&format!("GET {}", text(facts, "import")), Value::Null).await.status, 404);
}

async fn account_by_cookie(site: &Federated, facts: &Value) -> u16 {
    site.http.get(site.url("/account")).header("cookie", text(facts, "cookie")).reply().await.status
}

async fn poll_device(site: &Federated, facts: &Value) -> String {
    let fields = [("grant_type", DEVICE_GRANT), ("device_code", text(facts, "device_code"))];
    site.client("spa").post("/token", &fields).await.oauth_error()
}

async fn enter_invitation_code(site: &Federated, facts: &Value) -> Reply {
    let browser = site.browser();
    let form = site.visit(&browser, "/register").await;
    browser.submit(&form, "#continue", &[("code", text(facts, "invitation_code"))]).await
}

async fn credentials(site: &Federated, facts: &Value) {
    let login = &site.url("/login");
    assert_eq!(site.browser().sign_in(login, "locked@example.com").await.status, 423);

    let browser = site.browser();
    let asked = browser.sign_in(login, "P001").await;
    let totp = TotpApp::of(text(facts, "totp"));
    assert_eq!(totp.answer(site, &browser, &asked).await.page(), "200 /account");

    let browser = site.browser();
    let asked = browser.follow_link(&browser.sign_in(login, PAT).await, "#way-recovery").await;
    let code = [("code", text(facts, "recovery_code"))];
    assert_eq!(browser.submit(&asked, "#verify", &code).await.page(), "200 /account");

    let (browser, web) = (site.browser(), site.client("web"));
    let (page, mut key) =
        (web.authorize(&browser, &[]).await, Authenticator::import(&facts["passkey"]));
    let fields = use_passkey(&browser, &page, &mut key, ISSUER).await;
    let fields = fields.each_ref().map(|(name, value)| (*name, value.as_str()));
    let claims = site.redeemed(&browser.submit(&page, "#passkey", &fields).await).await;
    assert_eq!(claims["acr"], "passkey");
    assert_eq!([&claims["teams"], &claims["roles"]], [&json!(["Quay"]), &json!(["accountant"])]);

    let browser = site.browser();
    let lee =
        browser.try_password(&browser.open(login).await, "lee@example.com", NEW_PASSWORD).await;
    assert_eq!(lee.page(), "200 /account");
    let link = site.reset_link("lee@example.com").await;
    site.browser().set_password(&link, PASSWORD).await.assert_refused(422, "last 3");

    // With another address, only the linked identity leads to the account.
    let claims = site.token(json!({ "email": "renamed@example.com" })).await;
    assert_eq!(claims["sub"], facts["upstream_user"]);
}

async fn applications(site: &Federated, facts: &Value) {
    let (browser, south) = (site.browser(), [("tenant", "south")]);
    let tokens = site.client("suite").sign_in_with(&browser, SAM, &south).await;
    assert_eq!(tokens.id()["sub"], facts["pairwise_subject"]);
    let claims = site.client("web").tokens_for(&browser, &south).await.access();
    assert_eq!(claims["permissions"], json!(["invoices.view"]), "the tenant's override");
    // Without a page for consent.
    site.client("partner").authorize(&browser, &south).await.code();

    let secret = Some(text(facts, "client_secret").to_owned());
    let machine = Client { secret, ..site.client("export") }.own_token(&[]).await.tokens();
    assert_eq!(site.verified(&machine.access_token).await["tenant"], "north");
}

async fn administration(site: &Federated, facts: &Value) {
    let users = site.http.get(site.url("/scim/v2/north/Users?filter=externalId eq \"E-7\""));
    let found = users.bearer_auth(text(facts, "scim_key")).reply().await.ok();
    assert_eq!(found["Resources"][0]["userName"], "fed@example.com");
    assert_eq!(site.list("/tenants/north/access-reviews", "name").await, ["Spring"]);
    assert_eq!(site.list("/export-schedules", "every").await, ["week"]);
    assert_eq!(site.user("temp@example.com").await["memberships"], json!([]));
    assert!(site.get(text(facts, "logo")).await.body.starts_with("<svg"));
}
