//! The job queue, and the sweep that runs on it.

use tokio::task::JoinSet;
use wardkey::clock::Span;
use wardkey::error::Error;
use wardkey::jobs::{self, Lane};

use crate::harness::*;

/// A Wardkey whose recurring jobs are out of the way, with one job for each of `payloads`.
async fn with_jobs(payloads: &[&str]) -> Wardkey {
    let wardkey = Wardkey::empty().await;
    let app = &wardkey.app;
    let mut tx = app.db.begin().await.unwrap();
    wardkey::db::query("DELETE FROM jobs").execute(&mut tx).await.unwrap();
    for payload in payloads {
        jobs::enqueue(&mut tx, &app.master_key, ("test", Lane::Prompt), payload, app.clock.now())
            .await
            .unwrap();
    }
    tx.commit().await.unwrap();
    wardkey
}

async fn claim(wardkey: &Wardkey) -> Option<jobs::Job> {
    jobs::claim(&wardkey.app.db, Lane::Prompt, &[], wardkey.app.clock.now()).await.unwrap()
}

#[tokio::test]
async fn a_job_exists_only_if_its_transaction_commits_and_its_payload_is_sealed() {
    let wardkey = with_jobs(&["a link for pat"]).await;
    let app = &wardkey.app;
    jobs::enqueue(
        &mut app.db.begin().await.unwrap(),
        &app.master_key,
        ("test", Lane::Prompt),
        &"rolled back",
        app.clock.now(),
    )
    .await
    .unwrap();
    let (stored,): (Vec<u8>,) = wardkey::db::query("SELECT sealed_payload FROM jobs")
        .one(&mut app.db.reader())
        .await
        .unwrap();
    assert!(!String::from_utf8_lossy(&stored).contains("link for pat"));

    let job = claim(&wardkey).await.unwrap();
    assert_eq!(job.payload::<String>(&app.master_key).unwrap(), "a link for pat");
    jobs::finish(&app.db, &job, &Ok(()), app.clock.now()).await.unwrap();
    assert_eq!(wardkey.rows("jobs").await, 0);
}

#[tokio::test]
async fn workers_that_claim_at_once_each_get_another_job() {
    let wardkey = with_jobs(&["a", "b", "c"]).await;
    let (db, now) = (&wardkey.app.db, wardkey.app.clock.now());
    let workers: JoinSet<_> = vec![db.clone(); 12]
        .into_iter()
        .map(|db| async move { jobs::claim(&db, Lane::Prompt, &[], now).await.unwrap() })
        .collect();
    let claimed = workers.join_all().await.into_iter().flatten();
    let mut payloads: Vec<String> =
        claimed.map(|job| job.payload(&wardkey.app.master_key).unwrap()).collect();
    payloads.sort();
    assert_eq!(payloads, ["a", "b", "c"]);
}

#[tokio::test]
async fn an_abandoned_job_is_taken_over_and_a_failing_one_is_retried_and_then_kept() {
    let wardkey = with_jobs(&["a"]).await;
    claim(&wardkey).await.unwrap();
    for wait in [jobs::LEASE, Span::minutes(1), Span::minutes(10), Span::hours(1), Span::hours(6)] {
        wardkey.advance(Span::seconds(wait.as_secs() - 1));
        assert!(claim(&wardkey).await.is_none(), "{wait}");
        wardkey.advance(Span::seconds(1));
        let job = claim(&wardkey).await.unwrap();
        jobs::finish(
            &wardkey.app.db,
            &job,
            &Err(Error::internal("no luck")),
            wardkey.app.clock.now(),
        )
        .await
        .unwrap();
    }
    wardkey.advance(Span::days(7));
    assert!(claim(&wardkey).await.is_none());
    assert_eq!(wardkey.rows("jobs").await, 1);
}

#[tokio::test]
async fn the_sweep_deletes_what_has_expired_and_nothing_else() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let tokens = web.sign_in(PAT, &[("scope", "openid offline_access")]).await;
    browser.try_password(&web.authorize(&browser, &[]).await, "nobody", "wrong").await;
    web.post("/revoke", &[("token", &tokens.access_token)]).await;
    wardkey.act_on(SAM, "reset-link").await;

    for (wait, expected) in [
        (Span::minutes(9), [1, 1, 2, 2, 1, 1]),
        (Span::hours(24), [1, 0, 0, 0, 0, 0]),
        (Span::days(30), [0; 6]),
    ] {
        wardkey.advance(wait);
        wardkey.run_due_jobs().await;
        for (table, rows) in
            ["grants", "sessions", "login_flows", "sign_in_failures", "links", "revocations"]
                .into_iter()
                .zip(expected)
        {
            assert_eq!(wardkey.rows(table).await, rows, "{table} after {wait}");
        }
        assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    }
}

#[tokio::test]
async fn a_job_that_failed_for_good_is_listed_without_its_payload_and_can_be_retried() {
    let wardkey = with_jobs(&["a secret"]).await;
    for _ in 0..6 {
        wardkey.run_due_jobs().await;
        wardkey.advance(Span::hours(6));
    }
    let failed = wardkey.read("/jobs").await["items"][0].clone();
    assert!(
        failed["run_at"].is_null()
            && failed["attempts"] == 6
            && !failed.to_string().contains("secret")
    );
    assert_eq!(wardkey.read("/health").await["failed_jobs"], 1);
    wardkey
        .change(
            &format!("POST /jobs/{}/retry", failed["id"].as_str().unwrap()),
            serde_json::Value::Null,
        )
        .await;
    assert_eq!(claim(&wardkey).await.unwrap().attempts, 1);
}

#[tokio::test]
async fn a_party_that_is_busy_holds_up_no_other() {
    let wardkey = with_jobs(&[]).await;
    let (app, now) = (&wardkey.app, wardkey.app.clock.now());
    let mut tx = app.db.begin().await.unwrap();
    for (party, waited) in [("north", 2), ("south", 1)] {
        jobs::enqueue_for(
            &mut tx,
            &app.master_key,
            ("test", Lane::Patient, party),
            &(),
            now - Span::minutes(waited),
        )
        .await
        .unwrap();
    }
    tx.commit().await.unwrap();
    let next = async |except: &[String]| {
        jobs::claim(&app.db, Lane::Patient, except, now).await.unwrap().map(|job| job.party)
    };
    let north = ["north".to_owned()];
    assert_eq!(
        [next(&north).await, next(&north).await, next(&[]).await],
        [Some("south".into()), None, Some("north".into())]
    );
}
