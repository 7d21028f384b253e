//! Rotating the master key.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use futures_util::TryStreamExt;
use serde_json::{Value, json};
use wardkey::app::App;
use wardkey::audit::{Actor, Caller};
use wardkey::backup::{Sealed, Trial};
use wardkey::change::Change;
use wardkey::clock::{Clock, Span};
use wardkey::crypto::{Key, MasterKey};
use wardkey::db::{Argument, Kind, query};
use wardkey::error::Error;
use wardkey::jobs::{self, Lane};
use wardkey::keys::master;
use wardkey::{directory, sealing};

use crate::harness::*;
use crate::released::populate::{BEGINNING, populate};
use crate::released::prove::{Arrival, prove};
use crate::released::{node, tables};

const ROTATE: [&str; 2] = ["keys", "rotate-master"];

async fn begin_rotation(app: &App) -> Change {
    let mut change = app.begin(&Caller::local(Actor::CommandLine)).await.unwrap();
    master::rotate(&mut change, &app.settings, &app.clock).await.unwrap();
    change
}

pub async fn rotate(app: &App) {
    directory::commit(begin_rotation(app).await).await.unwrap();
}

fn new_keys<const N: usize>() -> [String; N] {
    std::array::from_fn(|_| MasterKey::generate().expose().to_owned())
}

fn command(storage: &Storage, master_key: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wardkey"));
    command.args(arguments).current_dir(storage.folder.path()).env_clear().stdin(Stdio::null());
    command.env("WARDKEY_DATABASE_URL", &storage.database_url);
    command.env("WARDKEY_MASTER_KEY", master_key);
    command
}

/// Standard output, or after a failure standard error. With an empty key it uses the file.
async fn run(storage: &Storage, master_key: &str, arguments: &[&str]) -> Result<String, String> {
    let mut command = command(storage, master_key, arguments);
    let output = tokio::task::spawn_blocking(move || command.output()).await.unwrap().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn key_file(storage: &Storage) -> PathBuf {
    storage.folder.path().join("keys/master.key")
}

fn keys_in(file: &Path) -> Vec<String> {
    fs::read_to_string(file).unwrap().lines().map(str::to_owned).collect()
}

/// How many stored values that key opens, and how many it does not.
async fn opened_by(wardkey: &Wardkey, key: &str) -> (u64, u64) {
    let (mut dropped, key) = (wardkey.app.db.begin().await.unwrap(), Key::parse(key).unwrap());
    let count = sealing::reseal(&mut dropped, &key, &Key::generate()).await.unwrap();
    (count.values, count.damaged)
}

/// The values of each column that is named as a sealed one.
async fn sealed_values(wardkey: &Wardkey) -> BTreeMap<String, BTreeSet<Vec<u8>>> {
    let (conn, mut all) = (&mut wardkey.app.db.reader(), BTreeMap::new());
    for table in tables(wardkey).await {
        let records: Vec<_> = table.records(conn).try_collect().await.unwrap();
        let columns = table.columns().iter().enumerate();
        for (index, (name, _)) in columns.filter(|(_, (name, _))| name.starts_with("sealed_")) {
            let values = records.iter().filter_map(|record| match &record[index] {
                Argument::Bytes(bytes) => bytes.clone(),
                _ => None,
            });
            all.insert(format!("{}.{name}", table.name()), values.collect());
        }
    }
    all
}

async fn enqueue(app: &App) -> Result<(), Error> {
    let (mut tx, now) = (app.db.begin().await?, app.clock.now());
    jobs::enqueue(&mut tx, &app.master_key, ("test", Lane::Prompt), &"secret", now).await?;
    tx.commit().await
}

async fn sign_in_with_recovery_code(wardkey: &Wardkey, totp: &TotpApp) {
    let browser = wardkey.browser();
    let asked = browser.sign_in(&wardkey.url("/login"), PAT).await;
    let form = browser.follow_link(&asked, "#way-recovery").await;
    let code = [("code", totp.recovery_codes[0].as_str())];
    assert_eq!(browser.submit(&form, "#verify", &code).await.page(), "200 /account");
}

async fn sign_in_with_totp(wardkey: &Wardkey, totp: &TotpApp) {
    let browser = wardkey.browser();
    let asked = browser.sign_in(&wardkey.url("/login"), PAT).await;
    assert_eq!(totp.answer(wardkey, &browser, &asked).await.page(), "200 /account");
}

#[tokio::test]
async fn afterwards_the_new_key_alone_runs_everything_and_the_old_one_opens_nothing() {
    let [first, old, new] = new_keys();
    let (storage, clock) = (Arc::new(Storage::new().await), Clock::manual(BEGINNING));
    let posted = node(storage.clone(), clock.clone(), &format!("{first},{new},{old}")).await;
    rotate(&posted.app).await;
    let (site, facts) = populate(posted).await;
    let (before, stolen) = (sealed_values(&site).await, site.app.master_key.lineage());
    rotate(&site.app).await;

    for (column, values) in sealed_values(&site).await {
        assert!(!before[&column].is_empty(), "populate.rs must put a value into {column}");
        assert!(values.is_disjoint(&before[&column]), "{column} was not sealed anew");
    }
    let (count, damaged) = opened_by(&site, &new).await;
    assert_eq!((damaged, opened_by(&site, &old).await), (0, (0, count)));
    let event = &site.events("master_key_rotated").await[0];
    let [from, to] = [&old, &new].map(|key| Key::parse(key).unwrap().fingerprint().to_owned());
    assert_eq!(
        event["details"],
        json!({ "from": from, "to": to, "resealed": count, "damaged": 0 })
    );

    let file = storage.folder.path().join("after.wkb");
    site.app.backups.write_to(&Caller::local(Actor::CommandLine), &file).await.unwrap();
    let archive = Sealed::read(fs::File::open(&file).unwrap()).unwrap();
    assert_eq!(archive.key_fingerprint(), to);
    assert!(Trial::of(archive, &stolen.into(), &clock).await.is_err());

    site.stop.cancel();
    prove(node(storage, clock, &new).await, &facts, Arrival::Opened).await;
}

#[tokio::test]
async fn a_running_server_follows_its_key_file_in_the_middle_of_a_sign_in() {
    let wardkey = Wardkey::start().await;
    let (file, web) = (key_file(&wardkey.storage), wardkey.client("web"));
    #[cfg(unix)]
    fs::set_permissions(&file, std::os::unix::fs::PermissionsExt::from_mode(0o640)).unwrap();
    let (old, mode) = (keys_in(&file), fs::metadata(&file).unwrap().permissions());
    let (retired, browser) = (wardkey.app.master_key.fingerprint(), wardkey.browser());
    let totp = TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    let asked = browser.sign_in(&web.authorize_url(&[]), PAT).await;
    let spent = web.sign_in(SAM, &[("tenant", "north")]).await.refresh_token;
    let successor = web.refresh(&spent).await.tokens().refresh_token;

    let said = run(&wardkey.storage, "", &ROTATE).await.unwrap();
    let [new] = &keys_in(&file)[..] else { panic!("not one key") };
    assert!(said.contains(&format!("{retired} is retired")) && !said.contains(new), "{said}");
    assert_eq!(keys_in(&file.with_file_name(format!("retired-{retired}.key"))), old);
    assert_eq!(fs::metadata(&file).unwrap().permissions(), mode);

    assert_eq!(web.refresh(&spent).await.tokens().refresh_token, successor, "a retry");
    totp.answer(&wardkey, &browser, &asked).await.code();
    TotpApp::add(&wardkey, &wardkey.signed_in(SAM).await).await;
    assert_eq!(opened_by(&wardkey, &old[0]).await.0, 0);
    assert_eq!(opened_by(&wardkey, new).await.1, 0);
    run(&wardkey.storage, "", &["audit", "verify"]).await.unwrap();
}

#[tokio::test]
async fn a_key_in_a_setting_is_replaced_by_the_one_beside_it_and_never_comes_back() {
    let [old, new] = new_keys();
    let (wardkey, both) =
        (Wardkey::start_with(&[("master_key", &old)]).await, format!("{old}, {new}"));
    let refused = async |key: &str, cause: &str| {
        let error = run(&wardkey.storage, key, &ROTATE).await.unwrap_err();
        assert!(error.contains(cause) && !error.contains(&old), "{error}");
    };
    refused(&old, "holds no key that is new").await;
    refused(&new, "is the wrong one").await;
    refused(&format!("{old},{}", &new[..20]), "is damaged").await;
    let said = run(&wardkey.storage, &both, &ROTATE).await.unwrap();
    assert!(said.contains("Take the old key out of WARDKEY_MASTER_KEY"), "{said}");
    refused(&both, "holds no key that is new").await;
    refused(&old, "is retired").await;
    run(&wardkey.storage, &new, &["audit", "verify"]).await.unwrap();
    assert!(!key_file(&wardkey.storage).exists());
}

#[tokio::test]
async fn a_write_that_meets_a_rotation_is_under_the_new_key_or_is_refused() {
    let [old, new] = new_keys();
    let both = [("master_key", &*format!("{old},{new}"))];
    let (wardkey, only_old) = (Wardkey::start_with(&both).await, [("master_key", &*old)]);
    let prepared = wardkey.another_node().await;
    let behind =
        Wardkey::on_with(wardkey.storage.clone(), wardkey.app.clock.clone(), &only_old).await;

    let rotation = begin_rotation(&wardkey.app).await;
    let commit = async {
        let waiting = "SELECT COUNT(*) FROM pg_locks WHERE NOT granted AND database =
                       (SELECT oid FROM pg_database WHERE datname = current_database())";
        while wardkey.storage.is_postgres()
            && query(waiting).count(&mut wardkey.app.db.reader()).await.unwrap() < 2
        {}
        directory::commit(rotation).await.unwrap();
    };
    let (stored, refused, ()) = tokio::join!(enqueue(&prepared.app), enqueue(&behind.app), commit);
    assert!(stored.is_ok() && matches!(refused, Err(Error::Unavailable(_))), "{refused:?}");
    assert_eq!((opened_by(&wardkey, &old).await.0, opened_by(&wardkey, &new).await.1), (0, 0));
    prepared.client("web").sign_in(PAT, &[]).await;

    assert_eq!(behind.get("/readyz").await.status, 503);
    assert_eq!(behind.client("export").own_token(&[]).await.status, 503);
    let file = wardkey.storage.folder.path().join("behind.wkb");
    assert!(behind.app.backups.write_to(&Caller::local(Actor::CommandLine), &file).await.is_err());
    // This is what keeps its workers from the jobs.
    let noticing = async {
        while !behind.app.backups.maintenance.is_on().await {
            tokio::task::yield_now().await
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(60), noticing).await.unwrap();
    assert_eq!(behind.get("/.well-known/openid-configuration").await.status, 200);
}

#[tokio::test]
async fn a_node_with_its_own_folder_comes_back_once_the_key_is_there() {
    let (wardkey, folder) = (Wardkey::start().await, tempfile::tempdir().unwrap());
    let copy = || fs::copy(key_file(&wardkey.storage), folder.path().join("master.key")).unwrap();
    copy();
    let own = [("keys_dir", folder.path().to_str().unwrap())];
    let other = Wardkey::on_with(wardkey.storage.clone(), wardkey.app.clock.clone(), &own).await;
    rotate(&wardkey.app).await;
    assert_eq!(other.get("/readyz").await.status, 503);
    assert_eq!(other.get("/jwks").await.status, 503, "its keys may have been revoked since");
    copy();
    assert_eq!(other.get("/readyz").await.status, 200);
    other.client("web").sign_in(PAT, &[]).await;
}

#[tokio::test]
async fn a_rotation_that_stops_at_any_step_leaves_a_working_instance() {
    let mut wardkey = Wardkey::start().await;
    let totp = TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    let file = key_file(&wardkey.storage);
    for commits in [false, true] {
        let rotation = begin_rotation(&wardkey.app).await;
        match commits {
            true => directory::commit(rotation).await.unwrap(),
            false => drop(rotation),
        }
        wardkey = wardkey.restart().await;
        let keys: [String; 2] = keys_in(&file).try_into().unwrap();
        assert_eq!(opened_by(&wardkey, &keys[usize::from(commits)]).await.1, 0);
        sign_in_with_totp(&wardkey, &totp).await;
    }

    let before = keys_in(&file);
    let mut child = command(&wardkey.storage, "", &ROTATE).stdout(Stdio::null()).spawn().unwrap();
    let watched = file.clone();
    let killing = tokio::task::spawn_blocking(move || {
        while keys_in(&watched) == before && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();
    });
    killing.await.unwrap();
    wardkey = wardkey.restart().await;
    sign_in_with_totp(&wardkey, &totp).await;

    run(&wardkey.storage, "", &ROTATE).await.unwrap();
    let [last] = &keys_in(&file)[..] else { panic!("not one key") };
    assert_eq!(opened_by(&wardkey, last).await.1, 0);
}

#[tokio::test]
async fn an_older_backup_restores_under_the_new_key() {
    let wardkey = Wardkey::start().await;
    let (storage, old) = (&wardkey.storage, keys_in(&key_file(&wardkey.storage)).remove(0));
    let totp = TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    let (backup, made) = wardkey.create("/backups", Value::Null).await;
    run(storage, "", &["backup", "old.wkb"]).await.unwrap();
    run(storage, "", &ROTATE).await.unwrap();
    let new = keys_in(&key_file(storage)).remove(0);
    let works_under_the_new_key = async || {
        sign_in_with_totp(&wardkey, &totp).await;
        assert_eq!((opened_by(&wardkey, &old).await.0, opened_by(&wardkey, &new).await.1), (0, 0));
    };

    assert_eq!(wardkey.read(&backup).await["opens_here"], true);
    wardkey.change(&format!("DELETE /users/{}", wardkey.user_id(PAT).await), Value::Null).await;
    for tenant in [Some("north"), None] {
        let wish = json!({ "confirm": made["id"], "tenant": tenant });
        wardkey.change(&format!("POST {backup}/restore"), wish).await;
        works_under_the_new_key().await;
    }
    let restore = ["restore", "old.wkb", "--yes"];
    assert!(run(storage, &old, &restore).await.unwrap_err().contains("has been rotated"));
    for key in [new.clone(), format!("{old},{new}")] {
        run(storage, &key, &restore).await.unwrap();
        works_under_the_new_key().await;
    }
    run(storage, &new, &["audit", "verify"]).await.unwrap();

    // Without the database, each archive needs the key of its time.
    run(storage, &new, &["backup", "new.wkb"]).await.unwrap();
    for (name, key, other) in [("old.wkb", &old, &new), ("new.wkb", &new, &old)] {
        let (empty, archive) = (Storage::new().await, storage.folder.path().join(name));
        let restore = ["restore", archive.to_str().unwrap(), "--yes"];
        assert!(run(&empty, other, &restore).await.unwrap_err().contains("is the wrong one"));
        run(&empty, key, &restore).await.unwrap();
        let restored = node(Arc::new(empty), wardkey.app.clock.clone(), key).await;
        sign_in_with_recovery_code(&restored, &totp).await;
    }
}

#[tokio::test]
async fn an_archive_under_a_key_that_is_only_provided_keeps_its_recovery_codes() {
    let (lost, fresh) = (Wardkey::start().await, Wardkey::start().await);
    let totp = TotpApp::add(&lost, &lost.signed_in(PAT).await).await;
    let (_, made) = lost.create("/backups", Value::Null).await;
    let id = made["id"].as_str().unwrap();
    let [from, to] = [&lost, &fresh].map(|own| own.storage.folder.path().join("backups"));
    fs::create_dir_all(&to).unwrap();
    for file in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
    let [old, new] = [&lost, &fresh].map(|own| keys_in(&key_file(&own.storage)).remove(0));
    fs::write(key_file(&fresh.storage), format!("{new}\n{old}\n")).unwrap();
    fresh.change(&format!("POST /backups/{id}/restore"), json!({ "confirm": id })).await;

    let restored = node(fresh.storage.clone(), lost.app.clock.clone(), &new).await;
    sign_in_with_recovery_code(&restored, &totp).await;
}

#[tokio::test]
async fn what_a_browser_holds_under_the_old_key_opens_for_ten_minutes() {
    let wardkey = Wardkey::start().await;
    let key = &wardkey.app.master_key;
    let sealed = key.seal("a cookie", b"plain").unwrap();
    rotate(&wardkey.app).await;
    for opens in [true, false] {
        wardkey.advance(Span::minutes(9));
        sealing::follow(&mut wardkey.app.db.reader(), key).await.unwrap();
        assert_eq!(key.unseal("a cookie", &sealed).is_ok(), opens);
    }
}

#[tokio::test]
async fn a_damaged_value_is_reported_and_does_not_keep_the_old_key_in_force() {
    let wardkey = Wardkey::start().await;
    enqueue(&wardkey.app).await.unwrap();
    wardkey.storage.execute("UPDATE jobs SET id = 'moved' WHERE kind = 'test'".to_owned()).await;
    let said = run(&wardkey.storage, "", &ROTATE).await.unwrap();
    assert!(said.contains("damaged before, and that the log names: 1."), "{said}");
}

#[tokio::test]
async fn processes_that_start_together_on_an_empty_database_agree_on_one_key() {
    let storage = Storage::new().await;
    let start = || run(&storage, "", &["export"]);
    let (first, second, third) = tokio::join!(start(), start(), start());
    assert_eq!([first.err(), second.err(), third.err()], [None, None, None]);
    assert_eq!(fs::read_dir(storage.folder.path().join("keys")).unwrap().count(), 1);
    let wardkey = Wardkey::on(storage, Clock::system()).await;
    assert_eq!(opened_by(&wardkey, &keys_in(&key_file(&wardkey.storage))[0]).await, (8, 0));
}

#[tokio::test]
async fn a_rotation_knows_every_column_of_bytes() {
    for table in tables(&Wardkey::start().await).await {
        for (name, _) in table.columns().iter().filter(|(_, kind)| matches!(kind, Kind::Bytes)) {
            let is_plain = ["digest", "_hash", "_proof"].iter().any(|end| name.ends_with(end))
                || (table.name(), name.as_str()) == ("images", "content");
            assert!(
                is_plain
                    || (name.starts_with("sealed_") && sealing::is_resealed(table.name(), name)),
                "if {}.{name} is sealed, name it so and list it in src/sealing/store.rs",
                table.name()
            );
        }
    }
}

/// So that no sealed value hides in a text column, or is stored behind a rotation's back.
#[test]
fn only_these_files_seal() {
    const FOR_BROWSERS: [&str; 3] =
        ["login/flow.rs", "oidc/forward_auth/sign_in.rs", "web/browser.rs"];
    const FOR_COLUMNS: [&str; 11] = [
        "audit/archive.rs",
        "audit/chain.rs",
        "audit/erasure.rs",
        "credentials/challenges/mod.rs",
        "factors/mod.rs",
        "import/uploads.rs",
        "jobs/mod.rs",
        "keys/mod.rs",
        "login/flow.rs",
        "subscriptions/mod.rs",
        "upstreams/mod.rs",
    ];
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut pending = vec![source.clone()];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text: String = fs::read_to_string(&path).unwrap().split_whitespace().collect();
        let is_among = |files: &[&str]| files.iter().any(|file| source.join(file) == path);
        let seals_directly =
            ["master_key.seal", "master_key().seal"].iter().any(|call| text.contains(call));
        let name = path.display();
        assert!(!seals_directly || is_among(&FOR_BROWSERS), "{name} must use sealing::key");
        assert!(
            !text.contains("sealing::key(") || is_among(&FOR_COLUMNS),
            "list the column of {name} in src/sealing/store.rs, and the file here"
        );
    }
}
