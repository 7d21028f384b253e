//! What earlier versions have written still opens and works. `tests/released/README.md` has the rules.

pub mod populate;
pub mod prove;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use wardkey::clock::{Clock, Timestamp};
use wardkey::db::{Db, Table, migrate};

use self::populate::{BEGINNING, populate};
use self::prove::{Arrival, prove};
use crate::harness::*;
use crate::master_key::rotate;
use crate::stand_ins::smtp::{Mode, Smtp};
use crate::stand_ins::twilio::Twilio;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");
const DATABASE: &str = "wardkey.db";
const BACKUP: &str = "backup.wkb";
const KEY: &str = "test-only-master.key";
const FACTS: &str = "facts.json";

/// A node with a mailbox of its own.
pub async fn node(storage: Arc<Storage>, clock: Clock, master_key: &str) -> Posted {
    let (smtp, twilio) = (Smtp::start(Mode::Plain).await, Twilio::start().await);
    let settings = [
        ("master_key", master_key),
        ("smtp_url", &smtp.url()),
        ("mail_from", "id@example.com"),
        ("outbound_allow", "127.0.0.1/32"),
        ("rate_limits", "off"),
    ];
    Posted { wardkey: Wardkey::on_with(storage, clock, &settings).await, smtp, twilio }
}

pub async fn tables(wardkey: &Wardkey) -> Vec<Table> {
    let applied = migrate::applied(&mut wardkey.app.db.reader()).await.unwrap();
    Db::scratch(&applied, &wardkey.app.clock).await.unwrap().tables().await.unwrap()
}

fn versions() -> Vec<PathBuf> {
    let entries = fs::read_dir(RELEASED).unwrap().map(|entry| entry.unwrap().path());
    let folders: Vec<PathBuf> = entries.filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());
    folders
}

/// At the time at which the folder was written.
async fn node_for(folder: &Path, storage: Storage) -> (Posted, Value) {
    println!("{}", folder.display());
    let facts: Value = serde_json::from_slice(&fs::read(folder.join(FACTS)).unwrap()).unwrap();
    let clock = Clock::manual(Timestamp::from_millis(facts["now"].as_i64().unwrap()));
    (node(Arc::new(storage), clock, &fs::read_to_string(folder.join(KEY)).unwrap()).await, facts)
}

async fn open_database(folder: &Path) {
    let storage = Storage::sqlite();
    let data = storage.folder.path().join("data");
    fs::create_dir(&data).unwrap();
    fs::write(data.join(DATABASE), fs::read(folder.join(DATABASE)).unwrap()).unwrap();
    let (posted, facts) = node_for(folder, storage).await;
    prove(posted, &facts, Arrival::Opened).await;
}

async fn restore_backup(folder: &Path) {
    let (posted, facts) = node_for(folder, Storage::new().await).await;
    let upload = posted.api_request(&posted.api_key, "POST /backups/upload", Value::Null);
    let stored = upload.body(fs::read(folder.join(BACKUP)).unwrap()).reply().await.json();
    let id = stored["id"].as_str().unwrap_or_else(|| panic!("{stored}"));
    posted.api(&format!("POST /backups/{id}/restore"), json!({ "confirm": id })).await.ok();
    prove(posted, &facts, Arrival::Restored).await;
}

#[tokio::test]
async fn the_database_of_every_version_opens_and_works() {
    for folder in versions() {
        open_database(&folder).await;
    }
}

/// With `TEST_DATABASE_URL`, into PostgreSQL.
#[tokio::test]
async fn the_backup_of_every_version_restores_and_works() {
    for folder in versions() {
        restore_backup(&folder).await;
    }
}

/// With `KEEP_RELEASE` set, what it writes joins the others.
#[tokio::test]
async fn this_version_writes_something_into_every_table() {
    let [first, key] = [b"Wardkey test key, first, public.", b"Wardkey test key, not a secret!!"]
        .map(|words| STANDARD.encode(words));
    let (storage, clock) = (Arc::new(Storage::sqlite()), Clock::manual(BEGINNING));
    let (site, facts) = populate(node(storage, clock, &format!("{first},{key}")).await).await;
    rotate(&site.app).await;
    let (backup, _) = site.create("/backups", Value::Null).await;
    let download = site.api_request(&site.api_key, &format!("GET {backup}/archive"), Value::Null);
    let archive = download.send().await.unwrap().error_for_status().unwrap().bytes().await.unwrap();

    let (conn, mut empty) = (&mut site.app.db.reader(), Vec::new());
    for table in tables(&site).await {
        if table.count(conn).await.unwrap() == 0 {
            empty.push(table.name().to_owned());
        }
    }
    assert!(empty.is_empty(), "populate.rs must put a row into {empty:?}");
    let (migration, _) = migrate::applied(conn).await.unwrap().pop_last().unwrap();
    site.stop.cancel();
    site.app.db.close().await;
    site.storage.execute("VACUUM".to_owned()).await;
    let home = site.storage.folder.path();
    let database = fs::read(home.join("data").join(DATABASE)).unwrap();
    assert!(!String::from_utf8_lossy(&database).contains(home.to_str().unwrap()));

    let files = [
        (DATABASE, database),
        (BACKUP, archive.to_vec()),
        (KEY, format!("{key}\n").into()),
        (FACTS, format!("{facts:#}\n").into()),
    ];
    let write = |folder: &Path| {
        // It fails if the folder exists, so no version's files are ever replaced.
        fs::create_dir(folder).unwrap_or_else(|cause| panic!("{}: {cause}", folder.display()));
        for (name, content) in &files {
            fs::write(folder.join(name), content).unwrap();
        }
    };
    if std::env::var_os("KEEP_RELEASE").is_some() {
        let trial = home.join("trial");
        write(&trial);
        open_database(&trial).await;
        restore_backup(&trial).await;
        let name = format!("{}-{}", env!("CARGO_PKG_VERSION"), &migration[..4]);
        write(&Path::new(RELEASED).join(name));
    }
}
