//! Restoring everything, through the API.

use std::fs;

use serde_json::{Value, json};
use wardkey::clock::Span;

use super::returned_users;
use crate::harness::*;

#[tokio::test]
async fn a_restore_undoes_later_changes_and_names_whom_it_brings_back() {
    let posted = Posted::start().await;
    let (key_route, key) = posted.create("/api-keys", json!({ "name": "deploy" })).await;
    posted.edit_user(SAM, json!({ "instance_admin": true })).await;
    let id = posted.back_up().await;
    posted.erase(PAT).await;
    posted.act_on(NOOR, "deactivate").await;
    posted.edit_user(SAM, json!({ "instance_admin": false })).await;
    posted.change(&format!("DELETE {key_route}"), Value::Null).await;
    posted.member("late", holding("north", "accountant")).await;
    posted.mails().await;

    let report = posted.restore(&id).await;
    assert_eq!(
        returned_users(&report),
        [format!("{NOOR} inactive"), format!("{PAT} absent"), format!("{SAM} no_admin")]
    );
    assert_eq!(report["api_keys"], json!([{ "id": key["id"], "name": "deploy", "tenant": null }]));
    assert_eq!(
        posted.client("web").sign_in(PAT, &[]).await.access()["roles"],
        json!(["accountant"])
    );
    assert!(posted.list("/users?q=late", "id").await.is_empty());

    assert_eq!(report["kept_audit_log"], true);
    assert_eq!(posted.events("user_deleted").await.len(), 1);
    assert_eq!(posted.events("backup_restored").await[0]["details"]["user_count"], 3);
    assert_eq!(posted.subjects().await, ["Wardkey: Backup restored"; 2], "to each instance admin");
    posted.assert_log_is_intact().await;

    posted.restore(report["safety_backup"].as_str().unwrap()).await;
    assert_eq!(posted.list("/users?q=late", "email").await, ["late@example.com"]);
}

#[tokio::test]
async fn a_restore_ends_every_sign_in_grant_link_and_token_on_every_node() {
    let wardkey = Wardkey::start().await;
    let (other, web, browser) =
        (wardkey.another_node().await, wardkey.client("web"), wardkey.browser());
    let tokens = web.sign_in_with(&browser, PAT, &[("scope", "openid offline_access")]).await;
    let link = wardkey.reset_link(SAM).await;
    let invitation = json!({ "email": "new@example.com", "roles": ["accountant"] });
    let invitation = wardkey.change("POST /tenants/north/invitations", invitation).await;
    let id = wardkey.back_up().await;
    wardkey.change("PATCH /clients/export", json!({ "disabled": true })).await;
    assert_eq!(other.client("export").own_token(&[]).await.status, 401);
    let later = web.sign_in(PAT, &[]).await;

    wardkey.restore(&id).await;
    assert!(!wardkey.is_signed_in(&browser).await);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert!(!wardkey.browser().open(&link).await.has("#password-form"));
    assert!(wardkey.browser().open(invitation["url"].as_str().unwrap()).await.status >= 400);
    assert_eq!(wardkey.list("/tenants/north/invitations", "status").await, ["expired"]);
    for token in [&tokens, &later] {
        assert_eq!(other.userinfo(&token.access_token).await.status, 401);
    }
    let fresh = other.client("export").own_token(&[]).await.tokens().access();

    // A token of a policy that the archive never knew may live for a day.
    wardkey.advance(Span::days(1));
    wardkey.run_due_jobs().await;
    let feed = other.verified(&other.get("/revocations").await.body).await;
    assert!(later.access()["rev"].as_i64() < feed["floor"].as_i64());
    assert!(feed["floor"].as_i64() <= fresh["rev"].as_i64());
}

#[tokio::test]
async fn signing_keys_that_were_replaced_after_a_leak_stay_gone() {
    let wardkey = Wardkey::start().await;
    let id = wardkey.back_up().await;
    wardkey.change("POST /keys/rotate", json!({ "revoke_old": true })).await;
    let replaced = wardkey.list("/keys", "id").await;
    wardkey.restore(&id).await;
    assert_eq!(wardkey.list("/keys", "id").await, replaced);
}

#[tokio::test]
async fn a_new_instance_takes_an_uploaded_archive_with_its_log_and_outruns_the_lost_revision() {
    let key = wardkey::crypto::MasterKey::generate();
    let settings = [("master_key", key.expose())];
    let lost = Wardkey::start_with(&settings).await;
    // The second restore must also outrun what the first has made of the counter.
    lost.restore(&lost.back_up().await).await;
    lost.run_due_jobs().await;
    let checkpoint = lost.read("/audit/checkpoint").await["checkpoint"].clone();
    let archive = lost.archive(&lost.back_up().await).await;
    for name in ["a", "b", "c"] {
        lost.member(name, json!([])).await;
    }
    let token = lost.client("web").sign_in(PAT, &[]).await;

    let mut new = Wardkey::empty_with(&settings).await;
    new.advance(Span::minutes(1));
    new.run_due_jobs().await;
    let uploaded = new.upload(archive).await.json();
    assert_eq!(uploaded["kind"], "uploaded");
    let report = new.restore(uploaded["id"].as_str().unwrap()).await;
    assert_eq!((&report["user_count"], &report["safety_backup"]), (&json!(4), &Value::Null));
    assert_eq!(new.api("GET /users", Value::Null).await.status, 401, "the archive lacks this key");
    new.api_key.clone_from(&lost.api_key);

    let feed = new.verified(&new.get("/revocations").await.body).await;
    assert!(token.access()["rev"].as_i64() < feed["floor"].as_i64());
    assert_eq!(
        new.userinfo(&new.client("web").sign_in(PAT, &[]).await.access_token).await.status,
        200
    );
    assert_eq!(new.events("user_created").await.len(), 4);
    assert_eq!(new.events("backup_uploaded").await.len(), 1);
    new.run_due_jobs().await;
    let verdict = new.change("POST /audit/verify", json!({ "checkpoints": checkpoint })).await;
    assert_eq!(verdict["is_intact"], true, "{verdict}");
}

#[tokio::test]
async fn a_damaged_or_foreign_archive_is_refused_with_its_cause_and_changes_nothing() {
    let (wardkey, stranger) = tokio::join!(Wardkey::start(), Wardkey::start());
    let id = wardkey.back_up().await;
    let (sound, browser) = (wardkey.archive(&id).await, wardkey.signed_in(PAT).await);
    assert!(!sound.windows(PAT.len()).any(|bytes| bytes == PAT.as_bytes()));
    let flipped = |at: usize| {
        let mut archive = sound.clone();
        archive[at] ^= 2;
        archive
    };
    for (archive, cause) in [
        (Vec::new(), "not a Wardkey backup"),
        (b"email,name\n".to_vec(), "not a Wardkey backup"),
        (flipped(14), "format of a newer Wardkey"),
        (sound[..20].to_vec(), "damaged"),
        (flipped(40), "damaged"),
        (flipped(sound.len() / 2), "damaged"),
        (sound[..sound.len() - 1].to_vec(), "damaged"),
        (stranger.archive(&stranger.back_up().await).await, "wrong master key"),
    ] {
        fs::write(wardkey.backup_folder().join(&id), &archive).unwrap();
        let restored = wardkey.try_restore(&wardkey.api_key, &id, json!({})).await;
        for reply in [restored, wardkey.upload(archive).await] {
            assert!(reply.status == 422 && reply.body.contains(cause), "{cause}: {reply:?}");
        }
    }
    assert!(wardkey.is_signed_in(&browser).await);
    assert_eq!(fs::read_dir(wardkey.backup_folder()).unwrap().count(), 1);
    assert_eq!(wardkey.events("restore_failed").await.len(), 8);
}

#[tokio::test]
async fn only_the_name_of_a_stored_backup_opens_or_deletes_a_file() {
    let wardkey = Wardkey::start().await;
    let id = wardkey.back_up().await;
    fs::write(wardkey.backup_folder().join("notes.txt"), "mine").unwrap();
    for name in ["notes.txt", "..%2Fkeys%2Fmaster.key", &id.replace("manual", "daily")] {
        for request in [format!("GET /backups/{name}/archive"), format!("DELETE /backups/{name}")] {
            assert_eq!(wardkey.api(&request, Value::Null).await.problem(), "404");
        }
    }
    let unconfirmed =
        wardkey.api(&format!("POST /backups/{id}/restore"), json!({ "confirm": "yes" })).await;
    assert_eq!(unconfirmed.problem(), "422 confirm");
    wardkey.change(&format!("DELETE /backups/{id}"), Value::Null).await;
    assert!(wardkey.backup_kinds().await.is_empty());
    assert_eq!(wardkey.events("backup_deleted").await[0]["target"]["id"], id);
}

#[tokio::test]
async fn a_database_too_damaged_for_a_safety_backup_is_restored_only_on_request() {
    let wardkey = Wardkey::start().await;
    let id = wardkey.back_up().await;
    let damage =
        "ALTER TABLE schema_migrations RENAME COLUMN checksum TO lost; DELETE FROM passwords";
    wardkey.storage.execute(damage.to_owned()).await;
    let refused = wardkey.try_restore(&wardkey.api_key, &id, json!({})).await;
    assert_eq!(refused.problem(), "409 skip_safety_backup");
    assert_eq!(wardkey.rows("passwords").await, 0);
    wardkey.try_restore(&wardkey.api_key, &id, json!({ "skip_safety_backup": true })).await.ok();
    wardkey.signed_in(PAT).await;
}

#[tokio::test]
async fn a_restore_that_fails_halfway_is_undone() {
    let wardkey = Wardkey::start().await;
    let id = wardkey.back_up().await;
    wardkey.member("late", json!([])).await;
    // All passwords are from one moment, so their copy fails, after the tables were emptied.
    let obstacle = "DELETE FROM passwords; CREATE UNIQUE INDEX obstacle ON passwords (changed_at)";
    wardkey.storage.execute(obstacle.to_owned()).await;
    assert_eq!(wardkey.try_restore(&wardkey.api_key, &id, json!({})).await.status, 500);
    assert_eq!(wardkey.list("/users", "id").await.len(), 5);
    assert_eq!(wardkey.events("restore_failed").await.len(), 1);
}

#[tokio::test]
async fn the_api_restores_no_archive_that_would_leave_no_admin() {
    let wardkey = Wardkey::empty().await;
    let id = wardkey.back_up().await;
    wardkey.apply(DIRECTORY).await;
    let refused = wardkey.try_restore(&wardkey.api_key, &id, json!({})).await;
    assert!(refused.status == 409 && refused.body.contains("no instance admin"), "{refused:?}");
}

#[tokio::test]
async fn maintenance_mode_pauses_every_node_but_not_what_verifiers_read() {
    let wardkey = Wardkey::start().await;
    let (other, id) = (wardkey.another_node().await, wardkey.back_up().await);
    let maintenance = wardkey.app.backups.maintenance.enter().await.unwrap();
    while other.get("/login").await.status == 200 {}
    for node in [&wardkey, &other] {
        let page = node.get("/login").await;
        assert!(page.status == 503 && page.has("#maintenance"), "{page:?}");
        let token = node.client("export").own_token(&[]).await;
        assert_eq!(token.oauth_error(), "503 temporarily_unavailable");
        assert_eq!(token.header("retry-after"), "5");
        assert_eq!(node.try_restore(&node.api_key, &id, json!({})).await.problem(), "503");
        for route in ["/jwks", "/revocations", "/.well-known/openid-configuration", "/readyz"] {
            assert_eq!(node.get(route).await.status, 200, "{route}");
        }
    }
    let second = other.app.backups.maintenance.enter().await;
    assert_eq!(second.err().unwrap().to_string(), "another restore is running");
    maintenance.release().await;
    assert_eq!(other.get("/login").await.status, 200);
}

#[tokio::test]
async fn those_who_had_left_a_tenant_or_were_suspended_there_are_named_too() {
    let wardkey = Wardkey::start().await;
    let (id, members) = (wardkey.back_up().await, "/tenants/north/members");
    for wish in [json!({ "tenant": "north" }), json!({})] {
        wardkey
            .change(&format!("DELETE {members}/{}", wardkey.user_id(PAT).await), Value::Null)
            .await;
        wardkey
            .change(
                &format!("PUT {members}/{}", wardkey.user_id(SAM).await),
                json!({ "suspended": true }),
            )
            .await;
        let report = wardkey.try_restore(&wardkey.api_key, &id, wish).await.ok();
        assert_eq!(
            returned_users(&report),
            [format!("{PAT} no_member"), format!("{SAM} no_member")]
        );
    }
}

#[tokio::test]
async fn a_later_archive_over_an_earlier_one_brings_its_later_log_and_keys() {
    let key = wardkey::crypto::MasterKey::generate();
    let settings = [("master_key", key.expose())];
    let lost = Wardkey::start_with(&settings).await;
    lost.run_due_jobs().await;
    let monday = lost.archive(&lost.back_up().await).await;
    lost.change("POST /keys/rotate", json!({ "revoke_old": true })).await;
    lost.run_due_jobs().await;
    let tuesday = lost.archive(&lost.back_up().await).await;

    let mut new = Wardkey::empty_with(&settings).await;
    for archive in [monday, tuesday] {
        new.advance(Span::minutes(1));
        let uploaded = new.upload(archive).await.json();
        assert_eq!(new.restore(uploaded["id"].as_str().unwrap()).await["kept_audit_log"], false);
        new.api_key.clone_from(&lost.api_key);
        new.assert_log_is_intact().await;
    }
    assert_eq!(new.events("keys_revoked").await.len(), 1);
    assert_eq!(new.get("/jwks").await.ok(), lost.get("/jwks").await.ok());
}
