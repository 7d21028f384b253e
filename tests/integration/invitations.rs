//! Joining by invitation.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::authenticator::Authenticator;

const KIM: &str = "kim+shop@example.com";
const FORM: [(&str, &str); 2] = [("name", "Kim Example"), ("password", PASSWORD)];

async fn invite(wardkey: &Wardkey, tenant: &str, email: &str) -> Value {
    let body = json!({ "email": email, "roles": ["accountant"], "linked_record": "client-7" });
    wardkey.change(&format!("POST /tenants/{tenant}/invitations"), body).await
}

fn text<'a>(sent: &'a Value, field: &str) -> &'a str {
    sent[field].as_str().unwrap()
}

#[tokio::test]
async fn the_mailed_link_survives_a_scanner_works_once_and_arrives_signed_in() {
    let posted = Posted::start().await;
    posted
        .apply("policy = { terms_required = true, terms_url = 'https://example.com/terms' }")
        .await;
    let sent = invite(&posted, "north", " Kim+Shop@Example.com").await;
    let (mail, browser) = (posted.mail().await, posted.browser());
    assert_eq!((&sent["emailed"], mail.code().as_str()), (&json!(true), text(&sent, "code")));
    for method in ["GET", "HEAD"] {
        assert_eq!(
            posted.http.request(method.parse().unwrap(), mail.link()).reply().await.status,
            200
        );
    }

    let form = browser.open(&mail.link()).await;
    assert_eq!(form.attribute("#email", "value"), KIM);
    let good = [FORM[0], FORM[1], ("terms", "on"), ("phone_number", "0033 6 39 98 12 34")];
    for (fault, cause) in [
        (("terms", ""), "terms"),
        (("name", " "), "name"),
        (("password", "short"), "too short"),
        (("phone_number", "0639"), "country code"),
    ] {
        let fields = good.map(|field| if field.0 == fault.0 { fault } else { field });
        browser.submit(&form, "#accept", &fields).await.assert_refused(422, cause);
    }
    assert_eq!(browser.submit(&form, "#accept", &good).await.page(), "200 /account");

    let claims = posted.client("web").tokens_for(&browser, &[]).await.access();
    assert_eq!(
        [&claims["tenant"], &claims["roles"][0], &claims["linked_record"]],
        ["north", "accountant", "client-7"]
    );
    let user = posted.user("kim").await;
    assert_eq!(
        [&user["email"], &user["name"], &user["phone_number"], &user["terms_version"]],
        [KIM, "Kim Example", "+33639981234", "1"]
    );
    assert_eq!(user["email_verified"], true);
    assert_eq!(posted.browser().open(&mail.link()).await.status, 410);
    assert_eq!(posted.read("/tenants/north/invitations").await["items"][0]["status"], "accepted");
}

#[tokio::test]
async fn the_code_can_be_typed_loosely_and_guesses_at_it_are_limited() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("policy.failed_sign_ins_per_address_per_hour = 2").await;
    let body = json!({ "email": KIM, "roles": ["accountant"], "client": "web", "name": "Kim" });
    let (sent, browser) =
        (wardkey.change("POST /tenants/north/invitations", body).await, wardkey.browser());
    let page = wardkey.visit(&browser, "/register").await;
    let loosely = text(&sent, "code").to_lowercase().replace('-', " ");
    let form = browser.submit(&page, "#continue", &[("code", &loosely)]).await;
    assert_eq!(form.attribute("#name", "value"), "Kim");
    assert_eq!(
        browser.submit(&form, "#accept", &FORM).await.location().as_str(),
        "https://app.example.com/"
    );
    assert!(wardkey.is_signed_in(&browser).await);

    let mut statuses = Vec::new();
    for code in [
        &loosely,
        "AAAA-AAAA-AAAA",
        text(&invite(&wardkey, "north", "lou@example.com").await, "code"),
    ] {
        statuses.push(browser.submit(&page, "#continue", &[("code", code)]).await.status);
    }
    assert_eq!(statuses, [401, 401, 429]);
    wardkey.signed_in(PAT).await;
    let uninvited =
        browser.submit(&page, "#continue", &[("email", "lou@example.com"), FORM[0], FORM[1]]).await;
    uninvited.assert_refused(403, "need an invitation");
}

#[tokio::test]
async fn an_invitation_expires_and_can_be_resent_replaced_or_revoked() {
    let wardkey = Wardkey::start().await;
    let opens = async |sent: &Value| {
        let by_code = wardkey
            .visit(&wardkey.browser(), &format!("/register?code={}", text(sent, "code")))
            .await;
        let by_link = wardkey.browser().open(text(sent, "url")).await;
        assert_eq!(by_code.status == 200, by_link.status == 200);
        by_link.status == 200
    };
    let first = invite(&wardkey, "north", KIM).await;
    let route = format!("/tenants/north/invitations/{}", text(&first, "id"));
    wardkey.advance(Span::days(7));
    assert!(!opens(&first).await);
    assert_eq!(wardkey.read(&route).await["status"], "expired");

    let again = wardkey.change(&format!("POST {route}/resend"), Value::Null).await;
    assert!(opens(&again).await && !opens(&first).await);
    let replacement = invite(&wardkey, "north", KIM).await;
    assert!(opens(&replacement).await && !opens(&again).await);
    assert_eq!(wardkey.api(&format!("POST {route}/resend"), Value::Null).await.problem(), "409");
    let id = text(&replacement, "id");
    assert_eq!(
        wardkey
            .api(&format!("DELETE /tenants/south/invitations/{id}"), Value::Null)
            .await
            .problem(),
        "404"
    );
    wardkey.change(&format!("DELETE /tenants/north/invitations/{id}"), Value::Null).await;
    assert!(!opens(&replacement).await);
    assert!(
        !String::from_utf8_lossy(&wardkey.storage.contents().await)
            .contains(text(&replacement, "code"))
    );
}

#[tokio::test]
async fn a_faulty_invitation_is_refused_at_its_field() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /roles/accountant", json!({ "max_holders": 2 })).await;
    for (patch, expected) in [
        (json!({ "email": "kim" }), "422 email"),
        (json!({ "email": PAT }), "409 email"),
        (json!({ "roles": ["pilot"] }), "422 roles"),
        (json!({ "roles": ["accountant"] }), "409 roles"),
        (json!({ "channel": "sms" }), "422 phone_number"),
        (json!({ "client": "gone" }), "422 client"),
        (json!({ "role": "viewer" }), "422 role"),
    ] {
        let body = wardkey::input::merged(&json!({ "email": KIM, "roles": [] }), &patch).unwrap();
        assert_eq!(
            wardkey.api("POST /tenants/north/invitations", body).await.problem(),
            expected,
            "{patch}"
        );
    }
    assert_eq!(
        wardkey
            .api("POST /tenants/west/invitations", json!({ "email": KIM, "roles": [] }))
            .await
            .problem(),
        "404"
    );
}

#[tokio::test]
async fn of_several_who_accept_at_once_one_gets_the_account() {
    let wardkey = Wardkey::start().await;
    let (sent, mut requests) = (invite(&wardkey, "north", KIM).await, Vec::new());
    for _ in 0..4 {
        let browser = wardkey.browser();
        requests.push(browser.form(&browser.open(text(&sent, "url")).await, "#accept", &FORM));
    }
    let replies = all_at_once(requests).await;
    assert_eq!(replies.iter().filter(|reply| reply.header("location") == "/account").count(), 1);
    assert_eq!(wardkey.events("invitation_accepted").await.len(), 1);
}

#[tokio::test]
async fn an_existing_account_accepts_by_signing_in_and_gets_no_credential() {
    let wardkey = Wardkey::start().await;
    let (sent, browser) = (invite(&wardkey, "south", PAT).await, wardkey.signed_in(SAM).await);
    let page = browser.open(text(&sent, "url")).await;
    assert!(!page.has("#password"));
    let login =
        browser.submit(&page, "#accept", &[("name", "Mallory"), ("password", NEW_PASSWORD)]).await;
    assert_eq!(browser.try_password(&login, PAT, NEW_PASSWORD).await.status, 401);
    let login = browser.try_password(&login, SAM, PASSWORD).await;
    assert_eq!(login.page(), "200 /login", "another account does not accept it");
    assert!(
        !String::from_utf8_lossy(&wardkey.storage.contents().await)
            .contains(&text(&sent, "url")[40..])
    );

    let page = browser.try_password(&login, PAT, PASSWORD).await;
    assert_eq!(
        browser.click(&page, "#accept").await.text("#news"),
        "You have accepted the invitation."
    );
    assert_eq!(wardkey.user(PAT).await["memberships"][1]["tenant"], "south");
}

#[tokio::test]
async fn a_link_that_an_admin_saw_gives_no_second_tenant_until_the_mailbox_is_proved() {
    let posted = Posted::start().await;
    let (sent, browser) = (invite(&posted, "north", KIM).await, posted.browser());
    let forged = format!("{}&proof=AAAAAAAAAAAAAAAAAAAAAA", text(&sent, "url"));
    browser.submit(&browser.open(&forged).await, "#accept", &FORM).await;
    let kim = posted.user("kim").await;
    assert_eq!(kim["email_verified"], false);
    let attach = format!("PUT /tenants/south/members/{}", text(&kim, "id"));
    assert_eq!(posted.api(&attach, json!({ "roles": [] })).await.problem(), "409 tenant");

    let second = invite(&posted, "south", KIM).await;
    posted.mails().await;
    let step = browser.click(&browser.open(text(&second, "url")).await, "#accept").await;
    assert_eq!(step.page(), "200 /login/verify");
    let code_page = browser.click(&step, "#send-code").await;
    let page =
        browser.submit(&code_page, "#continue", &[("code", &posted.mail().await.code())]).await;
    assert_eq!(browser.click(&page, "#accept").await.page(), "200 /account");
    let kim = posted.user("kim").await;
    assert_eq!(
        (&kim["email_verified"], kim["memberships"].as_array().unwrap().len()),
        (&json!(true), 2)
    );
    assert_eq!(
        posted.browser().sign_in(&posted.url("/login"), KIM).await.page(),
        "200 /account",
        "the holder keeps the password"
    );
}

#[tokio::test]
async fn the_mailbox_owner_takes_an_account_back_from_whoever_used_the_shown_link() {
    let posted = Posted::start().await;
    let (sent, squatter) = (invite(&posted, "north", KIM).await, posted.browser());
    squatter.submit(&squatter.open(text(&sent, "url")).await, "#accept", &FORM).await;
    posted.mails().await;

    let owner = posted.browser();
    owner.submit(&posted.visit(&owner, "/login").await, "#magic-link", &[("login", KIM)]).await;
    assert_eq!(
        owner.click(&owner.open(&posted.mail().await.link()).await, "#continue").await.page(),
        "200 /account"
    );
    assert_eq!(posted.user("kim").await["email_verified"], true);
    assert!(
        posted.mail().await.text.contains("earlier password and linked providers were removed")
    );
    assert!(posted.is_signed_in(&owner).await && !posted.is_signed_in(&squatter).await);
    assert_eq!(squatter.sign_in(&posted.url("/login"), KIM).await.status, 401);
}

#[tokio::test]
async fn applications_read_and_set_the_onboarded_flag() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let tokens = web.sign_in(PAT, &[("scope", "openid roles")]).await;
    let me = async |request, body| {
        wardkey.api_request(&tokens.access_token, request, body).reply().await
    };
    assert_eq!(
        [&tokens.id()["onboarded"], &me("GET /me", Value::Null).await.ok()["onboarded"]],
        [false; 2]
    );
    assert_eq!(
        me("PATCH /me", json!({ "onboarded": true, "instance_admin": true })).await.problem(),
        "422 instance_admin"
    );
    me("PATCH /me", json!({ "onboarded": true })).await.ok();
    assert_eq!(web.refresh(&tokens.refresh_token).await.tokens().id()["onboarded"], true);
    wardkey.apply("users = [{ email = 'pat@example.com', onboarded = false }]").await;
    assert_eq!(wardkey.user(PAT).await["onboarded"], true, "a file says only how a user starts");
    assert_eq!(wardkey.edit_user(PAT, json!({ "onboarded": false })).await["onboarded"], false);
    let machine = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    assert_eq!(
        wardkey.api_request(&machine, "GET /me", Value::Null).reply().await.problem(),
        "403"
    );
}

#[tokio::test]
async fn an_unused_invitation_does_not_undo_a_dismissal() {
    let wardkey = Wardkey::start().await;
    let (sent, other) =
        (invite(&wardkey, "south", NOOR).await, invite(&wardkey, "north", NOOR).await);
    let member = format!("/tenants/south/members/{}", wardkey.user_id(NOOR).await);
    wardkey.change(&format!("PUT {member}"), json!({ "roles": ["viewer"] })).await;
    wardkey.change(&format!("DELETE {member}"), Value::Null).await;
    assert_eq!(wardkey.browser().open(text(&sent, "url")).await.status, 410);
    assert_eq!(wardkey.browser().open(text(&other, "url")).await.status, 200);
    assert_eq!(wardkey.events("invitation_revoked").await.len(), 1);
}

#[tokio::test]
async fn where_passwords_are_off_the_invitee_still_arrives_signed_in() {
    for (rule, is_mailed, amr) in [
        ("policy.sign_in_methods = ['magic_link']", true, json!(["email"])),
        ("policy.sign_in_methods = ['magic_link']", false, json!(["link"])),
        ("policy.sign_in_methods = ['passkey']", true, json!(["email", "hwk", "user"])),
        (
            "tenants = [{ id = 'north', policy.sign_in_methods = ['passkey'] }]",
            false,
            json!(["link", "hwk", "user"]),
        ),
    ] {
        let posted = Posted::start().await;
        posted.apply(rule).await;
        let body = json!({ "email": KIM, "roles": ["accountant"], "client": "web" });
        let (sent, browser) =
            (posted.change("POST /tenants/north/invitations", body).await, posted.browser());
        let link = if is_mailed { posted.mail().await.link() } else { text(&sent, "url").into() };
        let form = browser.open(&link).await;
        assert!(!form.has("#password"));
        let mut next = browser.submit(&form, "#accept", &FORM[..1]).await;
        if rule.contains("passkey") {
            assert!(!posted.is_signed_in(&browser).await);
            let codes = add_passkey(&browser, &next, &mut Authenticator::default()).await;
            next = browser.follow_link(&codes, "#continue").await;
        }
        assert_eq!(next.location().as_str(), "https://app.example.com/");
        assert_eq!(posted.client("web").tokens_for(&browser, &[]).await.id()["amr"], amr);
    }
}
