//! Requests that meet a change halfway. Most of these can only go wrong on PostgreSQL.

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use wardkey::audit::{Actor, Caller};
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn removing_a_user_or_a_client_succeeds_amid_authorizations() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    for round in 0..9 {
        wardkey.apply(DIRECTORY).await;
        wardkey.act_on(PAT, "activate").await;
        let (browser, pat) = (wardkey.browser(), wardkey.user_id(PAT).await);
        web.sign_in_with(&browser, PAT, &[]).await;
        let removals = [
            format!("POST /users/{pat}/deactivate"),
            format!("DELETE /users/{pat}"),
            "DELETE /clients/web".to_owned(),
        ];
        let removal = &removals[round % 3];

        let authorize_until_refused = async || {
            loop {
                let reply = web.authorize(&browser, &[("prompt", "none")]).await;
                assert!(reply.status < 500, "{removal}: {reply:?}");
                if !reply.header("location").contains("code=") {
                    break;
                }
            }
        };
        let remove = wardkey.change(removal, Value::Null);
        tokio::join!(
            authorize_until_refused(),
            authorize_until_refused(),
            authorize_until_refused(),
            remove
        );
        assert_eq!(wardkey.rows("grants").await, 0, "{removal}");
    }
}

#[tokio::test]
async fn an_admin_who_is_dismissed_while_their_request_is_open_changes_nothing() {
    let wardkey = Wardkey::start().await;
    wardkey
        .change(
            &format!("PATCH /users/{}", wardkey.user_id(NOOR).await),
            json!({ "instance_admin": true }),
        )
        .await;
    let token = wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    let body = r#"{"email":"back@example.com","instance_admin":true}"#;
    let head = [
        "POST /api/v1/users HTTP/1.1",
        "expect: 100-continue",
        &format!("authorization: Bearer {token}"),
        &format!("content-length: {}", body.len()),
    ];
    let mut open = connect(&wardkey, &head.join("\r\n")).await;
    assert_eq!(next_status(&mut open).await, "100");
    wardkey.act_on(ADA, "deactivate").await;
    open.write_all(body.as_bytes()).await.unwrap();
    assert_eq!((next_status(&mut open).await.as_str(), wardkey.rows("users").await), ("403", 4));
}

#[tokio::test]
async fn changes_that_wait_behind_a_long_one_leave_connections_for_tokens() {
    let wardkey = Wardkey::start().await;
    let caller = Caller::local(Actor::CommandLine);
    let long = wardkey.app.begin(&caller).await.unwrap();
    let app = &wardkey.app;
    let waiting: tokio::task::JoinSet<_> = vec![(app.clone(), caller); 40]
        .into_iter()
        .map(|(app, caller)| async move { app.begin(&caller).await.is_ok() })
        .collect();
    for _ in 0..20 {
        assert_eq!(wardkey.client("export").own_token(&[]).await.status, 200);
    }
    drop(long);
    assert_eq!(waiting.join_all().await, [true; 40]);
}

#[tokio::test]
async fn a_refresh_that_was_slow_to_be_stored_can_still_be_retried() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let token = web.sign_in(PAT, &[]).await.refresh_token;
    // Holds SQLite's writer, or all of PostgreSQL's connections, as a large change or a flood would.
    let mut held = Vec::new();
    for _ in 0..if wardkey.storage.is_postgres() { 16 } else { 1 } {
        held.push(wardkey.app.db.begin().await.unwrap());
    }
    let slow = tokio::spawn(web.refreshing(&token, &[]).reply());
    for _ in 0..20 {
        wardkey.get("/healthz").await;
    }
    wardkey.advance(Span::seconds(11));
    drop(held);
    let successor = slow.await.unwrap().tokens().refresh_token;
    assert_eq!(web.refresh(&token).await.tokens().refresh_token, successor);
}
