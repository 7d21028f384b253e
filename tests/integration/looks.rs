//! Languages and branding.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use crate::harness::*;

const SVG: &str = r#"<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>"#;
const PNG: &[u8] = b"\x89PNG\r\n\x1a\n and so on";

/// Each message's id, with the variables and other messages that it uses.
fn messages(language: &str) -> BTreeMap<String, BTreeSet<String>> {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/templates/locales"));
    let text: String = (files.unwrap().map(Result::unwrap))
        .filter(|file| file.file_name().to_string_lossy().starts_with(language))
        .map(|file| std::fs::read_to_string(file.path()).unwrap())
        .collect();
    let (mut messages, mut id) = (BTreeMap::new(), String::new());
    for line in text.lines() {
        if let Some((name, _)) =
            line.split_once(" =").filter(|_| line.starts_with(char::is_alphabetic))
        {
            id = name.to_owned();
            assert!(messages.insert(id.clone(), BTreeSet::new()).is_none(), "{id} is there twice");
        }
        for used in line.split("{ ").skip(1).filter_map(|rest| rest.split(' ').next()) {
            messages.get_mut(&id).unwrap().insert(used.to_owned());
        }
    }
    messages
}

#[test]
fn french_has_every_message_with_the_same_variables() {
    let (english, french) = (messages("en"), messages("fr"));
    assert!(english.len() > 400);
    assert_eq!(english.keys().collect::<Vec<_>>(), french.keys().collect::<Vec<_>>());
    for (id, used) in english {
        assert_eq!(used, french[&id], "{id}");
    }
}

#[tokio::test]
async fn the_language_is_the_picked_one_else_the_applications_the_users_the_browsers_the_default() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let language = |page: &Reply| page.attribute("html", "lang");
    let asking = async |route: &str, accepted| {
        browser
            .follow(browser.http.get(wardkey.url(route)).header("accept-language", accepted))
            .await
    };
    assert_eq!(language(&asking("/login", "de").await), "en");
    let french = asking("/login", "de, fr-CH;q=0.9, en;q=0.8").await;
    assert_eq!(
        [french.text("h1"), french.header("content-language").to_owned()],
        ["Se connecter", "fr"]
    );

    let login = web.authorize(&browser, &[("ui_locales", "de fr")]).await;
    assert_eq!(language(&browser.try_password(&login, PAT, "wrong").await), "fr");
    browser.try_password(&login, PAT, PASSWORD).await.code();
    wardkey.apply("policy.default_language = 'fr'").await;
    assert_eq!(language(&asking("/account", "de").await), "fr");
    wardkey.edit_user(PAT, json!({ "locale": "en-AU" })).await;
    let account = asking("/account", "fr").await;
    assert_eq!(language(&account), "en");
    browser.follow_link(&account, "#language-fr").await;
    assert_eq!(
        language(&web.authorize(&browser, &[("ui_locales", "en"), ("prompt", "login")]).await),
        "fr"
    );
}

#[tokio::test]
async fn a_tenants_branding_goes_over_the_instances_on_pages_and_in_its_invitations() {
    let posted = Posted::start().await;
    std::fs::write(posted.storage.folder.path().join("logo.gif"), PNG).unwrap();
    let file = r##"
        branding = { name = "Harbour <ID>", logo = { file = "logo.gif" }, accent_color = "#FD0" }
        tenants = [{ id = "south", branding = { name = "South", background_color = "#123456" } }]
    "##;
    posted.apply(file).await;
    assert!(posted.apply(file).await.is_empty());
    let (web, browser) = (posted.client("web"), posted.browser());
    let (plain, south) =
        (web.authorize(&browser, &[]).await, web.authorize(&browser, &[("tenant", "south")]).await);
    assert_eq!([plain.text("#brand-name"), south.text("#brand-name")], ["Harbour <ID>", "South"]);
    assert!(south.text("style").contains("#123456") && !plain.text("style").contains("#123456"));
    assert!(
        south.text("style").contains("--accent")
            && south.header("content-security-policy").contains("'sha256-")
    );
    assert_eq!(south.attribute("#logo", "src"), plain.attribute("[rel=icon]", "href"));
    let logo = posted.get(&plain.attribute("#logo", "src")).await;
    assert_eq!(logo.header("content-type"), "image/png", "known by content");

    posted
        .change(
            "POST /tenants/south/invitations",
            json!({ "email": "kim@example.com", "roles": [] }),
        )
        .await;
    let invitation = posted.mail().await;
    assert!(invitation.header("From").contains("South") && invitation.html.contains("images"));
    assert_eq!(browser.open(&invitation.link()).await.text("#brand-name"), "South");
    posted.reset_link(SAM).await;
    assert_eq!(posted.mail().await.subject, "Reset your Harbour <ID> password");
}

#[tokio::test]
async fn an_image_or_colour_is_only_that() {
    let wardkey = Wardkey::start().await;
    let saved = wardkey
        .change("PATCH /branding", json!({ "favicon": format!("data:image/svg+xml,{SVG}") }))
        .await;
    let route = saved["favicon"].as_str().unwrap();
    let image = wardkey.get(route).await;
    assert!(image.body == SVG && image.header("content-security-policy").contains("sandbox"));
    let huge = wardkey::branding::images::data_uri(&[PNG, &[0; 512 * 1024]].concat());
    for (field, value) in [
        ("logo", "data:image/png,<html><script>"),
        ("logo", "https://example.com/logo.png"),
        ("background_image", "/images/x)}body{display:none"),
        ("background_image", &huge),
        ("accent_color", "red;}*{display:none"),
    ] {
        assert_eq!(
            wardkey.api("PATCH /branding", json!({ field: value })).await.problem(),
            format!("422 {field}")
        );
    }
    let missing =
        wardkey.try_apply("[branding]\nlogo = { file = 'gone.png' }", false).await.unwrap_err();
    assert!(missing.contains("line 2: branding.logo: cannot read"), "{missing}");
    wardkey.change("PATCH /branding", json!({ "favicon": null })).await;
    assert_eq!(wardkey.get(route).await.status, 404);
}
