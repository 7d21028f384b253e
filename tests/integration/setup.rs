use serde_json::json;
use wardkey::clock::Span;
use wardkey::directory::first_admin;

use crate::harness::*;

async fn link(wardkey: &Wardkey) -> Option<String> {
    let route = first_admin::issue_link(&wardkey.app.db, wardkey.app.clock.now()).await.unwrap();
    route.map(|route| wardkey.url(route.expose()))
}

#[tokio::test]
async fn the_link_creates_the_first_admin_with_a_preset_and_then_setup_is_gone() {
    let wardkey = Wardkey::empty().await;
    let (url, browser) = (link(&wardkey).await.unwrap(), wardkey.browser());
    assert_eq!(wardkey.get("/api/v1/public/config").await.ok()["setup_open"], true);
    let form = browser.open(&url).await;
    let fields = [("name", "Ada"), ("email", "Ada@Example.com"), ("password", PASSWORD)];
    let account = browser.submit(&form, "#create-admin", &fields).await;
    assert_eq!(
        (account.page().as_str(), account.text("#account-email").as_str()),
        ("200 /account", ADA)
    );
    assert!(account.has("#open-console"));

    let again = browser.submit(&form, "#create-admin", &fields).await;
    let bare_post = wardkey.http.post(wardkey.url("/setup")).reply().await;
    assert_eq!(
        [
            again.status,
            bare_post.status,
            browser.open(&url).await.status,
            wardkey.get("/setup").await.status
        ],
        [410; 4]
    );
    assert_eq!(link(&wardkey).await, None);
    assert_eq!(wardkey.get("/api/v1/public/config").await.ok()["setup_open"], false);
    assert_eq!(wardkey.read("/roles").await["items"].as_array().unwrap().len(), 5);

    // Before any tenant exists, the admin can already try an application.
    wardkey
        .change(
            "POST /clients",
            json!({ "id": "web", "secret": "web-secret", "redirect_uris": [CALLBACK] }),
        )
        .await;
    let tokens = wardkey.client("web").sign_in(ADA, &[("scope", "openid profile")]).await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.ok()["name"], "Ada");
}

#[tokio::test]
async fn without_a_good_link_nobody_becomes_admin() {
    let wardkey = Wardkey::empty().await;
    let (url, browser) = (link(&wardkey).await.unwrap(), wardkey.browser());
    let form = browser.open(&url).await;
    let guessed = browser
        .submit(
            &form,
            "#create-admin",
            &[("token", "guess"), ("email", ADA), ("password", PASSWORD)],
        )
        .await;
    wardkey.advance(Span::hours(24));
    for page in [guessed, wardkey.get("/setup").await, browser.open(&url).await] {
        assert!(page.status == 403 && page.has("#setup-needs-link"), "{page:?}");
    }
    assert_eq!(wardkey.rows("users").await, 0);
}

#[tokio::test]
async fn a_mistake_shows_the_form_again_with_what_was_typed() {
    let wardkey = Wardkey::empty().await;
    let browser = wardkey.browser();
    let mut form = browser.open(&link(&wardkey).await.unwrap()).await;
    for (email, password, preset, cause) in [
        ("ada", PASSWORD, "standard", "email address"),
        (ADA, "short", "standard", "too short"),
        (ADA, PASSWORD, "other", "no preset"),
    ] {
        form = browser
            .submit(
                &form,
                "#create-admin",
                &[("name", "Ada"), ("email", email), ("password", password), ("preset", preset)],
            )
            .await;
        assert!(form.status == 422 && form.text("#error").contains(cause), "{form:?}");
        assert_eq!(
            [form.attribute("#name", "value"), form.attribute("#email", "value")],
            ["Ada", email]
        );
    }
    assert_eq!(
        browser
            .submit(
                &form,
                "#create-admin",
                &[("email", ADA), ("password", PASSWORD), ("preset", "standard")]
            )
            .await
            .page(),
        "200 /account"
    );
}

#[tokio::test]
async fn links_of_several_nodes_give_one_admin() {
    let wardkey = Wardkey::empty().await;
    let mut requests = Vec::new();
    for n in 0..5 {
        let (browser, email) = (wardkey.browser(), format!("admin{n}@example.com"));
        let form = browser.open(&link(&wardkey).await.unwrap()).await;
        requests.push(browser.form(
            &form,
            "#create-admin",
            &[("email", &email), ("password", PASSWORD)],
        ));
    }
    let mut statuses: Vec<u16> =
        all_at_once(requests).await.iter().map(|reply| reply.status).collect();
    statuses.sort_unstable();
    assert_eq!((statuses, wardkey.rows("users").await), (vec![303, 410, 410, 410, 410], 1));
}
