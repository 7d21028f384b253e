//! `wardkey backup` and `restore`, as the real binary.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use futures_util::TryStreamExt;
use serde_json::{Value, json};
use wardkey::clock::Clock;
use wardkey::crypto::stream::{Decryptor, Encryptor};
use wardkey::crypto::{Digest, base64url};
use wardkey::db::{Argument, Db, migrate};
use wardkey::secret::Secret;

use crate::harness::*;

const CORE: &str = include_str!("../../../migrations/0001_core.sql");
const HEADER_BYTES: usize = 63;

fn command(storage: &Storage, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wardkey"));
    command.args(arguments).current_dir(storage.folder.path()).env_clear().stdin(Stdio::null());
    command.env("WARDKEY_DATABASE_URL", &storage.database_url);
    command
}

/// Standard output if the command succeeds, and else standard error. The test's server goes on meanwhile.
async fn run(storage: &Storage, arguments: &[&str]) -> Result<String, String> {
    let mut command = command(storage, arguments);
    let output = tokio::task::spawn_blocking(move || command.output()).await.unwrap().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

async fn refused(storage: &Storage, arguments: &[&str], cause: &str) {
    let error = run(storage, arguments).await.unwrap_err();
    assert!(error.contains(cause), "{cause}: {error}");
}

fn path(storage: &Storage, name: &str) -> PathBuf {
    storage.folder.path().join(name)
}

fn copy(from: &Storage, to: &Storage, name: &str) {
    fs::create_dir_all(path(to, name).parent().unwrap()).unwrap();
    fs::copy(path(from, name), path(to, name)).unwrap();
}

/// Whose names end so.
fn files_in(folder: &Path, ending: &str) -> Vec<String> {
    let names = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().file_name());
    names.map(|name| name.into_string().unwrap()).filter(|name| name.ends_with(ending)).collect()
}

/// Every row of every table, as JSON without the columns in `except`.
async fn rows(storage: &Storage, except: &[&str]) -> BTreeMap<String, BTreeSet<String>> {
    let clock = &Clock::system();
    let db = Db::connect(&Secret::new(&storage.database_url), clock).await.unwrap();
    let (mut conn, mut all) = (db.reader(), BTreeMap::new());
    let pattern = Db::scratch(&migrate::applied(&mut conn).await.unwrap(), clock).await.unwrap();
    for table in pattern.tables().await.unwrap() {
        let show = |record: Vec<Argument>| {
            let fields = table.columns().iter().map(|(name, _)| name).zip(record);
            let fields = fields.filter(|(name, _)| !except.contains(&name.as_str()));
            let values = fields.map(|(name, value)| match value {
                Argument::Text(text) => (name, json!(text)),
                Argument::Integer(number) => (name, json!(number)),
                Argument::Boolean(truth) => (name, json!(truth)),
                Argument::Bytes(bytes) => (name, json!(bytes.map(base64url))),
            });
            Value::from_iter(values).to_string()
        };
        let shown = table.records(&mut conn).map_ok(show).try_collect().await.unwrap();
        all.insert(table.name().to_owned(), shown);
    }
    db.close().await;
    all
}

/// With `TEST_DATABASE_URL`, the one in the middle is on PostgreSQL.
#[tokio::test]
async fn from_sqlite_to_an_archive_to_the_other_engine_to_an_archive_nothing_is_lost() {
    let first = Wardkey::on(Storage::sqlite(), Clock::manual(Clock::system().now())).await;
    first.apply(DIRECTORY).await;
    let awkward = json!({ "name": "Zoë \"O'Neil\" \\ 名前 🦀", "username": "007" });
    first.edit_user(NOOR, awkward).await;
    let logo = "data:;base64,PHN2ZyB4bWxucz0iaHR0cDovL3d3dy53My5vcmcvMjAwMC9zdmciLz4=";
    first.change("PATCH /branding", json!({ "logo": logo })).await;
    first
        .create("/webhooks", json!({ "url": "https://hooks.example.com/", "events": ["logout"] }))
        .await;
    first.create("/tenants/north/access-reviews", json!({ "name": "Spring" })).await;
    let totp = TotpApp::add(&first, &first.signed_in(PAT).await).await;
    first.run_due_jobs().await;
    let except = ["revision", "catalog_revision"];
    let before = rows(&first.storage, &except).await;

    let (second, third) = (Storage::new().await, Storage::sqlite());
    for (from, to) in [(&*first.storage, &second), (&second, &third)] {
        let said = run(from, &["backup", "move.wkb"]).await.unwrap();
        assert!(said.contains("master.key") && said.contains("elsewhere"), "{said}");
        copy(from, to, "move.wkb");
        copy(from, to, "keys/master.key");
        let said = run(to, &["restore", "move.wkb", "--yes"]).await.unwrap();
        assert!(said.contains(PAT) && said.contains("API keys brought back: 1\n  tests"), "{said}");
        for (table, after) in rows(to, &except).await {
            match table.as_str() {
                "sessions" | "login_flows" | "challenges" => assert!(after.is_empty()),
                "revocations" => assert_eq!(after.len(), 1),
                "audit_events" => assert!(after.is_superset(&before[&table])),
                _ => assert_eq!(after, before[&table], "{table}"),
            }
        }
    }
    for storage in [second, third] {
        run(&storage, &["audit", "verify"]).await.unwrap();
        let moved = Wardkey::on(storage, first.app.clock.clone()).await;
        let browser = moved.browser();
        let asked = browser.sign_in(&moved.url("/login"), PAT).await;
        assert_eq!(totp.answer(&moved, &browser, &asked).await.page(), "200 /account");
    }
}

#[tokio::test]
async fn a_restore_needs_the_archives_key_a_yes_and_a_database_that_is_not_anothers() {
    let (lost, new) = tokio::join!(Wardkey::start(), Storage::new());
    run(&lost.storage, &["backup", "all.wkb"]).await.unwrap();
    copy(&lost.storage, &new, "all.wkb");
    let restore = ["restore", "all.wkb", "--yes"];
    refused(&new, &["restore", "none.wkb", "--yes"], "cannot read none.wkb").await;
    refused(&new, &restore, "master.key does not exist").await;
    assert_eq!(files_in(new.folder.path(), ""), ["all.wkb"], "no key or database is made");

    // A first start makes a key of its own, which then has to give way.
    run(&new, &["api-key", "create", "first"]).await.unwrap();
    refused(&new, &restore, "is the wrong one").await;
    copy(&lost.storage, &new, "keys/master.key");
    refused(&new, &restore[..2], "Add --yes").await;
    let checked = run(&new, &["restore", "all.wkb", "--check"]).await.unwrap();
    assert!(checked.contains("Users: 4. Tenants: 2."), "{checked}");
    refused(&new, &["restore", "all.wkb", "--yes", "--tenant", "north"], "restore everything")
        .await;
    run(&new, &restore).await.unwrap();
    run(&new, &["audit", "verify"]).await.unwrap();

    let other = Wardkey::start().await;
    copy(&lost.storage, &other.storage, "all.wkb");
    copy(&lost.storage, &other.storage, "keys/master.key");
    refused(&other.storage, &restore, "belongs to another instance").await;
}

#[tokio::test]
async fn a_database_that_does_not_open_is_left_alone_and_the_way_out_is_named() {
    let storage = Storage::sqlite();
    run(&storage, &["backup", "all.wkb"]).await.unwrap();
    let (database, restore) = (path(&storage, "data/wardkey.db"), ["restore", "all.wkb", "--yes"]);
    fs::write(&database, [b'x'; 4096]).unwrap();
    refused(&storage, &restore, "move it aside").await;
    assert_eq!(fs::read(&database).unwrap(), [b'x'; 4096]);
    fs::rename(&database, path(&storage, "aside.db")).unwrap();
    run(&storage, &restore).await.unwrap();
}

#[tokio::test]
async fn a_backup_replaces_only_a_backup() {
    let storage = Storage::new().await;
    for _ in 0..2 {
        run(&storage, &["backup", "all.wkb"]).await.unwrap();
    }
    for name in ["keys/master.key", "keys"] {
        refused(&storage, &["backup", name], "is not a backup").await;
    }
    refused(&storage, &["backup", "missing/all.wkb"], "cannot write in").await;
    assert!(
        !path(&storage, "data/backups").exists(),
        "a new database needs none before its migrations"
    );
}

#[tokio::test]
async fn an_upgrade_is_backed_up_first_and_that_archive_restores_through_the_migrations() {
    let storage = Storage::new().await;
    let hex: String = Digest::of(CORE).as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    let checksum = if storage.is_postgres() { format!(r"'\x{hex}'") } else { format!("x'{hex}'") };
    // The keys come from an instance of today, since their table has not changed.
    let donor = Wardkey::start().await;
    copy(&donor.storage, &storage, "keys/master.key");
    storage
        .execute(format!(
            r#"{CORE}
            CREATE TABLE schema_migrations (name TEXT NOT NULL PRIMARY KEY, checksum BYTEA NOT NULL);
            INSERT INTO schema_migrations VALUES ('0001_core', {checksum});
            CREATE TABLE operators_own (price REAL);
            INSERT INTO users VALUES ('u1', '{{"email":"{PAT}"}}', '{PAT}', NULL, '{PAT}', 'active', FALSE, 1, 1);"#
        ))
        .await;
    let clock = &Clock::system();
    let old = Db::connect(&Secret::new(&storage.database_url), clock).await.unwrap();
    let applied = migrate::applied(&mut old.reader()).await.unwrap();
    let tables = Db::scratch(&applied, clock).await.unwrap().tables().await.unwrap();
    let (keys, mut tx) = (
        tables.iter().find(|table| table.name() == "signing_keys").unwrap(),
        old.begin().await.unwrap(),
    );
    keys.copy(&mut donor.app.db.reader(), &mut tx, wardkey::db::OnConflict::Fail).await.unwrap();
    tx.commit().await.unwrap();

    let unwritable = ["export", "--backup-url", "keys/master.key/backups"];
    refused(&storage, &unwritable, "WARDKEY_BACKUP_BEFORE_MIGRATION=off").await;
    assert!(old.awaits_upgrade().await.unwrap());
    old.close().await;
    for _ in 0..2 {
        run(&storage, &["export"]).await.unwrap();
    }
    let [archive] = &files_in(&path(&storage, "data/backups"), ".wkb")[..] else {
        panic!("not one")
    };
    assert!(archive.contains("-upgrade-"));

    storage.execute("DELETE FROM users".to_owned()).await;
    run(&storage, &["restore", &format!("data/backups/{archive}"), "--yes"]).await.unwrap();
    let wardkey = Wardkey::on(storage, clock.clone()).await;
    assert_eq!(wardkey.list("/users", "email").await, [PAT]);
}

#[tokio::test]
async fn the_archive_of_a_newer_version_is_refused() {
    let wardkey = Wardkey::start().await;
    let (archive, key) = (wardkey.archive(&wardkey.back_up().await).await, &wardkey.app.master_key);
    let (header, body) = archive.split_at(HEADER_BYTES);
    let mut lines = String::new();
    flate2::read::GzDecoder::new(Decryptor::new(key, header, body))
        .read_to_string(&mut lines)
        .unwrap();
    let lines = lines.replacen(r#""migrations":{"#, r#""migrations":{"9999_later":"x","#, 1);
    let encrypted = Encryptor::new(key, header, header.to_vec());
    let mut newer = flate2::write::GzEncoder::new(encrypted, Default::default());
    newer.write_all(lines.as_bytes()).unwrap();
    fs::write(path(&wardkey.storage, "newer.wkb"), newer.finish().unwrap().finish().unwrap())
        .unwrap();
    refused(&wardkey.storage, &["restore", "newer.wkb", "--yes"], "from a newer Wardkey").await;
}

/// Kills the command as soon as a file with that ending is in `folder`.
async fn kill_at(storage: &Storage, arguments: &[&str], folder: &str, ending: &'static str) {
    let mut child = command(storage, arguments).stdout(Stdio::null()).spawn().unwrap();
    let folder = path(storage, folder);
    let killing = tokio::task::spawn_blocking(move || {
        let has_content =
            |name: &String| folder.join(name).metadata().is_ok_and(|file| file.len() > 0);
        while !files_in(&folder, ending).iter().any(has_content) {
            if let Some(status) = child.try_wait().unwrap() {
                return assert!(status.success());
            }
            std::thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();
    });
    killing.await.unwrap();
}

#[cfg(unix)]
#[tokio::test]
async fn a_killed_backup_or_restore_leaves_a_working_instance() {
    const CROWD: i64 = 10_000;
    let wardkey = Wardkey::start().await;
    let storage = &*wardkey.storage;
    storage
        .execute(format!(
            r#"WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {CROWD})
            INSERT INTO users (id, profile, email_key, search_text, status, instance_admin, created_at, updated_at)
            SELECT 'u' || n, '{{"email":"' || n || '@example.com"}}', n || '@example.com', '', 'active', FALSE, 1, 1
            FROM numbers"#
        ))
        .await;
    run(storage, &["backup", "all.wkb"]).await.unwrap();
    kill_at(storage, &["backup", "all.wkb"], "", ".partial").await;
    run(storage, &["restore", "all.wkb", "--check"]).await.unwrap();
    run(storage, &["backup", "all.wkb"]).await.unwrap();
    assert!(files_in(storage.folder.path(), ".partial").is_empty(), "the next backup tidies up");

    // The safety backup is the last step before the tables are emptied.
    wardkey.member("late", json!([])).await;
    let restore = ["restore", "all.wkb", "--yes"];
    kill_at(storage, &restore, "data/backups", ".wkb").await;
    // PostgreSQL releases the locks once it has noticed.
    while wardkey.app.db.is_locked(wardkey::db::Lock::Maintenance).await.unwrap() {}
    let was_restored = wardkey.events("backup_restored").await.len() as i64;
    assert_eq!(wardkey.rows("users").await, CROWD + 5 - was_restored);
    let tokens = wardkey.client("web").sign_in(PAT, &[]).await;

    run(storage, &restore).await.unwrap();
    assert_eq!(wardkey.rows("users").await, CROWD + 4);
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    wardkey.client("web").sign_in(PAT, &[]).await;
}
