//! Back-channel and front-channel logout, and sign-ins that a third party starts.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::site::Site;

async fn start() -> (Wardkey, Site) {
    let site = Site::start().await;
    let wardkey = Wardkey::start_with(&site.settings()).await;
    let fields = json!({ "backchannel_logout_uri": site.publish("/logout", 200, "") });
    wardkey.change("PATCH /clients/web", fields.clone()).await;
    wardkey.change("PATCH /clients/suite", fields).await;
    (wardkey, site)
}

/// The server's own worker may have a job in hand.
async fn delivered(wardkey: &Wardkey, site: &Site) -> Vec<String> {
    let in_hand = "SELECT 1 FROM jobs WHERE kind = 'backchannel_logout' AND last_error IS NULL";
    wardkey.run_due_jobs().await;
    while wardkey::db::query(in_hand).exists(&mut wardkey.app.db.reader()).await.unwrap() {
        wardkey.run_due_jobs().await;
    }
    site.take_logout_tokens()
}

#[tokio::test]
async fn each_way_of_signing_out_tells_the_clients_of_that_session_alone() {
    let (wardkey, site) = start().await;
    wardkey.change("PATCH /clients/web", json!({ "subject_type": "pairwise" })).await;
    let (web, pat) = (wardkey.client("web"), wardkey.user_id(PAT).await);
    for way in ["", "POST /users/{}/logout", "POST /logout", "DELETE /users/{}"] {
        let browser = wardkey.browser();
        let tokens = web.sign_in_with(&browser, PAT, &[]).await;
        web.tokens_for(&browser, &[]).await;
        match way {
            "" => drop(
                wardkey
                    .visit(&browser, &format!("/logout?id_token_hint={}", tokens.id_token))
                    .await,
            ),
            _ => drop(wardkey.change(&way.replace("{}", &pat), Value::Null).await),
        }
        let [token] = &delivered(&wardkey, &site).await[..] else { panic!("{way}") };
        assert_eq!(header_of(token)["typ"], "logout+jwt");
        let (claims, id) = (wardkey.verified(token).await, tokens.id());
        let expected = json!({
            "iss": ISSUER, "aud": "web", "sub": id["sub"], "sid": id["sid"], "jti": claims["jti"],
            "iat": id["iat"], "exp": id["iat"].as_i64().unwrap() + 120,
            "events": { "http://schemas.openid.net/event/backchannel-logout": {} },
        });
        assert_eq!(claims, expected, "{way}");
    }
}

#[tokio::test]
async fn a_client_that_is_down_is_told_later_with_a_new_token() {
    let (wardkey, site) = start().await;
    site.publish("/logout", 503, "");
    wardkey.client("web").sign_in(PAT, &[]).await;
    wardkey.act_on(PAT, "deactivate").await;
    let first = claims_of(&delivered(&wardkey, &site).await[0]);
    site.publish("/logout", 204, "");
    wardkey.advance(Span::minutes(5));
    let mut later = Vec::new();
    while later.is_empty() {
        later = delivered(&wardkey, &site).await;
    }
    let later = claims_of(&later[0]);
    assert_eq!(later["sid"], first["sid"]);
    assert_eq!(later["iat"].as_i64().unwrap(), first["iat"].as_i64().unwrap() + 300);
}

#[tokio::test]
async fn the_browser_loads_the_logout_pages_of_its_sessions_clients_before_it_goes_on() {
    let wardkey = Wardkey::start().await;
    for id in ["web", "suite"] {
        let fields =
            json!({ "frontchannel_logout_uri": format!("https://app.example.com/out?of={id}") });
        wardkey.change(&format!("PATCH /clients/{id}"), fields).await;
    }
    let browser = wardkey.browser();
    let tokens = wardkey.client("web").sign_in_with(&browser, PAT, &[]).await;
    let bye = "https://app.example.com/bye";
    let logout =
        format!("/logout?id_token_hint={}&post_logout_redirect_uri={bye}&state=s", tokens.id_token);
    let page = wardkey.visit(&browser, &logout).await;
    let sid = tokens.id()["sid"].as_str().unwrap().to_owned();
    let frame =
        format!("https://app.example.com/out?of=web&iss=http%3A%2F%2Fid.localhost&sid={sid}");
    assert_eq!(page.attributes("iframe", "src"), [frame]);
    assert!(
        page.header("content-security-policy").contains("; frame-src https://app.example.com;")
    );
    assert_eq!(page.attribute("#action", "href"), format!("{bye}?state=s"));
    assert!(!wardkey.is_signed_in(&browser).await);
    for uri in ["https://other.example.com/out", "https://app.example.com;script-src/"] {
        let reply =
            wardkey.api("PATCH /clients/web", json!({ "frontchannel_logout_uri": uri })).await;
        assert_eq!(reply.problem(), "422 frontchannel_logout_uri");
    }
}

#[tokio::test]
async fn a_portal_starts_a_sign_in_at_the_clients_own_address() {
    let wardkey = Wardkey::start().await;
    let begin =
        async |query: &str| wardkey.get(&format!("/initiate-login?client_id=web{query}")).await;
    assert_eq!(begin("").await.status, 400);
    let start = "https://app.example.com/start";
    wardkey.change("PATCH /clients/web", json!({ "initiate_login_uri": start })).await;
    let reply = begin("&login_hint=P001&target_link_uri=https://app.example.com/a").await;
    assert!(reply.location().as_str().starts_with(start));
    let sent = ["iss", "login_hint", "target_link_uri"].map(|name| reply.param(name).unwrap());
    assert_eq!(sent, [ISSUER, "P001", "https://app.example.com/a"]);
    assert_eq!(begin("&target_link_uri=https://other.example.com/").await.status, 400);
    let browser = wardkey.browser();
    wardkey.client("web").sign_in_with(&browser, PAT, &[]).await;
    let page = wardkey.visit(&browser, "/account/applications").await;
    assert!(page.attribute("#application-web a", "href").starts_with(&format!("{start}?iss=")));
}
