//! What the server and the commands share: the services of one Wardkey instance.

use std::ops::Deref;
use std::sync::Arc;

use crate::access::{Membership, membership};
use crate::audit::{Actor, Caller};
use crate::backup::{self, Backups};
use crate::cache::{Fresh, Recent};
use crate::catalog::Catalog;
use crate::change::{self, Change, Revisions};
use crate::clock::Clock;
use crate::config::{Issuer, Settings};
use crate::credentials::Hasher;
use crate::crypto::MasterKey;
use crate::db::{Db, Lookup};
use crate::directory;
use crate::error::{Error, Result};
use crate::factors::passkeys::RelyingParty;
use crate::grants::RefreshTokens;
use crate::keys::{self, KeyRing, NewKeys};
use crate::mail::{Channel, Outbox};
use crate::metrics::Metrics;
use crate::outbound::{Cache, Outbound};
use crate::policy::{CaptchaRule, FactorKind, Method, Policy};
use crate::ratelimit::RateLimiter;
use crate::revocation::feed::Feed;
use crate::templates::Templates;
use crate::users::User;

#[derive(Clone)]
pub struct App(Arc<Services>);

pub struct Services {
    pub settings: Settings,
    pub issuer: Issuer,
    pub clock: Clock,
    pub db: Db,
    pub master_key: Arc<MasterKey>,
    pub outbox: Arc<Outbox>,
    pub outbound: Outbound,
    pub upstream_documents: Cache,
    /// Apart from those, since strangers can fill it.
    pub client_documents: Cache,
    /// Access tokens whose signature is right, by digest, each with a revision at which it held.
    pub checked_tokens: Recent<[u8; 32], i64>,
    pub refresh_tokens: RefreshTokens,
    /// By id: the users who may be given tokens, each with the memberships that count.
    pub active_users: Lookup<String, (User, Vec<Membership>)>,
    pub hasher: Hasher,
    pub limiter: RateLimiter,
    pub metrics: Metrics,
    pub templates: Templates,
    pub feed: Feed,
    pub backups: Backups,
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
        let db = Db::connect_as_set(&settings, &clock).await?;
        backup::upgrade(&db, &settings, &clock).await?;
        let master_key = Arc::new(keys::master::load(&db, &settings).await?);
        let outbox = Arc::new(Outbox::new(&settings, Arc::clone(&master_key)));
        if !keys::exist(&mut db.reader()).await? {
            let first_keys = NewKeys::generate_two().await?;
            let mut change =
                Change::begin(&db, &clock, &outbox, &Caller::local(Actor::System)).await?;
            let is_first = keys::create_first(&mut change, &master_key, first_keys).await?;
            directory::commit(change).await?;
            if is_first {
                // Also what a wrong folder, a missing volume or a forgotten setting looks like.
                tracing::warn!(
                    database = db.location(),
                    "created a new, empty instance; if you expected your own, check the folder and \
                     WARDKEY_DATABASE_URL"
                );
            }
        }
        Ok(Self(Arc::new(Services {
            snapshot: Fresh::new(Snapshot::load(&db, &master_key).await?),
            issuer: settings.issuer(),
            hasher: Hasher::start()?,
            limiter: RateLimiter::open(&settings, &master_key)?,
            metrics: Metrics::default(),
            templates: Templates::default(),
            feed: Feed::new(db.clone()),
            backups: Backups::new(&settings, &db, &clock, &master_key),
            outbound: Outbound::new(&settings.outbound),
            upstream_documents: Cache::default(),
            client_documents: Cache::default(),
            checked_tokens: Recent::default(),
            refresh_tokens: RefreshTokens::new(&db),
            active_users: Lookup::new(&db, |conn, ids| Box::pin(membership::of_active(conn, ids))),
            outbox,
            settings,
            clock,
            db,
            master_key,
        })))
    }

    pub async fn begin(&self, caller: &Caller) -> Result<Change> {
        Change::begin(&self.db, &self.clock, &self.outbox, caller).await
    }

    /// A change, with the catalog as it stays until the change ends.
    pub async fn begin_with_catalog(&self, caller: &Caller) -> Result<(Change, Arc<Catalog>)> {
        let mut change = self.begin(caller).await?;
        let catalog = self.catalog_under(&mut change).await?;
        Ok((change, catalog))
    }

    pub fn can_mail(&self) -> bool {
        self.outbox.can_send(Channel::Mail)
    }

    /// Whether the policy allows the method, and this deployment can provide it.
    pub fn offers(&self, catalog: &Catalog, method: Method) -> bool {
        catalog.policy.sign_in_methods.contains(&method)
            && match method {
                Method::Password => true,
                Method::MagicLink => self.can_mail(),
                Method::Passkey => self.can_provide(FactorKind::Passkey),
                Method::Upstream => catalog.enabled_upstreams().next().is_some(),
            }
    }

    pub fn offers_a_way_in(&self, catalog: &Catalog) -> bool {
        catalog.policy.sign_in_methods.iter().any(|&method| self.offers(catalog, method))
    }

    /// Refuses a change of the policy that takes the last way in. Only the server knows what it can
    /// offer: a command may run without its settings.
    pub async fn require_a_way_in(&self, before: &Catalog, change: &mut Change) -> Result<()> {
        self.keeps_a_way_in(before, &Catalog::load(change).await?)
    }

    pub fn keeps_a_way_in(&self, before: &Catalog, after: &Catalog) -> Result<()> {
        if self.offers_a_way_in(before) && !self.offers_a_way_in(after) {
            let fault = "leaves no method that works here: magic_link needs mail, upstream a provider, \
                         and passkey an issuer whose host is a name";
            return Err(Error::invalid("sign_in_methods", fault));
        }
        Ok(())
    }

    /// A policy and a deployment are set apart, and each can expect something of the other.
    pub fn mismatches(&self, catalog: &Catalog) -> Vec<String> {
        let policy = &catalog.policy;
        let (wants_captcha, has_captcha) =
            (policy.captcha != CaptchaRule::Never, self.settings.captcha.is_some());
        let possible = [
            (
                wants_captcha && !has_captcha,
                "the policy asks for a CAPTCHA, but WARDKEY_CAPTCHA_PROVIDER is not set",
            ),
            (
                has_captcha && !wants_captcha,
                "a CAPTCHA provider is set, but the policy's captcha is \"never\"",
            ),
            (
                !self.offers_a_way_in(catalog),
                "nobody can sign in: none of the policy's sign_in_methods works with these settings",
            ),
            (
                policy.sign_up && !self.can_mail(),
                "sign-up stays closed until WARDKEY_SMTP_URL is set",
            ),
            (
                self.settings.redis_url.is_some() && self.settings.backups.destination.is_none(),
                "backups go to this node's own folder: give all nodes one WARDKEY_BACKUP_URL",
            ),
            (
                policy.terms_required && policy.terms_url.is_none(),
                "users must accept terms that they cannot read: set the policy's terms_url",
            ),
        ];
        let open = catalog.enabled_upstreams().filter(|upstream| upstream.provisions_anyone()).map(
            |upstream| {
                format!(
                    "anyone with an account at {} gets one here: limit the upstream by its domains",
                    upstream.id
                )
            },
        );
        possible
            .into_iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, words)| words.to_owned())
            .chain(open)
            .collect()
    }

    /// The kinds of second factor that can be set up.
    pub fn offered_factors(&self, policy: &Policy) -> Vec<FactorKind> {
        policy.second_factors.iter().copied().filter(|&kind| self.can_provide(kind)).collect()
    }

    pub fn can_provide(&self, kind: FactorKind) -> bool {
        match kind {
            FactorKind::Totp => true,
            FactorKind::Sms => self.outbox.can_send(Channel::Sms),
            FactorKind::Passkey => RelyingParty::of(&self.issuer, "").is_some(),
        }
    }

    /// Reflects every change that was committed before the call, by any node or command.
    /// Take it before reading anything else that goes into a token: its revision becomes `rev`.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let refresh = |last: Snapshot| async move {
            let revisions = change::revisions(&mut self.db.reader()).await?;
            // The database was put back to an earlier state, and will use these numbers again.
            if revisions.revision < last.revisions.revision {
                self.checked_tokens.clear();
            }
            if revisions.catalog_revision == last.revisions.catalog_revision {
                return Ok(Snapshot { revisions, ..last });
            }
            Snapshot::load(&self.db, &self.master_key).await
        };
        // Boxed, since most requests share the refresh of another.
        self.snapshot.get(|last| Box::pin(refresh(last))).await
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
