//! What each kind of resource needs beyond being stored.

use std::collections::BTreeMap;

use serde_json::Value;

use super::Resource;
use crate::access::post::{
    MANAGE_OVERRIDES, MANAGE_ROLES, MANAGE_SETTINGS, MANAGE_UPSTREAMS, VIEW_ROLES, VIEW_SETTINGS,
    VIEW_UPSTREAMS,
};
use crate::access::{Holders, Module, Role, Tenant};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::clients::{self, Client, NewSecret};
use crate::crypto::{self, Digest};
use crate::db::Conn;
use crate::directory::shaping::Edit;
use crate::directory::{presets, registration};
use crate::error::{Error, Result};
use crate::secret::Secret;
use crate::upstreams::{self, Upstream};
use crate::{definitions, input};

impl Resource for Module {
    const VIEW: Option<&str> = Some(VIEW_ROLES);

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.access.modules
    }

    async fn put(change: &mut Change, document: Value) -> Result<Outcome> {
        input::parse::<Self>(&document)?.save(change).await
    }

    async fn remove(change: &mut Change, id: &str, _: Holders) -> Result<i64> {
        presets::refuse_deleting::<Self>(change, id).await?;
        Self::delete(change, id).await.map(|()| 0)
    }
}

impl Resource for Role {
    const STICKY: &[&str] = &["mfa_required", "max_holders", "assignable_roles"];
    const VIEW: Option<&str> = Some(VIEW_ROLES);
    const MANAGE: &[&str] = &[MANAGE_ROLES];

    async fn check(conn: &mut Conn, edit: Edit<'_, Self>) -> Result<()> {
        edit.check(conn).await
    }

    fn concerns(&self, tenant: &str) -> bool {
        self.tenant.as_deref().is_none_or(|own| own == tenant)
    }

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.access.roles
    }

    async fn put(change: &mut Change, document: Value) -> Result<Outcome> {
        input::parse::<Self>(&document)?.save(change).await
    }

    async fn remove(change: &mut Change, id: &str, holders: Holders) -> Result<i64> {
        presets::refuse_deleting::<Self>(change, id).await?;
        Self::delete(change, id, holders).await
    }
}

impl Resource for Tenant {
    const STICKY: &[&str] = &["policy", "branding", "organisation"];
    const VIEW: Option<&str> = Some(VIEW_SETTINGS);
    const MANAGE: &[&str] = &[MANAGE_SETTINGS, MANAGE_OVERRIDES];

    async fn check(conn: &mut Conn, edit: Edit<'_, Self>) -> Result<()> {
        edit.check(conn).await
    }

    fn concerns(&self, tenant: &str) -> bool {
        self.id == tenant
    }

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.access.tenants
    }

    async fn put(change: &mut Change, document: Value) -> Result<Outcome> {
        input::parse::<Self>(&document)?.save(change).await
    }

    async fn remove(change: &mut Change, id: &str, members: Holders) -> Result<i64> {
        Self::delete(change, id, members).await
    }
}

impl Resource for Client {
    const STICKY: &[&str] = &[
        "profile",
        "require_signed_request_object",
        "require_pushed_authorization_requests",
        "dpop_bound_access_tokens",
        "subject_type",
        "sector_identifier_uri",
        "self_registered",
        "metadata_url",
    ];

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.clients
    }

    /// The document may also have a `secret`, or the `secret_digest` of an export.
    async fn put(change: &mut Change, mut document: Value) -> Result<Outcome> {
        let secret: Option<Secret> = input::take(&mut document, "secret")?;
        let digest = input::take::<String>(&mut document, "secret_digest")?.map(|text| {
            let bytes = crypto::from_base64url(&text).filter(|bytes| bytes.len() == 32);
            bytes.map(Digest::from_stored).ok_or_else(|| {
                Error::invalid("secret_digest", "is not one that wardkey export wrote")
            })
        });
        let secret = secret.map(NewSecret::Plain).or(digest.transpose()?.map(NewSecret::Digest));
        registration::save(change, input::parse(&document)?, secret).await
    }

    async fn remove(change: &mut Change, id: &str, _: Holders) -> Result<i64> {
        clients::delete(change, id).await.map(|()| 0)
    }
}

impl Resource for Upstream {
    const VIEW: Option<&str> = Some(VIEW_UPSTREAMS);
    const MANAGE: &[&str] = &[MANAGE_UPSTREAMS];

    async fn check(_: &mut Conn, edit: Edit<'_, Self>) -> Result<()> {
        edit.check()
    }

    fn concerns(&self, tenant: &str) -> bool {
        self.tenant.as_deref() == Some(tenant)
    }
    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.upstreams
    }

    /// The document may also have a `client_secret`.
    async fn put(change: &mut Change, mut document: Value) -> Result<Outcome> {
        let secret = input::take(&mut document, "client_secret")?;
        upstreams::save(change, input::parse(&document)?, secret).await
    }

    /// The identities stay linked, for an entry that names the same issuer again.
    async fn remove(change: &mut Change, id: &str, _: Holders) -> Result<i64> {
        definitions::remove::<Self>(change, id).await.map(|_| 0)
    }
}
