//! A folder and a database that belong to one test.

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tempfile::TempDir;
use url::Url;

pub struct Storage {
    pub folder: TempDir,
    pub database_url: String,
    /// The server's URL, and the name of this test's database on it.
    postgres: Option<(String, String)>,
}

impl Storage {
    pub async fn new() -> Self {
        let Ok(server) = std::env::var("TEST_DATABASE_URL") else { return Self::sqlite() };
        let name =
            format!("wardkey_test_{:x}", u64::from_le_bytes(wardkey::crypto::random_bytes()));
        run(&server, format!("CREATE DATABASE {name}")).await;
        let mut url = Url::parse(&server).unwrap();
        url.set_path(&name);
        Self {
            folder: TempDir::new().unwrap(),
            database_url: url.into(),
            postgres: Some((server, name)),
        }
    }

    /// Whichever engine the other tests run on.
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        let database_url = format!("sqlite:{}", folder.path().join("data/wardkey.db").display());
        Self { folder, database_url, postgres: None }
    }

    pub fn is_postgres(&self) -> bool {
        self.postgres.is_some()
    }

    /// Runs SQL without Wardkey, and so without its migrations.
    pub async fn execute(&self, sql: String) {
        if self.is_postgres() {
            return run(&self.database_url, sql).await;
        }
        std::fs::create_dir_all(self.folder.path().join("data")).unwrap();
        let url = format!("{}?mode=rwc", self.database_url);
        let mut connection = sqlx::SqliteConnection::connect(&url).await.unwrap();
        connection.execute(AssertSqlSafe(sql)).await.unwrap();
        connection.close().await.unwrap();
    }

    /// What a thief would get: SQLite's files, or every PostgreSQL row as text.
    pub async fn contents(&self) -> Vec<u8> {
        if !self.is_postgres() {
            let files = std::fs::read_dir(self.folder.path().join("data")).unwrap();
            let files = files.map(|file| file.unwrap().path()).filter(|path| path.is_file());
            return files.flat_map(|path| std::fs::read(path).unwrap()).collect();
        }
        let connection = &mut PgConnection::connect(&self.database_url).await.unwrap();
        let tables =
            sqlx::query_scalar("SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'");
        let mut rows = Vec::<String>::new();
        for table in tables.fetch_all(&mut *connection).await.unwrap() as Vec<String> {
            let select = sqlx::query_scalar::<_, String>(AssertSqlSafe(format!(
                "SELECT t::text FROM {table} t"
            )));
            rows.extend(select.fetch_all(&mut *connection).await.unwrap());
        }
        rows.concat().into()
    }

    /// Makes PostgreSQL drop and refuse this database's connections, as a restart does, or take them again.
    pub async fn set_postgres_up(&self, up: bool) {
        let (server, name) = self.postgres.as_ref().unwrap();
        run(server, format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {up}")).await;
        run(server, format!("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '{name}'")).await;
    }
}

async fn run(server: &str, sql: String) {
    let mut connection =
        PgConnection::connect(server).await.expect("TEST_DATABASE_URL names a running PostgreSQL");
    connection.execute(AssertSqlSafe(sql)).await.unwrap();
}

impl Drop for Storage {
    fn drop(&mut self) {
        let Some((server, name)) = self.postgres.take() else { return };
        // On a thread of its own, because this one is inside the test's runtime.
        let dropping = std::thread::spawn(move || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            runtime.block_on(run(&server, format!("DROP DATABASE {name} WITH (FORCE)")));
        });
        let _ = dropping.join();
    }
}
