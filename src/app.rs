//! What the server and the commands share: the services of one Wardkey instance.

use std::ops::Deref;
use std::sync::Arc;

use crate::audit::{Actor, Caller};
use crate::cache::Fresh;
use crate::catalog::Catalog;
use crate::change::{self, Change, Revisions};
use crate::clock::Clock;
use crate::config::{Issuer, Settings};
use crate::credentials::Hasher;
use crate::crypto::MasterKey;
use crate::db::Db;
use crate::directory;
use crate::error::Result;
use crate::keys::{self, KeyRing, NewKeys};
use crate::ratelimit::RateLimiter;
use crate::templates::Templates;

#[derive(Clone)]
pub struct App(Arc<Services>);

pub struct Services {
    pub settings: Settings,
    pub issuer: Issuer,
    pub clock: Clock,
    pub db: Db,
    pub master_key: MasterKey,
    pub hasher: Hasher,
    pub limiter: RateLimiter,
    pub templates: Templates,
    snapshot: Fresh<Snapshot>,
}

/// The catalog and the keys, with a revision that was read before them.
#[derive(Clone)]
pub struct Snapshot {
    pub revisions: Revisions,
    pub catalog: Arc<Catalog>,
    pub keys: Arc<KeyRing>,
}

impl App {
    /// Opens the database, migrates it, and gives a new one its keys.
    pub async fn open(settings: Settings, clock: Clock) -> anyhow::Result<Self> {
        let db = Db::open(&settings.database_url).await?;
        let master_key = keys::master::load(&db, &settings).await?;
        if !keys::exist(&mut db.reader()).await? {
            let first_keys = NewKeys::generate_two().await?;
            let mut change = Change::begin(&db, &clock, &Caller::local(Actor::System)).await?;
            keys::create_first(&mut change, &master_key, first_keys).await?;
            directory::commit(change).await?;
            // Also what a wrong folder, a missing volume or a forgotten setting looks like.
            tracing::warn!(
                database = db.location(),
                "created a new, empty instance; if you expected your own, check the folder and \
                 WARDKEY_DATABASE_URL"
            );
        }
        Ok(Self(Arc::new(Services {
            snapshot: Fresh::new(Snapshot::load(&db, &master_key).await?),
            issuer: settings.issuer(),
            hasher: Hasher::start()?,
            limiter: RateLimiter::new(settings.rate_limits),
            templates: Templates::load()?,
            settings,
            clock,
            db,
            master_key,
        })))
    }

    pub async fn begin(&self, caller: &Caller) -> Result<Change> {
        Change::begin(&self.db, &self.clock, caller).await
    }

    /// Reflects every change that was committed before the call, by any node or command.
    /// Take it before reading anything else that goes into a token: its revision becomes `rev`.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let refresh = |last: Snapshot| async move {
            let revisions = change::revisions(&mut self.db.reader()).await?;
            if revisions.catalog_revision == last.revisions.catalog_revision {
                return Ok(Snapshot { revisions, ..last });
            }
            Snapshot::load(&self.db, &self.master_key).await
        };
        self.snapshot.get(refresh).await
    }

    /// The catalog as `change` found it, which no other change can alter while this one is open.
    pub async fn catalog_under(&self, change: &mut Change) -> Result<Arc<Catalog>> {
        let known = self.last_known_snapshot();
        if change::revisions(change).await?.catalog_revision == known.revisions.catalog_revision {
            return Ok(known.catalog);
        }
        Catalog::load(change).await.map(Arc::new)
    }

    /// For what must still answer while the database is away.
    pub fn last_known_snapshot(&self) -> Snapshot {
        self.snapshot.last_known()
    }
}

impl Deref for App {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.0
    }
}

impl Snapshot {
    async fn load(db: &Db, master_key: &MasterKey) -> Result<Self> {
        let conn = &mut db.reader();
        let mut revisions = change::revisions(conn).await?;
        loop {
            let (catalog, keys) =
                (Catalog::load(conn).await?, KeyRing::load(conn, master_key).await?);
            // The reads are separate statements, so a change between them means starting over.
            let after = change::revisions(conn).await?;
            if after.catalog_revision == revisions.catalog_revision {
                return Ok(Self { revisions, catalog: Arc::new(catalog), keys: Arc::new(keys) });
            }
            revisions = after;
        }
    }
}
