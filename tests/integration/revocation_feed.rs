//! The revocation feed, as documents and as a verifier acts on it.

use std::time::Duration;

use serde_json::{Value, json};
use wardkey::audit::{Actor, Caller};
use wardkey::clock::Span;
use wardkey::crypto::Digest;
use wardkey::directory;
use wardkey::revocation::{self, MAX_ENTRIES, Subject};
use wardkey_verifier::{Builder, Verifier};

use crate::harness::*;

fn billing(wardkey: &Wardkey) -> Builder {
    let clock = wardkey.app.clock.clone();
    Verifier::builder(ISSUER, "https://billing.example.com")
        .http_client(wardkey.http.clone())
        .clock(move || clock.now().to_system())
        .follow(false)
}

async fn verdict(verifier: &Verifier, token: &str) -> &'static str {
    verifier.verify(token).await.map_or_else(|error| error.reason(), |_| "ok")
}

async fn feed(wardkey: &Wardkey, query: &str) -> Value {
    claims_of(&wardkey.get(&format!("/revocations{query}")).await.body)
}

fn digest(subject: &str) -> String {
    Digest::of(subject).as_ref()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}

async fn until(mut is_so: impl AsyncFnMut() -> bool) {
    let looking = async {
        while !is_so().await {
            tokio::task::yield_now().await;
        }
    };
    tokio::time::timeout(Duration::from_secs(20), looking).await.expect("it did not come to pass");
}

#[tokio::test]
async fn every_way_to_lose_access_reaches_a_verifier_and_spares_the_others() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    let verifier = billing(&wardkey).build().unwrap();
    let bystander = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    let web = wardkey.client("web");
    for way in [
        "deactivate",
        "forced-sign-out",
        "logout",
        "password-reset",
        "refresh-reuse",
        "revoke-refresh",
        "revoke-access",
        "other-role",
        "other-team",
        "earlier-end",
        "removal",
        "narrowed-role",
        "narrowed-override",
        "disabled-client",
    ] {
        let (role, wide, narrow) =
            (format!("/roles/{way}"), ["invoices.view", "invoices.send"], ["invoices.view"]);
        wardkey.change("POST /roles", json!({ "id": way, "level": 5, "permissions": wide })).await;
        let email = wardkey.with_password(way, holding("north", way)).await;
        let browser = wardkey.browser();
        let tokens = web.sign_in_with(&browser, &email, &[]).await;
        let membership = format!("/tenants/north/members/{}", wardkey.user_id(&email).await);
        let put = async |body| drop(wardkey.change(&format!("PUT {membership}"), body).await);
        let patch =
            async |route: &str, body| drop(wardkey.change(&format!("PATCH {route}"), body).await);
        assert_eq!(verdict(&verifier, &tokens.access_token).await, "ok", "{way}");
        match way {
            "deactivate" => drop(wardkey.act_on(&email, "deactivate").await),
            "forced-sign-out" => drop(wardkey.act_on(&email, "logout").await),
            "logout" => drop(
                wardkey
                    .visit(&browser, &format!("/logout?id_token_hint={}", tokens.id_token))
                    .await,
            ),
            "password-reset" => drop(
                wardkey
                    .browser()
                    .set_password(&wardkey.reset_link(&email).await, NEW_PASSWORD)
                    .await,
            ),
            "refresh-reuse" => {
                web.refresh(&tokens.refresh_token).await.ok();
                wardkey.advance(Span::seconds(11));
                web.refresh(&tokens.refresh_token).await;
            }
            "revoke-refresh" => {
                drop(web.post("/revoke", &[("token", &tokens.refresh_token)]).await)
            }
            "revoke-access" => drop(web.post("/revoke", &[("token", &tokens.access_token)]).await),
            "other-role" => put(json!({ "roles": ["accountant"] })).await,
            "other-team" => put(json!({ "roles": [way], "teams": ["quay"] })).await,
            "earlier-end" => put(
                json!({ "roles": [way], "ends_at": wardkey.app.clock.now() + Span::minutes(5) }),
            )
            .await,
            "removal" => drop(wardkey.change(&format!("DELETE {membership}"), Value::Null).await),
            "narrowed-role" => patch(&role, json!({ "permissions": narrow })).await,
            "narrowed-override" => {
                patch(
                    "/tenants/north",
                    json!({ "overrides": { way: { "revoke": ["invoices.send"] } } }),
                )
                .await
            }
            _ => patch("/clients/web", json!({ "disabled": true })).await,
        }
        wardkey.advance(Span::seconds(1));
        assert_eq!(verdict(&verifier, &tokens.access_token).await, "revoked", "{way}");
        assert_eq!(
            verdict(&billing(&wardkey).build().unwrap(), &tokens.access_token).await,
            "revoked",
            "{way}"
        );
        assert_eq!(verdict(&verifier, &bystander).await, "ok", "{way}");
    }
}

#[tokio::test]
async fn tokens_of_the_same_instant_as_a_change_are_told_apart() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let before = web.sign_in(PAT, &[]).await;
    wardkey.client("web").sign_in(SAM, &[("tenant", "north")]).await;
    let since = feed(&wardkey, "").await["rev"].clone();
    wardkey.change("PATCH /roles/accountant", json!({ "permissions": ["invoices.view"] })).await;
    let after = web.refresh(&before.refresh_token).await.tokens();
    assert_eq!(before.access()["iat"], after.access()["iat"]);

    let verifier = billing(&wardkey).build().unwrap();
    assert_eq!(verdict(&verifier, &before.access_token).await, "revoked");
    assert_eq!(
        verifier.verify(&after.access_token).await.unwrap().claims().permissions,
        ["invoices.view"]
    );
    // However many hold the role.
    let news = feed(&wardkey, &format!("?since={since}")).await;
    assert_eq!(news["entries"], json!({ digest("role:accountant"): after.access()["rev"] }));
}

#[tokio::test]
async fn the_document_is_signed_dated_cacheable_and_names_nobody() {
    let wardkey = Wardkey::start().await;
    let discovery = wardkey.get("/.well-known/openid-configuration").await.ok();
    assert_eq!(discovery["revocation_feed_uri"], wardkey.url("/revocations"));
    let before = feed(&wardkey, "").await["rev"].as_i64().unwrap();
    wardkey.act_on(PAT, "logout").await;
    let reply = wardkey.get(&format!("/revocations?since={before}")).await;
    assert_eq!(
        [reply.header("content-type"), reply.header("cache-control")],
        ["application/jwt", "public, max-age=1"]
    );
    assert_eq!(header_of(&reply.body)["typ"], "revocations+jwt");
    let (now, rev, entry) = (
        wardkey.app.clock.now().as_secs(),
        before + 1,
        digest(&format!("user:{}", wardkey.user_id(PAT).await)),
    );
    let until = claims_of(&reply.body)["until"].as_i64().unwrap();
    assert!((now + 630..now + 700).contains(&until), "past the last token and the largest leeway");
    assert_eq!(
        claims_of(&reply.body),
        json!({ "iss": ISSUER, "iat": now, "since": before, "rev": rev, "floor": 0, "until": until, "entries": { &entry: rev } })
    );
    assert_eq!(wardkey.userinfo(&reply.body).await.status, 401);

    assert_eq!(feed(&wardkey, &format!("?since={rev}")).await["entries"], json!({}));
    // A revision of another database is answered at once, with everything.
    let whole = feed(&wardkey, "?since=99999&wait=25").await;
    assert_eq!((&whole["since"], &whole["entries"][&entry]), (&json!(0), &json!(rev)));
    wardkey.advance(Span::seconds(until - now + 1));
    let later = feed(&wardkey, "").await;
    assert_eq!((&later["iat"], &later["entries"]), (&json!(until + 1), &json!({})));
    for query in
        ["since=-1", "since=x", "wait=1.5", "since=1&since=2", "since=99999999999999999999"]
    {
        assert_eq!(
            wardkey.get(&format!("/revocations?{query}")).await.oauth_error(),
            "400 invalid_request"
        );
    }
}

#[tokio::test]
async fn a_long_poll_brings_a_change_from_any_node_though_no_time_passes() {
    let wardkey = Wardkey::start().await;
    let (other, verifier) =
        (wardkey.another_node().await, billing(&wardkey).follow(true).build().unwrap());
    for node in [&wardkey, &other] {
        let token = wardkey.client("web").sign_in(PAT, &[]).await.access_token;
        assert_eq!(verdict(&verifier, &token).await, "ok");
        until(async || wardkey.app.feed.waiting() == 1).await;
        node.act_on(PAT, "logout").await;
        until(async || verdict(&verifier, &token).await == "revoked").await;
    }
    drop(verifier);
    until(async || wardkey.app.feed.waiting() == 0).await;
}

#[tokio::test]
async fn a_shutdown_answers_long_polls_and_verifiers_go_on_for_their_staleness() {
    let mut wardkey = Wardkey::start().await;
    let token = wardkey.client("web").sign_in(PAT, &[]).await.access_token;
    let [closed, open] =
        [false, true].map(|open| billing(&wardkey).fail_open(open).build().unwrap());
    let verdicts = async || [verdict(&closed, &token).await, verdict(&open, &token).await];
    assert_eq!(verdicts().await, ["ok", "ok"]);

    let route = format!("/revocations?since={}&wait=25", feed(&wardkey, "").await["rev"]);
    let (reply, ()) = tokio::join!(wardkey.get(&route), async {
        until(async || wardkey.app.feed.waiting() == 1).await;
        wardkey.stop.cancel();
    });
    assert_eq!((reply.status, reply.header("cache-control")), (200, "no-store"));
    (&mut wardkey.serving).await.unwrap();
    wardkey.advance(Span::seconds(299));
    assert_eq!(verdicts().await, ["ok", "ok"]);
    wardkey.advance(Span::seconds(2));
    assert_eq!(verdicts().await, ["unavailable", "ok"]);
}

#[tokio::test]
async fn signing_everyone_out_is_one_number() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let tokens = web.sign_in_with(&browser, PAT, &[("scope", "openid offline_access")]).await;
    let since = feed(&wardkey, "").await["rev"].as_i64().unwrap();
    assert_eq!(wardkey.change("POST /logout", Value::Null).await, json!({ "sessions": 1 }));
    let news = feed(&wardkey, &format!("?since={since}")).await;
    assert_eq!((&news["floor"], &news["entries"]), (&json!(since + 1), &json!({})));
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert!(!wardkey.is_signed_in(&browser).await);
    let verifier = billing(&wardkey).build().unwrap();
    assert_eq!(verdict(&verifier, &tokens.access_token).await, "revoked");
    assert_eq!(verdict(&verifier, &web.sign_in(PAT, &[]).await.access_token).await, "ok");
}

#[tokio::test]
async fn a_long_list_folds_into_wider_entries_and_then_the_floor_and_no_token_comes_back() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let revoke = async |subjects: Vec<Subject<'_>>| {
        let mut change = wardkey.app.begin(&Caller::local(Actor::CommandLine)).await.unwrap();
        for subject in subjects {
            revocation::revoke(&mut change, subject).await.unwrap();
        }
        change.note_recorded();
        directory::commit(change).await.unwrap();
    };
    let dismissed = web.sign_in(PAT, &[]).await.access_token;
    wardkey.act_on(PAT, "deactivate").await;
    let [north, south] = [
        web.sign_in(SAM, &[("tenant", "north")]).await,
        web.sign_in(SAM, &[("tenant", "south")]).await,
    ];
    let verdicts = async || {
        let verifier = billing(&wardkey).build().unwrap();
        let mut verdicts = Vec::new();
        for token in [&dismissed, &north.access_token, &south.access_token] {
            verdicts.push(verdict(&verifier, token).await);
            assert_eq!(web.introspect(token).await["active"], verdicts.last() == Some(&"ok"));
        }
        verdicts
    };
    let ids: Vec<String> = (0..=MAX_ENTRIES).map(|number| number.to_string()).collect();

    revoke(ids.iter().map(|member| Subject::Membership { tenant: "south", member }).collect())
        .await;
    assert!(wardkey.get("/revocations").await.body.len() < 1000);
    assert_eq!(verdicts().await, ["revoked", "ok", "revoked"]);

    let since = feed(&wardkey, "").await["rev"].clone();
    revoke(ids[..300].iter().map(|id| Subject::User(id)).collect()).await;
    assert_eq!(
        feed(&wardkey, &format!("?since={since}")).await["since"],
        0,
        "too far behind to catch up"
    );
    revoke(ids[300..].iter().map(|id| Subject::User(id)).collect()).await;
    assert!(wardkey.get("/revocations").await.body.len() < 1000);
    assert_eq!(verdicts().await, ["revoked"; 3]);
    let renewed = web.refresh(&north.refresh_token).await.tokens().access_token;
    assert_eq!(verdict(&billing(&wardkey).build().unwrap(), &renewed).await, "ok");
}

#[tokio::test]
async fn a_verifier_follows_the_replacement_of_leaked_keys() {
    let wardkey = Wardkey::start().await;
    let (verifier, export) = (billing(&wardkey).build().unwrap(), wardkey.client("export"));
    let old = export.own_token(&[]).await.tokens().access_token;
    assert_eq!(verdict(&verifier, &old).await, "ok");
    wardkey.change("POST /keys/rotate", json!({ "revoke_old": true })).await;
    wardkey.advance(Span::seconds(1));
    assert_eq!(verdict(&verifier, &old).await, "unknown_key");
    assert_eq!(verdict(&verifier, &export.own_token(&[]).await.tokens().access_token).await, "ok");
}
