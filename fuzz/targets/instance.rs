//! An instance on SQLite in a temporary folder, for the parsers that need a database or a key.

use std::sync::OnceLock;

use serde_json::json;
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};
use wardkey::app::App;
use wardkey::audit::{Actor, Caller};
use wardkey::catalog::Catalog;
use wardkey::clock::{Clock, Timestamp};
use wardkey::config::{Settings, Sources};
use wardkey::directory::file::{self, Options};

pub const NOW: Timestamp = Timestamp::from_millis(1_800_000_000_000);
pub const TENANT: &str = "north";
/// As for a file that came through the API, so that no input can name a file of this machine.
pub const FILE_OPTIONS: Options<'static> = Options {
    prune: false,
    variables: &std::collections::BTreeMap::new(),
    folder: None,
    check: None,
};

pub struct Instance {
    pub app: App,
    pub catalog: Catalog,
    pub runtime: Runtime,
    pub caller: Caller,
    archive: OnceLock<Vec<u8>>,
    folder: TempDir,
}

impl Instance {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (root, mut sources) = (folder.path().display(), Sources::default());
        for (name, value) in [
            ("database_url", format!("sqlite://{root}/wardkey.db")),
            ("keys_dir", format!("{root}/keys")),
        ] {
            sources.add(name, &value, "the fuzzer".to_owned());
        }
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let caller = Caller::local(Actor::CommandLine);
        let (app, catalog) = runtime.block_on(async {
            let settings = Settings::read(&sources).unwrap();
            let app = App::open(settings, Clock::manual(NOW)).await.unwrap();
            let directory = json!({ "tenants": [{ "id": TENANT }] });
            file::apply(|| app.begin(&caller), &app.hasher, &directory, &FILE_OPTIONS)
                .await
                .unwrap();
            let catalog = Catalog::load(&mut app.db.reader()).await.unwrap();
            (app, catalog)
        });
        Self { app, catalog, runtime, caller, archive: OnceLock::new(), folder }
    }

    /// A backup of it.
    pub fn archive(&self) -> &[u8] {
        self.archive.get_or_init(|| {
            let path = self.folder.path().join("sound.wkb");
            self.runtime.block_on(self.app.backups.write_to(&self.caller, &path)).unwrap();
            std::fs::read(path).unwrap()
        })
    }
}
