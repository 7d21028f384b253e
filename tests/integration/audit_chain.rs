//! The hash chain: what `verify` finds, and what it lets pass.

use serde_json::{Value, json};
use wardkey::clock::Span;
use wardkey::crypto::{Digest, base64url, from_base64url};
use wardkey::db::query;

use crate::harness::*;

async fn verify(wardkey: &Wardkey, checkpoint: Option<&Value>) -> Value {
    wardkey
        .change("POST /audit/verify", json!({ "checkpoints": checkpoint.map(Value::to_string) }))
        .await
}

async fn sealed() -> Wardkey {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    wardkey.signed_in(PAT).await;
    wardkey.run_due_jobs().await;
    wardkey
}

#[tokio::test]
async fn each_kind_of_tampering_is_found_and_named() {
    let wardkey = sealed().await;
    let last = wardkey.read("/audit/checkpoint").await["position"].clone();
    wardkey.storage.execute("CREATE TABLE pristine AS SELECT * FROM audit_events".into()).await;
    let set = |change: &str, position: &Value| {
        format!("UPDATE audit_events SET {change} WHERE chain_position = {position};")
    };
    let (three, four) = (&json!(3), &json!(4));
    let swap = [
        set("chain_position = -1", three),
        set("chain_position = 3", four),
        set("chain_position = 4", &json!(-1)),
    ];
    for (sql, finding) in [
        (set("details = '{}'", three), "entry 3 ("),
        (set("event_type = 'logout'", three), "entry 3 ("),
        (set("occurred_at = occurred_at + 1", three), "entry 3 ("),
        (set("actor_id = 'someone'", three), "entry 3 ("),
        (set("address = '192.0.2.1'", &last), "was edited"),
        (set("address = NULL, user_agent = NULL, origin_proof = NULL", &last), "was edited"),
        (swap.concat(), "was edited or moved"),
        (
            "DELETE FROM audit_events WHERE chain_position IN (3, 4)".into(),
            "entries 3 to 4 were removed",
        ),
        ("DELETE FROM audit_events WHERE chain_position = 1".into(), "entry 1 was removed"),
        (format!("DELETE FROM audit_events WHERE chain_position = {last}"), "truncated"),
    ] {
        assert_eq!(verify(&wardkey, None).await["findings"], json!([]));
        wardkey.storage.execute(sql.clone()).await;
        let report = verify(&wardkey, None).await;
        assert!(
            report["is_intact"] == false && report["findings"].to_string().contains(finding),
            "{sql}: {report}"
        );
        wardkey
            .storage
            .execute(
                "DELETE FROM audit_events; INSERT INTO audit_events SELECT * FROM pristine".into(),
            )
            .await;
    }
}

#[tokio::test]
async fn a_log_that_is_rolled_back_with_its_head_is_found_by_a_kept_checkpoint() {
    let wardkey = sealed().await;
    let early = wardkey.read("/audit/checkpoint").await;
    wardkey.act_on(PAT, "logout").await;
    wardkey.run_due_jobs().await;
    let late = wardkey.read("/audit/checkpoint").await;
    assert_eq!(verify(&wardkey, Some(&json!([early, late]))).await["is_intact"], true);

    let (head, position) = (early["checkpoint"].as_str().unwrap(), &early["position"]);
    wardkey.storage.execute(format!("DELETE FROM audit_events WHERE chain_position > {position}; UPDATE audit_chain SET head = '{head}'")).await;
    assert_eq!(verify(&wardkey, None).await["is_intact"], true);
    assert!(
        verify(&wardkey, Some(&late)).await["findings"][0].as_str().unwrap().contains("truncated")
    );
    wardkey.act_on(SAM, "logout").await;
    wardkey.run_due_jobs().await;
    assert!(
        verify(&wardkey, Some(&late)).await["findings"][0].as_str().unwrap().contains("rewritten")
    );
}

/// Stored chains depend on the format, so this spells out what `docs/audit.md` says.
#[tokio::test]
async fn the_hash_is_the_documented_one_and_the_checkpoint_signs_the_last() {
    let wardkey = sealed().await;
    let (head, entry) =
        (wardkey.read("/audit/checkpoint").await, wardkey.events("login_success").await.remove(0));
    let stored = async |position: i64| {
        let select = query(
            "SELECT chain_hash, details_proof, origin_proof, details FROM audit_events WHERE chain_position = $1",
        );
        select
            .bind(position)
            .one::<(Vec<u8>, Vec<u8>, Vec<u8>, String)>(&mut wardkey.app.db.reader())
            .await
            .unwrap()
    };
    let position = entry["position"].as_i64().unwrap();
    let ((previous, ..), (hash, details_salt, origin_salt, details)) =
        (stored(position - 1).await, stored(position).await);
    let sha = |start: &[u8], text: String| {
        Digest::of([start, text.as_bytes()].concat()).as_ref().to_vec()
    };
    let mut lasting = vec![Value::Null; 13];
    lasting[0] = json!(["pwd"]);
    let covered = json!([
        position,
        entry["id"],
        wardkey.app.clock.now().as_millis(),
        "login_success",
        "info",
        "user",
        entry["actor"]["id"],
        "north",
        "user",
        entry["target"]["id"],
        lasting,
        base64url(sha(&details_salt, details)),
        base64url(sha(&origin_salt, r#"["127.0.0.1",null]"#.into())),
    ]);
    assert_eq!(sha(&previous, covered.to_string()), hash);

    let (signed, signature) = head["checkpoint"].as_str().unwrap().rsplit_once('.').unwrap();
    let key = from_base64url(head["key"]["x"].as_str().unwrap()).unwrap();
    let key = aws_lc_rs::signature::UnparsedPublicKey::new(&aws_lc_rs::signature::ED25519, key);
    key.verify(signed.as_bytes(), &from_base64url(signature).unwrap()).unwrap();
    let claims: Value =
        serde_json::from_slice(&from_base64url(signed.split_once('.').unwrap().1).unwrap())
            .unwrap();
    assert_eq!([&claims["position"], &claims["hash"]], [&json!(position), &json!(base64url(hash))]);
}

#[tokio::test]
async fn old_entries_move_to_sealed_archives_and_stay_in_the_chain() {
    let wardkey = sealed().await;
    let (head, old) =
        (wardkey.read("/audit/checkpoint").await, wardkey.events("login_success").await);
    wardkey.advance(Span::days(364));
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.rows("audit_archives").await, 0);
    wardkey.advance(Span::days(2));
    wardkey.run_due_jobs().await;
    assert!(wardkey.events("login_success").await.is_empty());
    assert!(wardkey.read("/audit/archives/1").await.as_array().unwrap().contains(&old[0]));
    let report = verify(&wardkey, Some(&head)).await;
    assert_eq!([&report["is_intact"], &report["archived"]], [&json!(true), &head["position"]]);

    let select = query("SELECT sealed_entries FROM audit_archives");
    let (archive,): (Vec<u8>,) = select.one(&mut wardkey.app.db.reader()).await.unwrap();
    assert!(
        !archive.windows(3).take(40).any(|start| start == b"\x1f\x8b\x08")
            && !String::from_utf8_lossy(&archive).contains("login")
    );
    for (sql, finding) in [
        ("UPDATE audit_archives SET sealed_entries = substr(sealed_entries, 2)", "is damaged"),
        ("DELETE FROM audit_archives", "removed"),
    ] {
        wardkey.storage.execute(sql.into()).await;
        assert!(verify(&wardkey, None).await["findings"][0].as_str().unwrap().contains(finding));
    }
}

#[tokio::test]
async fn erasing_a_person_takes_their_data_from_log_and_archives_and_leaves_the_chain_valid() {
    let wardkey = sealed().await;
    wardkey
        .change("POST /tenants/south/invitations", json!({ "email": PAT, "roles": ["viewer"] }))
        .await;
    wardkey.advance(Span::days(366));
    wardkey.run_due_jobs().await;
    wardkey.edit_user(PAT, json!({ "nickname": "Patty" })).await;
    let browser = wardkey.browser();
    browser.try_password(&wardkey.visit(&browser, "/login").await, PAT, "wrong").await;
    wardkey.signed_in(PAT).await;
    wardkey.run_due_jobs().await;
    let (head, pat) = (wardkey.read("/audit/checkpoint").await, wardkey.user_id(PAT).await);
    let whole_log = async || {
        format!(
            "{}{}",
            wardkey.read("/audit?limit=500").await,
            wardkey.read("/audit/archives/1").await
        )
    };
    let traces = [PAT, "Pat Example", "Patty", "P001"];
    let before = whole_log().await;
    assert!(traces.iter().all(|trace| before.contains(trace)));

    wardkey.change(&format!("DELETE /users/{pat}"), Value::Null).await;
    wardkey.run_due_jobs().await;
    let after = whole_log().await;
    assert_eq!(traces.map(|trace| after.contains(trace)), [false; 4]);
    let sign_in = &wardkey.events("login_success").await[0];
    assert_eq!([&sign_in["actor"]["id"], &sign_in["address"]], [&json!(pat), &Value::Null]);
    let report = verify(&wardkey, Some(&head)).await;
    assert!(report["is_intact"] == true && report["erased"].as_i64() > Some(5), "{report}");
}

#[tokio::test]
async fn two_nodes_that_seal_at_once_make_one_chain() {
    let wardkey = sealed().await;
    let other = wardkey.another_node().await;
    let work = async |node: &Wardkey| {
        for _ in 0..10 {
            node.act_on(PAT, "logout").await;
            wardkey::server::jobs::seal(&node.app).await.unwrap();
        }
    };
    tokio::join!(work(&wardkey), work(&other));
    let report = verify(&wardkey, None).await;
    assert_eq!(
        [&report["is_intact"], &report["entries"]],
        [&json!(true), &json!(wardkey.rows("audit_events").await)]
    );
}

#[tokio::test]
async fn an_inserted_entry_cannot_vouch_for_an_erasure() {
    let wardkey = sealed().await;
    let (pat, entry) =
        (wardkey.user_id(PAT).await, wardkey.events("login_success").await.remove(0));
    let (id, mut tx) = (entry["id"].as_str().unwrap(), wardkey.app.db.begin().await.unwrap());
    let (salt,): (Vec<u8>,) = query("SELECT origin_proof FROM audit_events WHERE id = $1")
        .bind(id)
        .one(&mut tx)
        .await
        .unwrap();
    let blank =
        query("UPDATE audit_events SET address = NULL, origin_proof = $2 WHERE id = $1").bind(id);
    blank
        .bind(&Digest::of([&salt[..], br#"["127.0.0.1",null]"#].concat()))
        .run(&mut tx)
        .await
        .unwrap();
    let insert = query(
        "INSERT INTO audit_events (id, occurred_at, event_type, severity, actor_type, target_type, target_id, details)
         VALUES ('forged', 0, 'user_erased', 'info', 'system', 'user', $1, '{}')",
);
    insert.bind(pat).run(&mut tx).await.unwrap();
    tx.commit().await.unwrap();
    assert!(verify(&wardkey, None).await["findings"][0].as_str().unwrap().contains("never erased"));
}
