//! The hosted login page.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn any_spelling_of_the_email_or_the_username_signs_in() {
    let wardkey = Wardkey::start().await;
    let id = wardkey.user_id(PAT).await;
    wardkey
        .change(&format!("PATCH /users/{id}"), json!({ "email": "Pat.Lee+crm@Bücher.example" }))
        .await;
    for login in
        [" PAT.LEE+CRM@BÜCHER.EXAMPLE ", "pat.lee+crm@xn--bcher-kva.example", "P001", "p001"]
    {
        assert_eq!(wardkey.client("web").sign_in(login, &[]).await.id()["sub"], id, "{login}");
    }
    assert_eq!(
        wardkey
            .api("POST /users", json!({ "email": "pat.lee+crm@bücher.EXAMPLE" }))
            .await
            .problem(),
        "409 email"
    );
}

#[tokio::test]
async fn a_wrong_password_an_unknown_login_and_an_account_without_password_get_one_page() {
    let wardkey = Wardkey::start().await;
    wardkey.change("POST /users", json!({ "email": "new@example.com" })).await;
    wardkey.act_on(SAM, "deactivate").await;
    let browser = wardkey.browser();
    let form = wardkey.client("web").authorize(&browser, &[]).await;
    let mut pages = Vec::new();
    for login in [PAT, SAM, "who@example.com", "new@example.com"] {
        let page = browser.try_password(&form, login, "not the password").await;
        assert_eq!((page.status, page.attribute("#login", "value").as_str()), (401, login));
        pages.push(page.body.replace(login, ""));
    }
    assert!(pages.iter().all(|page| *page == pages[0] && !page.contains("not the password")));
    let deactivated = browser.try_password(&form, SAM, PASSWORD).await;
    assert_eq!(
        (deactivated.status, deactivated.text("#error").contains("deactivated")),
        (403, true)
    );
}

#[tokio::test]
async fn odd_input_is_a_plain_refusal_and_stays_text() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let form = browser.open(&wardkey.url("/login")).await;
    let huge = "x".repeat(20_000);
    for (login, password) in [
        ("", ""),
        (PAT, ""),
        ("pat\0@example.com", "x"),
        ("' OR 1=1 --", "x"),
        ("\"><img src=x>", "x"),
        (&huge, "x"),
        (PAT, &huge),
    ] {
        let page = browser.try_password(&form, login, password).await;
        assert!(page.status == 401 && page.has("#error") && !page.has("main img"), "{page:?}");
    }
}

#[tokio::test]
async fn back_reload_and_a_second_tab_all_have_a_working_form() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let first_tab = web.authorize(&browser, &[("state", "first")]).await;
    let second_tab = web.authorize(&browser, &[("state", "second")]).await;
    let refused = browser.try_password(&first_tab, PAT, "wrong").await;
    let reloaded = browser.open(refused.url.as_str()).await;
    assert_eq!(
        browser.try_password(&reloaded, PAT, PASSWORD).await.param("state").unwrap(),
        "first"
    );
    assert_eq!(
        browser.try_password(&second_tab, PAT, PASSWORD).await.param("state").unwrap(),
        "second"
    );
}

#[tokio::test]
async fn a_flow_that_is_finished_expired_or_another_browsers_leads_back_to_the_application() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let (finished, expired) =
        (web.authorize(&browser, &[]).await, web.authorize(&browser, &[]).await);
    browser.try_password(&finished, PAT, PASSWORD).await.code();
    let sams_chooser = wardkey.browser().sign_in(&web.authorize_url(&[]), SAM).await;
    let mut pages = vec![
        browser.open(finished.url.as_str()).await,
        browser.open(sams_chooser.url.as_str()).await,
    ];
    wardkey.advance(Span::minutes(61));
    pages.push(browser.try_password(&expired, PAT, PASSWORD).await);
    for page in pages {
        assert_eq!(
            (page.status, page.attribute("#action", "href").as_str()),
            (410, "https://app.example.com/")
        );
    }
}

#[tokio::test]
async fn a_waiting_tab_goes_on_after_a_sign_in_in_another_unless_the_account_is_to_be_switched() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let waiting = web.authorize(&browser, &[]).await.url;
    web.sign_in_with(&browser, PAT, &[]).await;
    assert_eq!(browser.open(&format!("{waiting}&switch=1")).await.attribute("#login", "value"), "");
    assert_eq!(web.redeem(&browser.open(waiting.as_str()).await.code()).await.status, 200);
    assert!(browser.open(waiting.as_str()).await.has("#flow-finished"));
}

#[tokio::test]
async fn cancelling_tells_the_application() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let form = wardkey.client("web").authorize(&browser, &[]).await;
    assert_eq!(browser.click(&form, "#cancel").await.redirected_error(), "access_denied");
}

#[tokio::test]
async fn a_forged_form_signs_nobody_in() {
    let wardkey = Wardkey::start().await;
    let (victim, attacker) = (wardkey.browser(), wardkey.browser());
    let (own_form, attackers_form) =
        (victim.open(&wardkey.url("/login")).await, attacker.open(&wardkey.url("/login")).await);
    let credentials = [("login", PAT), ("password", PASSWORD)];
    let token = own_form.attribute("[name=csrf]", "value");
    for request in [
        victim.form(&attackers_form, "#sign-in", &credentials),
        victim.form(&own_form, "#sign-in", &[credentials[0], credentials[1], ("csrf", "")]),
        victim.form(&own_form, "#sign-in", &credentials).header("sec-fetch-site", "same-site"),
        victim.http.post(wardkey.url("/login")).header("origin", "https://evil.example").form(&[
            credentials[0],
            credentials[1],
            ("csrf", &token),
        ]),
    ] {
        let page = request.reply().await;
        assert!(page.status == 403 && page.has("#form-expired"), "{page:?}");
    }
    assert_eq!(wardkey.rows("sessions").await, 0);
}

#[tokio::test]
async fn signing_in_without_an_application_ends_on_the_account_page() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let account = browser.sign_in(&wardkey.url("/"), SAM).await;
    assert_eq!(
        (account.page().as_str(), account.text("#account-email").as_str()),
        ("200 /account", SAM)
    );
    assert!(account.text(".facts").contains("South Harbour Accountant"));
    assert!(browser.click(&account, "#sign-out").await.has("#signed-out"));
    assert_eq!(browser.open(&wardkey.url("/account")).await.page(), "200 /login");
}

#[tokio::test]
async fn names_stay_text_on_every_page() {
    let wardkey = Wardkey::start().await;
    let name = "<img src=x> {{ csrf }} { $a } & \"é\"";
    for (route, field) in [
        ("clients/partner", "client_name"),
        ("tenants/north", "name"),
        ("roles/accountant", "name"),
        ("modules/support", "name"),
    ] {
        wardkey.change(&format!("PATCH /{route}"), json!({ field: name })).await;
    }
    let browser = wardkey.browser();
    let login = wardkey.client("partner").authorize(&browser, &[]).await;
    let chooser = browser.try_password(&login, SAM, PASSWORD).await;
    let consent = browser.click(&chooser, "#tenant-north").await;
    let (account, logout) = (
        browser.open(&wardkey.url("/account")).await,
        browser.open(&wardkey.url("/logout?client_id=partner")).await,
    );
    for page in [login, chooser, consent, account, logout] {
        assert!(page.text("main").contains(name) && !page.has("main img"), "{page:?}");
    }
}

#[tokio::test]
async fn twenty_sign_ins_at_once_succeed_while_a_file_is_applied() {
    let wardkey = Wardkey::start().await;
    let mut requests = Vec::new();
    for _ in 0..20 {
        let browser = wardkey.browser();
        let form = wardkey.client("web").authorize(&browser, &[]).await;
        requests.push(browser.form(&form, "#sign-in", &[("login", PAT), ("password", PASSWORD)]));
    }
    let users: Vec<_> =
        (0..200).map(|n| json!({ "email": format!("user{n}@example.com") })).collect();
    let (file, other_process) =
        (json!({ "users": users }).to_string(), wardkey.another_node().await);
    let (replies, applied) = tokio::join!(all_at_once(requests), other_process.apply(&file));
    assert!(replies.iter().all(|reply| reply.location().path() == "/authorize/resume"));
    assert_eq!(applied.len(), 200);
}

#[tokio::test]
async fn a_tab_whose_first_cookie_was_replaced_by_another_tabs_still_signs_in() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let cookie_lost = wardkey.http.get(web.authorize_url(&[])).reply().await;
    let callback = wardkey.browser().sign_in(cookie_lost.location().as_str(), PAT).await;
    assert_eq!(web.redeem(&callback.code()).await.status, 200);
}
