//! API keys. One without a tenant acts as an instance admin; one with a tenant, as a delegate there.
//! Who may make which is for `directory::key_holders` to say.

mod store;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::post::{MANAGE_API_KEYS, Post};
use crate::access::{AccessModel, LOWEST_LEVEL, Reach, Rule};
use crate::audit::{Actor, Delegate, Event};
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::{Conn, Db};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;
use crate::{id, input};

/// Tells a key from a JWT, and lets secret scanners find one.
pub const PREFIX: &str = "wk_";
/// How long the secret from before a rotation goes on working.
const GRACE: Span = Span::hours(24);
/// Spares a write for each call.
const USE_IS_NOTED_AFTER: Span = Span::minutes(1);

#[derive(Clone, Serialize, ToSchema)]
pub struct ApiKey {
    pub id: String,
    #[serde(flatten)]
    pub terms: Terms,
    pub created_at: Timestamp,
    /// To the minute.
    pub last_used_at: Option<Timestamp>,
    /// Until when the secret from before the last rotation works.
    pub previous_secret_until: Option<Timestamp>,
    /// The delegated admin who has seen its secret. It works only while they could make it.
    #[serde(serialize_with = "id_of")]
    #[schema(value_type = Option<String>)]
    pub maker: Option<Delegate>,
    /// The same for the secret from before the last rotation.
    #[serde(skip)]
    pub previous_maker: Option<Delegate>,
}

#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = ApiKeyTerms)]
pub struct Terms {
    /// What the key is for.
    #[schema(example = "Nightly sync")]
    pub name: String,
    /// Null, with no permissions, makes a key with the rights of an instance admin.
    pub tenant: Option<String>,
    /// `iam` permissions in that tenant, without a reach.
    #[schema(value_type = Option<Vec<String>>, example = json!(["iam.members.view"]))]
    pub permissions: Option<Vec<Rule>>,
    /// Its rank in that tenant. Unless set, its maker's, or 1.
    pub level: Option<u8>,
    pub expires_at: Option<Timestamp>,
    /// Unless set, the policy's `api_calls_per_key_per_minute`.
    pub calls_per_minute: Option<u32>,
}

fn id_of<S: serde::Serializer>(maker: &Option<Delegate>, serializer: S) -> Result<S::Ok, S::Error> {
    maker.as_ref().map(|maker| &maker.id).serialize(serializer)
}

impl Terms {
    /// Those of a key with the rights of an instance admin.
    pub fn unlimited(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// None for a key without a tenant.
    pub fn post<'a>(&self, model: &'a AccessModel) -> Option<Post<'a>> {
        let rules = self.permissions.as_deref().unwrap_or_default();
        Some(Post::of_key(model, self.tenant.as_ref()?, rules, self.level.unwrap_or(1)))
    }

    pub fn tidy(&mut self, model: &AccessModel, now: Timestamp) -> Result<()> {
        self.name = self.name.trim().to_owned();
        input::check_text("name", &self.name)?;
        self.tenant.iter().try_for_each(|tenant| model.check_tenant_exists(tenant))?;
        input::check_range("level", self.level.unwrap_or(1), 1..=LOWEST_LEVEL)?;
        input::check_range("calls_per_minute", self.calls_per_minute.unwrap_or(1), 1..=1_000_000)?;
        let rules = self.permissions.as_deref().unwrap_or_default();
        input::check_count("permissions", rules.len(), 100)?;
        model.check_rules("permissions", rules)?;
        let is_plain_iam =
            |rule: &Rule| rule.reach == Reach::Tenant && rule.to_string().starts_with("iam.");
        let (field, fault) = match (&self.tenant, &self.permissions) {
            _ if self.name.is_empty() => ("name", "must not be empty"),
            _ if self.expires_at.is_some_and(|end| end <= now) => {
                ("expires_at", "must be in the future")
            }
            (None, Some(_)) => ("tenant", "is required with permissions, which hold in one tenant"),
            (None, _) if self.level.is_some() => ("tenant", "is required with level"),
            (Some(_), _) if rules.is_empty() => ("permissions", "must name what the key may do"),
            _ if !rules.iter().all(is_plain_iam) => {
                ("permissions", "must be iam permissions, without a reach")
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(field, fault))
    }
}

impl ApiKey {
    pub fn as_actor(&self) -> Actor {
        let id = self.id.clone();
        match self.terms.tenant.clone() {
            None => Actor::ApiKey { id },
            Some(tenant) => Actor::Delegate(Delegate {
                id,
                tenant,
                is_key: true,
                is_client: false,
                is_confined: false,
            }),
        }
    }

    pub fn holds_at(&self, time: Timestamp) -> bool {
        self.terms.expires_at.is_none_or(|end| time < end)
    }

    pub async fn note_use(&self, db: &Db, now: Timestamp) -> Result<()> {
        if self.last_used_at.is_some_and(|last| now < last + USE_IS_NOTED_AFTER) {
            return Ok(());
        }
        let mut tx = db.begin().await?;
        store::note_use(&mut tx, &self.id, now).await?;
        tx.commit().await
    }

    fn event(&self, event_type: &str) -> Event {
        let event = Event::new(event_type).target("api_key", &self.id);
        event.tenant(self.terms.tenant.as_deref()).detail("name", &self.terms.name)
    }
}

fn new_secret() -> Secret {
    Secret::new(format!("{PREFIX}{}", crypto::random_secret().expose()))
}

/// A tenant's key makes no keys, or it could outlive its own expiry and revocation.
fn require_maker(change: &Change, terms: &Terms) -> Result<Option<Delegate>> {
    match change.actor().delegate() {
        Some(delegate) if delegate.is_key => Err(Error::Forbidden(format!(
            "a tenant's API key cannot make keys, even with {MANAGE_API_KEYS}"
        ))),
        Some(delegate) if terms.tenant.as_ref() == Some(&delegate.tenant) => {
            Ok(Some(delegate.clone()))
        }
        _ => change.actor().require_instance_admin().map(|()| None),
    }
}

/// `terms` must be tidy. Returns the key with its secret, which cannot be read again.
pub async fn create(change: &mut Change, terms: Terms) -> Result<(ApiKey, Secret)> {
    let (now, maker, secret) = (change.now(), require_maker(change, &terms)?, new_secret());
    let key = ApiKey {
        id: id::new(now),
        terms,
        created_at: now,
        last_used_at: None,
        previous_secret_until: None,
        maker,
        previous_maker: None,
    };
    store::insert(change, &key, &Digest::of(secret.expose())).await?;
    change.record(key.event("api_key_created").detail("new", &key.terms)).await?;
    Ok((key, secret))
}

/// With `keeps_old`, the old secret works for 24 hours more.
pub async fn rotate(change: &mut Change, old: ApiKey, keeps_old: bool) -> Result<(ApiKey, Secret)> {
    let (maker, secret) = (require_maker(change, &old.terms)?, new_secret());
    let key = ApiKey {
        previous_secret_until: keeps_old.then(|| change.now() + GRACE),
        maker,
        previous_maker: old.maker.clone(),
        ..old
    };
    store::rotate(change, &key, &Digest::of(secret.expose())).await?;
    change
        .record(
            key.event("api_key_rotated").detail("previous_secret_until", key.previous_secret_until),
        )
        .await?;
    Ok((key, secret))
}

pub async fn revoke(change: &mut Change, key: &ApiKey) -> Result<()> {
    change.actor().require_admin()?;
    store::delete(change, &key.id).await?;
    change.record(key.event("api_key_revoked")).await
}

/// None also if it has expired. `previous_maker` is kept only if it is their secret that was given.
pub async fn authenticate(conn: &mut Conn, secret: &Secret) -> Result<Option<ApiKey>> {
    let now = conn.now();
    Ok(store::by_digest(conn, &Digest::of(secret.expose()), now)
        .await?
        .filter(|key| key.holds_at(now)))
}

pub async fn find(conn: &mut Conn, id: &str) -> Result<Option<ApiKey>> {
    store::by_id(conn, id).await
}

/// Oldest first. The search text matches the name.
pub async fn list(
    conn: &mut Conn,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Page<ApiKey>> {
    let keys = store::after(conn, tenant, &request.cursor).await?;
    let matching =
        keys.into_iter().filter(|key| input::fold(&key.terms.name).contains(&request.search));
    Ok(Page::take(matching, request, |key| &key.id))
}

pub async fn count(conn: &mut Conn, tenant: Option<&str>) -> Result<usize> {
    Ok(store::after(conn, tenant, "").await?.len())
}
