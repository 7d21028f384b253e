//! Whose account an upstream identity opens, and with which roles.

use serde_json::{Value, json};

use crate::harness::*;
use crate::stand_ins::upstream::{EMAIL, Flavour, TENANT};

#[tokio::test]
async fn an_identity_is_found_by_issuer_and_subject_whichever_address_changes() {
    let google = Federated::start(Flavour::Google, json!({})).await;
    let first = google.token(json!({ "hd": "example.com", "email": "Robin@Example.com" })).await;
    google.edit_user(EMAIL, json!({ "email": "Robin.Lee@Example.org" })).await;
    for upstream_address in [json!(EMAIL), json!(PAT), Value::Null] {
        assert_eq!(
            google.token(json!({ "hd": "example.com", "email": upstream_address })).await["sub"],
            first["sub"]
        );
    }
    assert_eq!(google.user("robin").await["email"], "robin.lee@example.org");
    assert_eq!(google.rows("users").await, 5);
}

#[tokio::test]
async fn an_address_links_an_account_only_where_the_upstream_is_authoritative_for_it() {
    for (flavour, fields, claims, links) in [
        (Flavour::Google, json!({}), json!({ "hd": "example.com" }), true),
        (Flavour::Google, json!({}), json!({}), false),
        (
            Flavour::Google,
            json!({}),
            json!({ "hd": "example.com", "email_verified": false }),
            false,
        ),
        (Flavour::Microsoft("common"), json!({}), json!({ "xms_edov": true }), true),
        (Flavour::Microsoft("common"), json!({}), json!({ "email_verified": true }), false),
        (Flavour::Microsoft(TENANT), json!({ "authoritative": true }), json!({}), true),
        (Flavour::Generic, json!({ "domains": ["example.com"] }), json!({}), false),
        (Flavour::Generic, json!({ "authoritative": true }), json!({}), true),
        (
            Flavour::Generic,
            json!({ "authoritative": true }),
            json!({ "email_verified": "false" }),
            false,
        ),
    ] {
        let idp = Federated::start(flavour, fields).await;
        let mut claims: Value = claims;
        claims["email"] = PAT.into();
        let answer = idp.sign_in(claims.clone()).await;
        if links {
            assert_eq!(
                idp.redeemed(&answer).await["roles"],
                json!(["accountant"]),
                "no default role on an existing account"
            );
            assert!(idp.mail().await.subject.contains("was linked"));
        } else {
            assert_eq!(
                (answer.page().as_str(), idp.rows("identities").await),
                ("200 /login/identity", 0),
                "{flavour:?} {claims}"
            );
        }
    }
}

#[tokio::test]
async fn otherwise_the_user_proves_the_account_with_all_its_factors() {
    let google = Federated::start(Flavour::Google, json!({})).await;
    let (app, browser) =
        (TotpApp::add(&google, &google.signed_in(PAT).await).await, google.browser());
    let page = google.sign_in_with(&browser, json!({ "email": PAT })).await;
    let unrelated = browser.sign_in(&google.url("/login"), SAM).await;
    assert_eq!((unrelated.page().as_str(), google.rows("identities").await), ("200 /account", 0));

    let login = browser.follow_link(&page, "#sign-in-to-link").await;
    assert!(login.has("#linking"));
    let factor = browser.try_password(&login, PAT, PASSWORD).await;
    assert_eq!(google.rows("identities").await, 0);
    app.answer(&google, &browser, &factor).await.code();

    let browser = google.browser();
    let factor = google.sign_in_with(&browser, json!({ "email": PAT })).await;
    assert_eq!(
        google.redeemed(&app.answer(&google, &browser, &factor).await).await["amr"],
        json!(["fed", "otp"])
    );
}

#[tokio::test]
async fn a_new_identity_without_a_believable_address_must_prove_one() {
    let microsoft = Federated::start(
        Flavour::Microsoft("organizations"),
        json!({ "domains": ["example.com"] }),
    )
    .await;
    let mut pages = Vec::new();
    for email in [PAT, "who@example.com"] {
        pages.push(microsoft.sign_in(json!({ "email": email })).await.text(".lead"));
    }
    assert_eq!(pages[0], pages[1], "a claimed address learns nothing of accounts");

    let browser = microsoft.browser();
    let form = microsoft.sign_in_with(&browser, json!({ "email": null })).await;
    browser
        .submit(&form, "#send-code", &[("email", "robin@example.org")])
        .await
        .assert_refused(403, "domain");
    let page = browser.submit(&form, "#send-code", &[("email", EMAIL)]).await;
    let mail = microsoft.mail().await;
    assert!(
        !mail.text.contains("http"),
        "no link that a mailbox's owner could click for a stranger"
    );
    let first = microsoft
        .redeemed(&browser.submit(&page, "#continue", &[("code", &mail.code())]).await)
        .await;
    assert_eq!(microsoft.user(EMAIL).await["email_verified"], true);
    microsoft.edit_user(EMAIL, json!({ "email": "robin@example.org" })).await;
    assert_eq!(microsoft.token(json!({ "email": null })).await["sub"], first["sub"]);
    microsoft.change("PATCH /upstreams/idp", json!({ "domains": ["example.net"] })).await;
    assert_eq!(microsoft.sign_in(json!({ "email": "robin@example.net" })).await.status, 403);
}

#[tokio::test]
async fn without_provisioning_only_the_invited_get_an_account_and_approval_can_be_required() {
    let google = Federated::start(Flavour::Google, json!({ "provision": null })).await;
    google.apply("policy.upstream_approval = true").await;
    let workspace = json!({ "hd": "example.com" });
    google.sign_in(workspace.clone()).await.assert_refused(403, "no account here yet");
    google
        .change(
            "POST /tenants/north/invitations",
            json!({ "email": EMAIL, "roles": ["accountant"] }),
        )
        .await;
    assert_eq!(
        google.sign_in(json!({})).await.page(),
        "200 /login/identity",
        "an address that was only verified once must be proved"
    );
    assert_eq!(google.token(workspace).await["roles"], json!(["accountant"]));

    google
        .change(
            "PATCH /upstreams/idp",
            json!({ "provision": { "tenant": "north", "roles": ["viewer"] } }),
        )
        .await;
    let kim = json!({ "sub": "kim", "email": "kim@gmail.com" });
    for _ in 0..2 {
        assert!(google.sign_in(kim.clone()).await.has("#awaits-approval"));
    }
    google.act_on("kim", "approve").await;
    assert_eq!(google.token(kim.clone()).await["roles"], json!(["viewer"]));
    google.act_on("kim", "deactivate").await;
    google.sign_in(kim).await.assert_refused(403, "deactivated");
}

#[tokio::test]
async fn groups_and_app_roles_give_and_take_roles_and_too_many_groups_change_nothing() {
    let mappings = json!([{ "group": "g-1", "roles": ["accountant"] }, { "app_role": "Lead", "roles": ["manager", "viewer"] }]);
    let microsoft = Federated::start(
        Flavour::Microsoft(TENANT),
        json!({ "authoritative": true, "role_mappings": mappings }),
    )
    .await;
    let browser = microsoft.browser();
    let answer = microsoft
        .sign_in_with(&browser, json!({ "groups": ["g-0", "g-1"], "roles": ["Lead"] }))
        .await;
    let tokens = microsoft.client("web").redeem(&answer.code()).await.tokens();
    assert_eq!(tokens.access()["roles"], json!(["accountant", "manager", "viewer"]));
    let route = format!("PUT /tenants/north/members/{}", microsoft.user_id(EMAIL).await);
    microsoft
        .change(&route, json!({ "roles": ["accountant", "manager", "member", "viewer"] }))
        .await;
    let before = microsoft.client("web").refresh(&tokens.refresh_token).await.tokens().access_token;
    for (claims, roles) in [
        (
            json!({ "_claim_names": { "groups": "src1" } }),
            json!(["accountant", "member", "viewer"]),
        ),
        (json!({ "hasgroups": true }), json!(["accountant", "member", "viewer"])),
        (json!({ "groups": [] }), json!(["member", "viewer"])),
        (json!({ "hasgroups": true }), json!(["member", "viewer"])),
    ] {
        assert_eq!(microsoft.token(claims.clone()).await["roles"], roles, "{claims}");
    }
    assert_eq!(microsoft.userinfo(&before).await.status, 401);
}

#[tokio::test]
async fn an_upstreams_second_factor_counts_only_where_it_is_trusted() {
    for (trust, amr, acr) in [
        ("never", "mfa", "pwd"),
        ("amr", "pwd", "pwd"),
        ("amr", "mfa", "mfa"),
        ("always", "pwd", "mfa"),
    ] {
        let idp = Federated::start(Flavour::Generic, json!({ "trust_mfa": trust })).await;
        assert_eq!(idp.token(json!({ "amr": [amr] })).await["acr"], acr, "{trust} {amr}");
    }
}

#[tokio::test]
async fn a_tenants_upstream_opens_that_tenant_alone_and_changes_no_credential() {
    let idp =
        Federated::start(Flavour::Generic, json!({ "tenant": "north", "authoritative": true }))
            .await;
    let (web, browser) = (idp.client("web"), idp.browser());
    assert!(
        !web.authorize(&browser, &[]).await.has("#upstream-idp")
            && !web.authorize(&browser, &[("tenant", "south")]).await.has("#upstream-idp")
    );
    assert_eq!(
        idp.sign_in(json!({ "sub": "noor", "email": NOOR })).await.page(),
        "200 /login/identity",
        "it speaks only for members"
    );
    idp.edit_user(SAM, json!({ "instance_admin": true })).await;

    let claims = idp.redeemed(&idp.sign_in_with(&browser, json!({ "email": SAM })).await).await;
    assert_eq!(
        (&claims["tenant_only"], &claims["permissions"]),
        (&json!(true), &json!(["invoices.send:own", "invoices.view"]))
    );
    assert_eq!(idp.user(SAM).await["email_verified"], false);
    let for_api = idp.client("suite").tokens_for(&browser, &[]).await;
    assert_eq!(for_api.access()["tenant"], "north");
    assert_eq!(
        idp.api_request(&for_api.access_token, "GET /users", Value::Null).reply().await.problem(),
        "403"
    );
    assert!(web.authorize(&browser, &[("tenant", "south")]).await.has("#other-method"));
    let page = web.authorize(&browser, &[("acr_values", "mfa")]).await;
    assert!(page.text("#other-method").starts_with("You need a second factor"));

    let account = idp.visit(&browser, "/account").await;
    assert!(account.has("#confined") && !account.body.contains("South"));
    for route in [
        "profile",
        "security",
        "password",
        "security/add?kind=totp",
        "sign-ins",
        "activity",
        "email",
    ] {
        assert!(
            idp.visit(&browser, &format!("/account/{route}")).await.has("#other-method"),
            "{route}"
        );
    }
    let again = browser
        .follow_link(&web.authorize(&browser, &[("tenant", "south")]).await, "#sign-in-again")
        .await;
    browser.try_password(&again, SAM, PASSWORD).await.code();
}

#[tokio::test]
async fn the_mailbox_owner_takes_back_an_account_that_an_upstream_opened_without_authority() {
    let idp =
        Federated::start(Flavour::Generic, json!({ "tenant": "north", "authoritative": true }))
            .await;
    let (squatter, owner) = (idp.browser(), idp.browser());
    idp.sign_in_with(&squatter, json!({})).await.code();
    assert_eq!(idp.user(EMAIL).await["mailbox_doubted"], true);
    owner
        .submit(&idp.visit(&owner, "/forgot-password").await, "#send-link", &[("login", EMAIL)])
        .await;
    owner
        .submit(
            &owner.open(&idp.mail().await.link()).await,
            "#set-password",
            &[("password", PASSWORD)],
        )
        .await;
    assert!(!idp.is_signed_in(&squatter).await);
    assert_eq!(
        (idp.rows("identities").await, &idp.user(EMAIL).await["email_verified"]),
        (0, &json!(true))
    );
}

#[tokio::test]
async fn a_user_links_and_unlinks_providers_but_keeps_a_way_in() {
    let idp = Federated::start(Flavour::Generic, json!({})).await;
    let link = async |browser: &Browser| {
        let away = browser.click(&idp.visit(browser, "/account/security").await, "#link-idp").await;
        assert_eq!(away.param("prompt").unwrap(), "login");
        browser.open(&idp.upstream.sign_in(away.location().as_str(), json!({}))).await
    };
    let (pat, sam) = (idp.signed_in(PAT).await, idp.signed_in(SAM).await);
    let security = link(&pat).await;
    assert_eq!(security.text("#providers small"), EMAIL);
    assert_eq!(idp.token(json!({})).await["sub"], idp.user_id(PAT).await);
    assert!(link(&sam).await.has("#identity-taken"));
    let stolen = [("id", &*security.attribute("#providers button", "value"))];
    sam.submit(
        &security,
        "#providers button",
        &[
            stolen[0],
            ("csrf", &idp.visit(&sam, "/account").await.attribute("[name=csrf]", "value")),
        ],
    )
    .await;
    assert_eq!(idp.rows("identities").await, 1);

    idp.apply(r#"policy.sign_in_methods = ["upstream"]"#).await;
    let (browser, elsewhere) = (idp.browser(), idp.browser());
    for browser in [&browser, &elsewhere] {
        idp.sign_in_with(browser, json!({})).await.code();
    }
    let page = idp.visit(&browser, "/account/security").await;
    browser.click(&page, "#providers button").await.assert_refused(409, "only way to sign in");
    assert!(idp.is_signed_in(&elsewhere).await);
    idp.apply(r#"policy.sign_in_methods = ["upstream", "password"]"#).await;
    assert_eq!(
        browser.click(&page, "#providers button").await.text("#news"),
        "The provider is unlinked, and your other sign-ins have ended."
    );
    assert!(!idp.is_signed_in(&elsewhere).await);
}

#[tokio::test]
async fn a_membership_ends_with_its_last_mapped_role() {
    let mappings = json!([{ "group": "g-1", "roles": ["accountant"] }]);
    let fields =
        json!({ "authoritative": true, "role_mappings": mappings, "provision": { "roles": [] } });
    let idp = Federated::start(Flavour::Generic, fields).await;
    let answer = idp.sign_in(json!({ "groups": ["g-1"] })).await;
    let tokens = idp.client("web").redeem(&answer.code()).await.tokens();
    assert!(idp.sign_in(json!({ "groups": [] })).await.has("#no-tenant"));
    assert_eq!(idp.user(EMAIL).await["memberships"], json!([]));
    assert_eq!(idp.client("web").refresh(&tokens.refresh_token).await.status, 400);
}

#[tokio::test]
async fn a_tenants_provider_learns_nothing_of_the_accounts_of_other_tenants() {
    let fields = json!({ "tenant": "north", "authoritative": true, "provision": null });
    let idp = Federated::start(Flavour::Generic, fields).await;
    let mut answers = Vec::new();
    for email in [NOOR, "nobody@example.com"] {
        let page = idp.sign_in(json!({ "email": email })).await;
        answers.push((page.page(), page.text(".lead").replace(email, "")));
    }
    assert_eq!(answers[0], answers[1]);
}

#[tokio::test]
async fn an_account_that_a_stranger_may_hold_is_not_promoted_unawares() {
    let idp = Federated::start(Flavour::Generic, json!({})).await;
    idp.sign_in(json!({})).await.code();
    let route = format!("PATCH /users/{}", idp.user_id(EMAIL).await);
    assert_eq!(
        idp.api(&route, json!({ "instance_admin": true })).await.problem(),
        "409 instance_admin"
    );
    let file =
        json!({ "users": [{ "email": EMAIL, "email_verified": true, "instance_admin": true }] })
            .to_string();
    let refusal = idp.try_apply(&file, false).await.unwrap_err();
    assert!(refusal.contains("users[0].email") && refusal.contains("without proof"), "{refusal}");
    idp.change(&route, json!({ "email_verified": true })).await;
    idp.apply(&file).await;
    assert_eq!(idp.user(EMAIL).await["instance_admin"], true);
}
