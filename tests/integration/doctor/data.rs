//! The database, the keys, and what is stored.

use std::fs;

use serde_json::{Value, json};
use wardkey::clock::{Clock, Span};
use wardkey::crypto::MasterKey;
use wardkey::db::Db;
use wardkey::db::migrate;
use wardkey::jobs::{self, Lane};
use wardkey::secret::Secret;

use super::doctor;
use crate::harness::*;

#[tokio::test]
async fn a_schema_of_another_version_is_reported_and_left_alone() {
    let wardkey = Wardkey::start().await;
    let (storage, conn) = (&wardkey.storage, &mut wardkey.app.db.reader());
    let rename = "UPDATE schema_migrations SET name = '9999_future' WHERE name = '0008_teams'";
    storage.execute(rename.to_owned()).await;
    doctor(storage, &[]).await.has("failure migrations", "upgraded by a newer Wardkey");

    storage.execute("DELETE FROM schema_migrations WHERE name = '9999_future'".to_owned()).await;
    let findings = doctor(storage, &[]).await;
    findings.has("warning migrations", "1 migration to apply").has("ok master_key", "");
    findings.has("skipped backups", "").has("ok backups", "can be written to");
    assert!(!migrate::applied(conn).await.unwrap().contains_key("0008_teams"));
}

#[tokio::test]
async fn a_file_that_is_no_database_fails_and_a_bare_schema_gets_no_keys() {
    let storage = Storage::sqlite();
    fs::write(storage.folder.path().join("notes"), "not a database, but long enough").unwrap();
    let findings = doctor(&storage, &[("database_url", "sqlite:notes")]).await;
    findings.has("failure database", "not a database");

    let db = Db::open(&Secret::new(&storage.database_url), &Clock::system()).await.unwrap();
    doctor(&storage, &[]).await.has("skipped master_key", "never had one").has("ok disk", "MiB");
    assert!(!wardkey::keys::exist(&mut db.reader()).await.unwrap());
    assert!(!storage.folder.path().join("keys").exists());
}

#[tokio::test]
async fn the_master_key_must_be_there_right_and_private() {
    let wardkey = Wardkey::start().await;
    let (storage, file) = (&wardkey.storage, wardkey.storage.folder.path().join("keys/master.key"));
    let another = MasterKey::generate();
    for (setting, words) in [
        (("master_key", another.expose()), "is the wrong one"),
        (("master_key", "hunter2"), "is damaged"),
        (("keys_dir", "elsewhere"), "is missing"),
    ] {
        let findings = doctor(storage, &[setting]).await;
        findings.has("failure master_key", words).has("skipped signing_keys", "");
    }
    assert!(!storage.folder.path().join("elsewhere").exists());

    #[cfg(unix)]
    {
        assert!(!doctor(storage, &[]).await.with_status("warning").contains(&"master_key"));
        fs::set_permissions(&file, std::os::unix::fs::PermissionsExt::from_mode(0o644)).unwrap();
        doctor(storage, &[]).await.has("warning master_key", "has mode 644");
    }
    storage.execute("UPDATE signing_keys SET id = id || 'x'".to_owned()).await;
    doctor(storage, &[]).await.has("failure database", "a server would not start");
}

#[tokio::test]
async fn an_instance_that_nobody_has_looked_after_shows_it() {
    let long_ago = Clock::manual(Clock::system().now() - Span::days(100));
    let wardkey = Wardkey::on(Storage::new().await, long_ago).await;
    let (app, storage) = (&wardkey.app, &wardkey.storage);
    doctor(storage, &[]).await.has("warning backups", "none has been made");

    let mut tx = app.db.begin().await.unwrap();
    let hopeless = ("hopeless", Lane::Prompt);
    jobs::enqueue(&mut tx, &app.master_key, hopeless, &"", app.clock.now()).await.unwrap();
    tx.commit().await.unwrap();
    for _ in 0..6 {
        wardkey.run_due_jobs().await;
        wardkey.advance(Span::hours(6));
    }
    wardkey.change("POST /backups", Value::Null).await;
    wardkey.change("PATCH /policy", json!({ "sign_up": true })).await;
    doctor(storage, &[])
        .await
        .has("failure backups", "made 98 days ago, but one is due every 6h")
        .has("warning signing_keys", "in use for 100 days")
        .has("warning jobs", "1 job failed for good; the newest failure is of hopeless")
        .has("warning jobs", "not begun, for up to 98 days")
        .has("warning jobs", "has waited 98 days to be sealed")
        .has("warning policy", "sign-up stays closed");
    let unscheduled = doctor(storage, &[("backup_interval", "off")]).await;
    assert!(!unscheduled.with_status("failure").contains(&"backups"));
    unscheduled.has("warning backups", "none is scheduled");
}

#[tokio::test]
async fn a_place_that_takes_no_backup_and_a_time_in_the_future_fail() {
    let wardkey = Wardkey::start().await;
    fs::write(wardkey.storage.folder.path().join("backups"), "a file in the way").unwrap();
    wardkey.advance(Span::minutes(210));
    assert_eq!(wardkey.api("POST /backups", Value::Null).await.status, 503);
    doctor(&wardkey.storage, &[])
        .await
        .has("failure backups", "the last attempt failed")
        .has("failure backups", "name another place in WARDKEY_BACKUP_URL")
        .has("failure clock", "an entry 3 hours in the future");
}

#[tokio::test]
#[ignore = "needs TEST_DATABASE_URL"]
async fn postgres_is_held_to_durability_room_and_being_writable() {
    let storage = Storage::new().await;
    assert!(storage.is_postgres());
    let name = storage.database_url.rsplit('/').next().unwrap().split('?').next().unwrap();
    let alter = async |how: &str| storage.execute(format!("ALTER DATABASE {name} {how}")).await;
    alter("SET synchronous_commit = on").await;
    let findings = doctor(&storage, &[]).await;
    findings.has("ok database", "PostgreSQL").has("ok clock", "agrees with the database server");
    assert!(!findings.report.to_string().contains("synchronous_commit is off"));

    alter("SET synchronous_commit = off").await;
    alter("CONNECTION LIMIT 9").await;
    alter("SET default_transaction_read_only = on").await;
    doctor(&storage, &[])
        .await
        .has("failure durability", "synchronous_commit is off")
        .has("warning connections", "of 9 are free, and a node may take 16")
        .has("failure database", "is read-only");
}
