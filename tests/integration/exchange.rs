//! Token exchange.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

const GRANT: &str = "urn:ietf:params:oauth:grant-type:token-exchange";
const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";
const SUPPORT: (&str, &str) = ("resource", "https://support.example.com");

async fn start() -> Wardkey {
    let wardkey = Wardkey::start().await;
    let modules = ["billing", "support", "iam"];
    let client = json!({ "id": "relay", "secret": "relay-secret", "grant_types": [GRANT], "modules": modules });
    wardkey.change("POST /clients", client).await;
    wardkey
}

async fn trade(wardkey: &Wardkey, token: &str, more: &[(&str, &str)]) -> Reply {
    let fields =
        [("grant_type", GRANT), ("subject_token_type", ACCESS_TOKEN), ("subject_token", token)];
    wardkey.client("relay").post("/token", &[&fields, more].concat()).await
}

#[tokio::test]
async fn the_new_token_is_the_same_users_in_the_same_tenant_and_names_the_actor() {
    let wardkey = start().await;
    let first =
        wardkey.client("web").sign_in(SAM, &[("tenant", "south"), ("scope", "openid email")]).await;
    wardkey.advance(Span::minutes(4));
    let reply = trade(&wardkey, &first.access_token, &[SUPPORT, ("scope", "email")]).await;
    let (answer, new, old) = (reply.ok(), reply.tokens().access(), first.access());
    assert_eq!(
        [&answer["issued_token_type"], &answer["refresh_token"]],
        [&json!(ACCESS_TOKEN), &Value::Null]
    );
    for same in ["sub", "tenant", "roles", "gid", "sid", "exp", "acr"] {
        assert_eq!(new[same], old[same], "{same}");
    }
    assert_eq!(
        json!([new["aud"], new["permissions"], new["scope"], new["client_id"], new["act"]]),
        json!([[SUPPORT.1], ["tickets.view:team"], "email", "relay", { "sub": "relay" }])
    );
    let mut token = reply.tokens().access_token;
    for _ in 0..3 {
        token = trade(&wardkey, &token, &[("audience", "billing")]).await.tokens().access_token;
    }
    assert_eq!(claims_of(&token)["act"]["act"]["act"]["act"], json!({ "sub": "relay" }));
    assert_eq!(claims_of(&token)["permissions"], json!(["invoices.view"]));
    assert_eq!(trade(&wardkey, &token, &[SUPPORT]).await.oauth_error(), "400 invalid_request");
}

#[tokio::test]
async fn a_trade_gives_nothing_more() {
    let wardkey = start().await;
    let first = wardkey.client("web").sign_in(ADA, &[("tenant", "north")]).await;
    for (more, error) in [
        (&[("audience", "iam")][..], "invalid_target"),
        (&[("resource", ISSUER)], "invalid_target"),
        (&[], "invalid_target"),
        (&[SUPPORT, ("scope", "openid email")], "invalid_scope"),
        (&[SUPPORT, ("tenant", "south")], "invalid_request"),
        (&[SUPPORT, ("actor_token", "a")], "invalid_request"),
        (
            &[SUPPORT, ("requested_token_type", "urn:ietf:params:oauth:token-type:refresh_token")],
            "invalid_request",
        ),
    ] {
        assert_eq!(
            trade(&wardkey, &first.access_token, more).await.oauth_error(),
            format!("400 {error}"),
            "{more:?}"
        );
    }
    let of_machine = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    let for_no_module = wardkey.client("spa").sign_in(PAT, &[]).await.access_token;
    for token in [&of_machine, &for_no_module, &first.id_token, &first.refresh_token] {
        assert_eq!(trade(&wardkey, token, &[SUPPORT]).await.oauth_error(), "400 invalid_request");
    }
    let public = wardkey.api("PATCH /clients/spa", json!({ "grant_types": [GRANT] })).await;
    assert_eq!(public.problem(), "422 grant_types");
}

#[tokio::test]
async fn whatever_revokes_the_first_token_revokes_those_that_came_of_it() {
    let wardkey = start().await;
    let (web, relay) = (wardkey.client("web"), wardkey.client("relay"));
    for cause in ["access token", "refresh token", "sign-out", "module", "client"] {
        let first = web.sign_in(PAT, &[]).await;
        let second = trade(&wardkey, &first.access_token, &[SUPPORT]).await.tokens().access_token;
        let third = trade(&wardkey, &second, &[SUPPORT]).await.tokens().access_token;
        assert_eq!(relay.introspect(&third).await["active"], true, "{cause}");
        match cause {
            "access token" => drop(web.post("/revoke", &[("token", &first.access_token)]).await),
            "refresh token" => drop(web.post("/revoke", &[("token", &first.refresh_token)]).await),
            "sign-out" => drop(wardkey.act_on(PAT, "logout").await),
            "module" => drop(
                wardkey
                    .change("PATCH /modules/billing", json!({ "audience": "urn:billing" }))
                    .await,
            ),
            _ => drop(wardkey.change("PATCH /clients/web", json!({ "disabled": true })).await),
        }
        for token in [&second, &third] {
            assert_eq!(relay.introspect(token).await["active"], false, "{cause}");
        }
    }
}

#[tokio::test]
async fn a_trade_gets_past_neither_consent_nor_a_key() {
    let wardkey = start().await;
    let (partner, browser) = (wardkey.client("partner"), wardkey.signed_in(PAT).await);
    let code = browser.click(&partner.authorize(&browser, &[]).await, "#allow").await.code();
    let first = partner.redeem(&code).await.tokens().access_token;
    let second = trade(&wardkey, &first, &[SUPPORT]).await.tokens().access_token;
    let web = wardkey.client("web");
    let redemption = web.redemption(&web.authorize(&browser, &[]).await.code(), &[]);
    let bound = Signer::es256().prove(&wardkey, redemption).reply().await.tokens().access_token;
    for token in [&first, &second, &bound] {
        let reply = trade(&wardkey, token, &[("audience", "billing")]).await;
        assert_eq!(reply.oauth_error(), "400 invalid_target");
    }
    assert_eq!(trade(&wardkey, &bound, &[SUPPORT]).await.ok()["token_type"], "Bearer");
}
