//! Who may restore, and the console's pages.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn the_console_restores_only_just_after_a_second_factor() {
    let wardkey = Wardkey::start().await;
    let (browser, id) = (wardkey.signed_in(ADA).await, wardkey.back_up().await);
    let route = format!("/admin/backups/{id}/restore");
    let enrolment = wardkey.visit(&browser, &route).await.text("#reason");
    assert!(enrolment.starts_with("Wardkey requires a stronger sign-in"), "{enrolment}");
    let totp = TotpApp::add(&wardkey, &browser).await;
    let form = wardkey.visit(&browser, &route).await;
    wardkey.erase(PAT).await;

    wardkey.advance(Span::minutes(11));
    let asked = browser.submit(&form, "#restore", &[("confirm", &id)]).await;
    assert_eq!(asked.page(), "200 /login");
    let asked = browser.try_password(&asked, ADA, PASSWORD).await;
    let form = totp.answer(&wardkey, &browser, &asked).await;
    assert_eq!(form.page(), format!("200 {route}"));
    assert_eq!(browser.click(&form, "#restore").await.status, 422, "the box is not ticked");
    assert!(wardkey.events("backup_restored").await.is_empty());

    let report = browser.submit(&form, "#restore", &[("confirm", &id)]).await;
    assert_eq!(report.text("#users"), format!("{PAT} Had no account"));
    assert_eq!(wardkey.visit(&browser, "/admin/backups").await.page(), "200 /login");
}

#[tokio::test]
async fn neither_a_token_nor_a_new_key_gets_a_session_around_the_second_factor() {
    let wardkey = Wardkey::start().await;
    let (browser, suite) = (wardkey.signed_in(ADA).await, wardkey.client("suite"));
    let token = async || suite.tokens_for(&browser, &[("tenant", "north")]).await.access_token;
    let (_, key) = wardkey.create("/api-keys", json!({ "name": "made remotely" })).await;
    let (key, id) = (key["secret"].as_str().unwrap(), wardkey.back_up().await);
    let status = async |token: &str| {
        wardkey.try_restore(token, &id, json!({ "tenant": "south" })).await.status
    };

    assert_eq!([status(&token().await).await, status(key).await], [403, 403]);
    TotpApp::add(&wardkey, &browser).await;
    assert_eq!(status(&token().await).await, 200);
    wardkey.advance(Span::minutes(11));
    assert_eq!(status(&token().await).await, 403);
    wardkey.advance(Span::days(1));
    assert_eq!(status(key).await, 200);
}

#[tokio::test]
async fn a_tenants_admin_reaches_no_backup() {
    let wardkey = Wardkey::start().await;
    let (owner, id) =
        (wardkey.person("olu", holding("north", "owner")).await, wardkey.back_up().await);
    let refused = wardkey.try_restore(&owner.token, &id, json!({ "tenant": "north" })).await;
    assert_eq!(refused.status, 403);
    assert_eq!(owner.status(&format!("GET /backups/{id}/archive"), Value::Null).await, 403);
    let browser = wardkey.signed_in("olu@example.com").await;
    assert_eq!(wardkey.visit(&browser, &format!("/admin/backups/{id}/restore")).await.status, 403);
    let csrf = wardkey.visit(&browser, "/account").await.attribute("[name=csrf]", "value");
    assert_eq!(upload(&wardkey, &browser, &csrf, &wardkey.archive(&id).await).await.status, 403);
}

async fn upload(wardkey: &Wardkey, browser: &Browser, csrf: &str, file: &[u8]) -> Reply {
    let head = |name| format!("--part\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n");
    let start = format!("{}{csrf}\r\n{}", head("csrf"), head("file"));
    let request = browser.http.post(wardkey.url("/admin/backups/upload")).header("origin", ISSUER);
    let request = request.header("content-type", "multipart/form-data; boundary=part");
    browser.follow(request.body([start.as_bytes(), file, b"\r\n--part--\r\n"].concat())).await
}

#[tokio::test]
async fn an_upload_needs_the_forms_token_and_a_sound_archive() {
    let wardkey = Wardkey::start().await;
    let (browser, archive) =
        (wardkey.signed_in(ADA).await, wardkey.archive(&wardkey.back_up().await).await);
    let csrf = wardkey.visit(&browser, "/admin/backups").await.attribute("[name=csrf]", "value");
    assert_eq!(upload(&wardkey, &browser, "forged", &archive).await.status, 403);
    let cut = upload(&wardkey, &browser, &csrf, &archive[..500]).await;
    assert_eq!(cut.text("#error-detail"), "the archive is damaged or incomplete");
    assert_eq!(wardkey.backup_kinds().await, ["manual"]);
    let list = upload(&wardkey, &browser, &csrf, &archive).await;
    assert!(list.text("#backups").contains("Uploaded"), "{list:?}");
}
