//! Pairwise subjects.

use serde_json::{Value, json};
use wardkey::audit::{Actor, Caller};
use wardkey::crypto::Digest;
use wardkey::db::query;
use wardkey::directory;
use wardkey::revocation::{self, MAX_ENTRIES, Subject};

use crate::harness::*;

async fn start() -> Wardkey {
    let wardkey = Wardkey::start().await;
    for (id, sector) in
        [("web", None), ("spa", None), ("suite", Some("https://other.example.com/uris"))]
    {
        let fields = json!({ "subject_type": "pairwise", "sector_identifier_uri": sector });
        wardkey.change(&format!("PATCH /clients/{id}"), fields).await;
    }
    wardkey
}

#[tokio::test]
async fn a_sector_knows_a_user_by_one_subject_that_no_other_has() {
    let wardkey = start().await;
    let (browser, north) = (wardkey.signed_in(ADA).await, ("tenant", "north"));
    let (web, suite) = (wardkey.client("web"), wardkey.client("suite"));
    let (own, other) =
        (web.tokens_for(&browser, &[north]).await, suite.tokens_for(&browser, &[north]).await);
    let (subject, user_id) = (own.id()["sub"].clone(), wardkey.user_id(ADA).await);
    assert!(subject != other.id()["sub"] && subject != user_id);
    for same in [
        own.access(),
        wardkey.userinfo(&own.access_token).await.ok(),
        web.introspect(&own.refresh_token).await,
        web.refresh(&own.refresh_token).await.tokens().id(),
        wardkey.client("spa").tokens_for(&browser, &[north]).await.id(),
    ] {
        assert_eq!(same["sub"], subject);
    }
    let api = wardkey.api_request(&other.access_token, "GET /users", Value::Null).reply().await;
    assert_eq!(api.status, 200);

    let silently = async |hint| {
        web.authorize(&browser, &[north, ("prompt", "none"), hint]).await.param("error")
    };
    assert_eq!(silently(("id_token_hint", &own.id_token)).await, None);
    let guesses = [json!(user_id), other.id()["sub"].clone()]
        .map(|guess| json!({ "id_token": { "sub": { "value": guess } } }).to_string());
    for guess in &guesses {
        assert_eq!(silently(("claims", guess)).await.unwrap(), "login_required");
    }
    let hosts = json!({ "redirect_uris": [CALLBACK, "https://second.example.com/"] });
    assert_eq!(
        wardkey.api("PATCH /clients/web", hosts).await.problem(),
        "422 sector_identifier_uri"
    );
}

#[tokio::test]
async fn an_entry_for_a_user_or_a_membership_is_repeated_for_each_subject() {
    let wardkey = start().await;
    let (web, pat) = (wardkey.client("web"), wardkey.user_id(PAT).await);
    for (request, body, entry) in [
        (
            format!("PUT /tenants/north/members/{pat}"),
            json!({ "roles": ["viewer"] }),
            "membership:north",
        ),
        (format!("DELETE /users/{pat}"), Value::Null, "user"),
    ] {
        let tokens = web.sign_in(PAT, &[]).await;
        wardkey.change(&request, body).await;
        assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
        let digest = Digest::of(format!("{entry}:{}", tokens.id()["sub"].as_str().unwrap()));
        let listed = query("SELECT 1 FROM revocations WHERE digest = $1").bind(&digest);
        assert!(listed.exists(&mut wardkey.app.db.reader()).await.unwrap(), "{request}");
    }
}

#[tokio::test]
async fn a_revoked_token_stays_dead_when_its_entry_is_folded_into_the_users() {
    let wardkey = start().await;
    let (web, pat) = (wardkey.client("web"), wardkey.user_id(PAT).await);
    let (token, bystander) =
        (web.sign_in(PAT, &[]).await, web.sign_in(SAM, &[("tenant", "north")]).await);
    web.post("/revoke", &[("token", &token.access_token)]).await;
    let mut change = wardkey.app.begin(&Caller::local(Actor::System)).await.unwrap();
    for jti in 0..MAX_ENTRIES {
        revocation::revoke_within(
            &mut change,
            Subject::Token(&jti.to_string()),
            Subject::User(&pat),
        )
        .await
        .unwrap();
    }
    change.note_recorded();
    directory::commit(change).await.unwrap();
    assert!(wardkey.rows("revocations").await < 10);
    assert_eq!(wardkey.userinfo(&token.access_token).await.status, 401);
    assert_eq!(wardkey.userinfo(&bystander.access_token).await.status, 200);
}
