//! Access tokens (RFC 9068): their claims, built here for every grant, and Wardkey's own check of them.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::error::OAuthError;
use crate::access::{Holder, Membership, Module};
use crate::app::{App, Snapshot};
use crate::catalog::token_size::MAX_TOKEN_BYTES;
use crate::catalog::{Catalog, demo};
use crate::clients::{Client, Scopes};
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, jws};
use crate::db::Conn;
use crate::error::Result;
use crate::grants::Grant;
use crate::id;
use crate::policy::Policy;
use crate::revocation::{self, Subject, pairwise};
use crate::sessions::Acr;

const TYPE: &str = "at+jwt";

#[derive(Serialize, Deserialize)]
pub struct AccessToken {
    pub iss: String,
    /// A user's id or pairwise subject, or a machine client's id.
    pub sub: String,
    pub aud: Vec<String>,
    pub client_id: String,
    pub iat: i64,
    pub exp: i64,
    pub jti: String,
    #[serde(default, skip_serializing_if = "Scopes::is_empty")]
    pub scope: Scopes,
    /// None in a machine's token.
    #[serde(flatten)]
    pub sign_in: Option<SignIn>,
    pub gid: String,
    pub rev: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant: Option<String>,
    pub roles: BTreeSet<String>,
    pub permissions: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub teams: BTreeSet<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linked_record: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub demo: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub demo_role: Option<String>,
    /// What the `claims` parameter asked userinfo for.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub userinfo_claims: BTreeSet<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cnf: Option<Confirmation>,
    /// Who has exchanged another token for it (RFC 8693 §4.1).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub act: Option<Act>,
    /// The further subjects of the feed that end the tokens from which it was exchanged.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub derived_from: BTreeSet<String>,
    /// The id behind `sub`, if that is a user's. It is no claim.
    #[serde(skip)]
    pub(super) user: Option<String>,
}

/// The DPoP key to which a token is bound.
#[derive(Serialize, Deserialize)]
pub struct Confirmation {
    pub jkt: String,
}

#[derive(Serialize, Deserialize)]
pub struct Act {
    pub sub: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub act: Option<Box<Act>>,
}

/// The claims that tell of the sign-in behind a token.
#[derive(Serialize, Deserialize)]
pub struct SignIn {
    pub sid: String,
    pub auth_time: i64,
    pub acr: Acr,
    pub amr: Vec<String>,
    /// It came through the tenant's own upstream, and gives no right beyond that tenant.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub tenant_only: bool,
}

impl SignIn {
    pub(super) fn of(Grant { session_id, authentication, terms, .. }: &Grant) -> Self {
        Self {
            sid: session_id.clone(),
            auth_time: authentication.time.as_secs(),
            acr: terms.acr.unwrap_or(authentication.acr),
            tenant_only: authentication.only_tenant.is_some(),
            amr: authentication.amr.clone(),
        }
    }
}

/// Whom a new token is for, and what it opens.
pub(super) struct Bearer<'a> {
    pub client: &'a Client,
    pub subject: &'a str,
    /// None for a client that acts for itself.
    pub grant: Option<&'a Grant>,
    pub membership: Option<&'a Membership>,
    pub instance_admin: bool,
    pub scope: &'a Scopes,
    pub modules: &'a [&'a Module],
}

impl Bearer<'_> {
    fn is_demo(&self) -> bool {
        self.grant.is_some_and(|grant| grant.authentication.is_demo())
    }

    /// No token outlives its membership, or a demo visitor's visit.
    pub fn expiry(&self, lifetime: Span, policy: &Policy, now: Timestamp) -> Timestamp {
        let visit_ends = self
            .grant
            .filter(|_| self.is_demo())
            .map(|grant| grant.authentication.time + policy.demo_ttl);
        let membership_ends = self.membership.and_then(|membership| membership.ends_at);
        visit_ends.into_iter().chain(membership_ends).fold(now + lifetime, Ord::min)
    }
}

pub(super) fn sign(
    snapshot: &Snapshot,
    client: &Client,
    claims: &AccessToken,
    now: Timestamp,
) -> Result<String, OAuthError> {
    let signer = snapshot.keys.signer(client.access_token_signed_response_alg, now)?;
    let token = signer.sign(TYPE, claims)?;
    // Saving a role checks the size, but an instance admin holds every permission without one.
    if token.len() > MAX_TOKEN_BYTES {
        return Err(OAuthError::new(
            "invalid_target",
            "the access token would be larger than 8 KB; name fewer modules with resource",
        ));
    }
    Ok(token)
}

/// `snapshot` must have been taken before the bearer's data was read.
pub(super) fn claims(
    app: &App,
    snapshot: &Snapshot,
    bearer: &Bearer<'_>,
    now: Timestamp,
) -> AccessToken {
    let Bearer { client, subject, grant, membership, instance_admin, scope, modules } = *bearer;
    let tenant = membership.map(|membership| membership.tenant.as_str());
    let roles = membership.map(Membership::held_roles).unwrap_or_default();
    let audiences = match modules {
        [] => vec![app.issuer.as_str().to_owned()],
        _ => modules.iter().map(|module| module.audience.clone()).collect(),
    };
    let policy = &snapshot.catalog.policy;
    let mut claims = AccessToken {
        demo: bearer.is_demo(),
        demo_role: None,
        iss: app.issuer.as_str().to_owned(),
        sub: subject.to_owned(),
        user: grant.map(|grant| grant.user_id.clone()),
        cnf: None,
        act: None,
        derived_from: BTreeSet::new(),
        aud: audiences,
        client_id: client.client_id().to_owned(),
        iat: now.as_secs(),
        exp: bearer.expiry(policy.access_token_ttl, policy, now).as_secs(),
        // No secret, so from a generator that is quicker than that of secrets.
        jti: crypto::base64url(rand::random::<[u8; 16]>()),
        scope: scope.clone(),
        sign_in: grant.map(SignIn::of),
        gid: grant.map_or_else(|| id::new(now), |grant| grant.id.clone()),
        rev: snapshot.revisions.revision,
        tenant: tenant.map(str::to_owned),
        permissions: snapshot
            .catalog
            .access
            .permissions(Holder { tenant, roles: &roles, instance_admin }, modules),
        roles,
        teams: membership.map(|own| own.teams.clone()).unwrap_or_default(),
        region: membership.and_then(|own| own.region.clone()),
        linked_record: membership.and_then(|own| own.linked_record.clone()),
        userinfo_claims: grant.map(|grant| grant.terms.userinfo_claims.clone()).unwrap_or_default(),
    };
    if claims.demo {
        claims.permissions.retain(|permission| demo::only_views(permission));
        claims.demo_role =
            std::mem::replace(&mut claims.roles, [demo::ROLE.to_owned()].into()).pop_first();
    }
    claims
}

/// The claims of a token that Wardkey issued, unless it has expired or is revoked.
/// The caller checks the audience. A resource takes a token through [`super::Presented`].
pub async fn verify(
    app: &App,
    snapshot: &Snapshot,
    conn: &mut Conn,
    token: &str,
) -> Result<Option<AccessToken>> {
    let now = app.clock.now();
    let (digest, keys) = (crypto::sha256(token.as_bytes()), snapshot.keys.published(now));
    let held_at = app.checked_tokens.get(&digest);
    let claims: Option<AccessToken> = match held_at {
        Some(_) => jws::read_again(token, TYPE, keys),
        None => jws::verify(token, TYPE, keys),
    };
    let Some(mut claims) =
        claims.filter(|claims| claims.iss == app.issuer.as_str() && now.as_secs() < claims.exp)
    else {
        return Ok(None);
    };
    // Every revocation takes a new revision. A transaction may see one that the snapshot has not.
    let revision = snapshot.revisions.revision;
    if held_at != Some(revision) || conn.is_transaction() {
        if revocation::is_revoked(conn, &claims.subjects(), claims.rev).await? {
            return Ok(None);
        }
        app.checked_tokens.put(digest, revision);
    }
    if claims.sign_in.is_some() {
        let Some((id, _)) = pairwise::user_of(conn, &claims.sub).await? else { return Ok(None) };
        claims.user = Some(id);
    }
    Ok(Some(claims))
}

impl AccessToken {
    pub fn user_id(&self) -> Option<&str> {
        self.user.as_deref()
    }

    pub fn is_of_self_registered(&self, catalog: &Catalog) -> bool {
        catalog
            .enabled_client(&self.client_id)
            .is_some_and(|client| client.self_registered.is_some())
    }

    pub fn token_type(&self) -> &'static str {
        if self.cnf.is_some() { "DPoP" } else { "Bearer" }
    }

    /// What ends it, and would not end a token that it is exchanged for.
    pub(super) fn own_subjects(&self) -> impl Iterator<Item = Subject<'_>> {
        let audiences = self.aud.iter().map(|audience| Subject::Audience(audience));
        let inherited = self.derived_from.iter().map(|text| Subject::Written(text));
        [Subject::Token(&self.jti), Subject::Client(&self.client_id)]
            .into_iter()
            .chain(audiences)
            .chain(inherited)
    }

    /// Everything whose revocation ends this token.
    fn subjects(&self) -> Vec<Subject<'_>> {
        let mut subjects = Vec::from_iter(self.own_subjects().chain([Subject::Grant(&self.gid)]));
        if let Some(sign_in) = &self.sign_in {
            subjects.extend([Subject::User(&self.sub), Subject::Session(&sign_in.sid)]);
        }
        if let Some(tenant) = &self.tenant {
            subjects.extend([
                Subject::Tenant(tenant),
                Subject::Membership { tenant, member: &self.sub },
            ]);
            subjects.extend(
                self.roles
                    .iter()
                    .chain(&self.demo_role)
                    .flat_map(|role| [Subject::Role(role), Subject::Override { tenant, role }]),
            );
        }
        subjects
    }
}
