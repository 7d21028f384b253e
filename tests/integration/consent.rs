use serde_json::json;

use crate::harness::*;

#[tokio::test]
async fn consent_is_asked_once_and_again_only_for_what_is_new() {
    let wardkey = Wardkey::start().await;
    let (partner, browser) = (wardkey.client("partner"), wardkey.browser());
    let page = browser.sign_in(&partner.authorize_url(&[("scope", "openid email")]), PAT).await;
    assert_eq!(
        (page.page().as_str(), page.text("h1").as_str()),
        ("200 /login/consent", "Allow Partner access?")
    );
    assert_eq!(
        page.text("#consent-items"),
        "Know that it is you who signed in See your email address Use support with your permissions"
    );
    assert_eq!(
        browser
            .open(&page.url.as_str().replace("/login/consent", "/authorize/resume"))
            .await
            .page(),
        "200 /login/consent"
    );
    assert_eq!(partner.redeem(&browser.click(&page, "#allow").await.code()).await.status, 200);
    assert_eq!(wardkey.events("consent_given").await.len(), 1);

    assert_eq!(
        partner.tokens_for(&browser, &[("scope", "openid email"), ("prompt", "none")]).await.scope,
        "openid email"
    );
    for more in [("scope", "openid phone"), ("claims", r#"{"userinfo":{"birthdate":null}}"#)] {
        assert_eq!(
            partner.authorize(&browser, &[more, ("prompt", "none")]).await.redirected_error(),
            "consent_required"
        );
    }
}

#[tokio::test]
async fn denying_tells_the_application_and_remembers_nothing() {
    let wardkey = Wardkey::start().await;
    let (partner, browser) = (wardkey.client("partner"), wardkey.browser());
    let page = browser.sign_in(&partner.authorize_url(&[]), PAT).await;
    assert_eq!(browser.click(&page, "#deny").await.redirected_error(), "access_denied");
    assert_eq!(browser.click(&page, "#allow").await.status, 410);
    assert_eq!(
        partner.authorize(&browser, &[("prompt", "none")]).await.redirected_error(),
        "consent_required"
    );
}

#[tokio::test]
async fn an_admins_client_gets_the_page_only_when_it_asks_for_it() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    web.sign_in_with(&browser, PAT, &[]).await;
    let all_scopes = "openid profile email address phone roles offline_access";
    for _ in 0..2 {
        let page = web.authorize(&browser, &[("prompt", "consent"), ("scope", all_scopes)]).await;
        assert!(page.text("#consent-items").contains("after you sign out"));
        assert_eq!(
            web.redeem(&browser.click(&page, "#allow").await.code()).await.tokens().scope,
            all_scopes
        );
    }
}

#[tokio::test]
async fn a_module_that_is_added_later_does_not_reach_a_grant_that_was_consented_to() {
    let wardkey = Wardkey::start().await;
    wardkey
        .change(
            "PATCH /clients/partner",
            json!({ "grant_types": ["authorization_code", "refresh_token"] }),
        )
        .await;
    let (partner, browser) = (wardkey.client("partner"), wardkey.browser());
    let page = browser.sign_in(&partner.authorize_url(&[]), PAT).await;
    let tokens = partner.redeem(&browser.click(&page, "#allow").await.code()).await.tokens();
    wardkey.change("PATCH /clients/partner", json!({ "modules": ["support", "billing"] })).await;
    assert_eq!(
        partner.refresh(&tokens.refresh_token).await.tokens().access()["aud"],
        json!(["https://support.example.com"])
    );
    assert_eq!(partner.authorize(&browser, &[]).await.page(), "200 /login/consent");
}

#[tokio::test]
async fn a_consent_page_does_not_count_for_someone_who_signed_in_after_it_was_shown() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let pats_page = browser
        .sign_in(&wardkey.client("partner").authorize_url(&[("tenant", "north")]), PAT)
        .await;
    browser.sign_in(&wardkey.url("/login"), SAM).await;
    let asked_again = browser.click(&pats_page, "#allow").await;
    assert_eq!(
        (asked_again.page().as_str(), asked_again.text("#account-email").as_str()),
        ("200 /login/consent", SAM)
    );
}

#[tokio::test]
async fn consent_in_one_tenant_does_not_cover_another() {
    let wardkey = Wardkey::start().await;
    let (partner, browser) = (wardkey.client("partner"), wardkey.browser());
    let page = browser.sign_in(&partner.authorize_url(&[("tenant", "north")]), SAM).await;
    assert!(page.text(".lead").starts_with("In North Harbour"));
    browser.click(&page, "#allow").await.code();
    let silently_in =
        async |tenant| partner.authorize(&browser, &[("tenant", tenant), ("prompt", "none")]).await;
    silently_in("north").await.code();
    assert_eq!(silently_in("south").await.redirected_error(), "consent_required");
}

#[tokio::test]
async fn a_consent_page_does_not_count_for_a_tenant_that_was_chosen_after_it_was_shown() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let chooser = browser.sign_in(&wardkey.client("partner").authorize_url(&[]), SAM).await;
    let for_north = browser.click(&chooser, "#tenant-north").await;
    browser.click(&chooser, "#tenant-south").await;
    assert!(
        browser.click(&for_north, "#allow").await.text(".lead").starts_with("In South Harbour")
    );
}
