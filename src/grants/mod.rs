//! Grants: one authorization of one client by one user in one tenant.
//!
//! A grant begins as a code. Once that is spent it is the family of the refresh tokens, and its id
//! is the `gid` of the access tokens. Without `offline_access` it ends with its sign-in session.
//! A code or a refresh token is spent by one conditional statement.

pub mod consents;
mod refresh;
mod refresh_token;
mod store;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub use self::refresh::{Refresh, RefreshTokens, Standing};
pub use self::refresh_token::RefreshToken;
use crate::audit::Event;
use crate::change::Change;
use crate::clients::{Scope, Scopes};
use crate::clock::{Span, Timestamp};
use crate::crypto::Digest;
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::id;
use crate::policy::Policy;
use crate::revocation::{self, DEMO_ROLE, Subject};
use crate::secret::Secret;
use crate::sessions::{self, Acr, Authentication, Session};

pub const CODE_LIFETIME: Span = Span::seconds(60);

/// What a client asked for and may have.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    pub scope: Scopes,
    /// The audiences to which tokens are limited. None leaves them the client's modules of the day.
    pub audiences: Option<BTreeSet<String>>,
    /// Claims that were asked for by name.
    pub id_token_claims: BTreeSet<String>,
    pub userinfo_claims: BTreeSet<String>,
    /// What tokens call the sign-in, if the client asked for a value that it meets.
    #[serde(default)]
    pub acr: Option<Acr>,
    /// The thumbprint of the DPoP key to which a public client's refresh tokens are bound.
    #[serde(default)]
    pub dpop_key: Option<String>,
}

/// What the token request that spends a code must match, or gets back.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CodeBinding {
    pub redirect_uri: String,
    /// Whether the authorization request named it, so that the token request must too.
    pub redirect_uri_was_sent: bool,
    pub code_challenge: Option<String>,
    pub nonce: Option<String>,
    /// The thumbprint of the DPoP key that must sign the token request.
    #[serde(default)]
    pub dpop_key: Option<String>,
    /// It is a device code, which no other grant type spends.
    #[serde(default)]
    pub is_for_device: bool,
}

/// Between whom a grant or a consent stands.
#[derive(Clone, Copy)]
pub struct Parties<'a> {
    pub tenant: Option<&'a str>,
    pub client_id: &'a str,
    pub user_id: &'a str,
}

#[derive(Clone)]
pub struct Grant {
    pub id: String,
    pub client_id: String,
    pub user_id: String,
    pub tenant: Option<String>,
    pub terms: Terms,
    /// The session in which it was given. An offline grant outlives it.
    pub session_id: String,
    pub authentication: Authentication,
}

impl Grant {
    pub fn new(
        client_id: &str,
        session: &Session,
        tenant: Option<String>,
        terms: Terms,
        now: Timestamp,
    ) -> Self {
        Self {
            id: id::new(now),
            client_id: client_id.to_owned(),
            user_id: session.user_id.clone(),
            tenant,
            terms,
            session_id: session.id.clone(),
            authentication: session.authentication.clone(),
        }
    }

    fn is_offline(&self) -> bool {
        self.terms.scope.has(Scope::OfflineAccess)
    }

    /// When its refresh token expires if it is not used again. None leaves that to the session.
    fn refresh_expiry(&self, policy: &Policy, now: Timestamp) -> Option<Timestamp> {
        self.is_offline().then(|| now + policy.offline_token_ttl)
    }
}

pub struct Code {
    pub grant: Grant,
    pub binding: CodeBinding,
    pub spent: bool,
}

/// The code under which a grant is stored.
pub struct NewCode<'a> {
    pub digest: &'a Digest,
    pub binding: &'a CodeBinding,
    pub expires_at: Timestamp,
}

/// Stores the grant, and holds its session. False if that or a party is gone meanwhile.
pub async fn issue(
    tx: &mut Tx,
    grant: &Grant,
    session: &Session,
    code: NewCode<'_>,
    policy: &Policy,
    now: Timestamp,
) -> Result<bool> {
    let Grant { tenant, client_id, user_id, .. } = grant;
    let parties = Parties { tenant: tenant.as_deref(), client_id, user_id };
    let is_demo = session.authentication.is_demo();
    if !store::hold(tx, parties).await?
        || !sessions::renew_seen(tx, &session.id, session.tenure, is_demo, policy, now).await?
    {
        return Ok(false);
    }
    store::insert(tx, grant, code.digest, code.binding, now, code.expires_at).await.map(|()| true)
}

/// Makes its refresh tokens work only with proofs by this key.
pub async fn bind_to_key(tx: &mut Tx, grant: &Grant, thumbprint: &str) -> Result<()> {
    let terms = Terms { dpop_key: Some(thumbprint.to_owned()), ..grant.terms.clone() };
    store::set_terms(tx, grant, terms).await
}

/// A spent code is found for as long as what it gave can be revoked.
pub async fn find_code(conn: &mut Conn, code: &Secret, now: Timestamp) -> Result<Option<Code>> {
    store::by_code(conn, &Digest::of(code.expose()), now).await
}

/// False if another request spent the code first, or its session has ended.
pub async fn spend_code(
    tx: &mut Tx,
    grant: &Grant,
    refresh_token: Option<&RefreshToken>,
    policy: &Policy,
    now: Timestamp,
) -> Result<bool> {
    let expires_at = match refresh_token {
        Some(_) => grant.refresh_expiry(policy, now),
        None => Some(now + policy.access_token_ttl + CODE_LIFETIME),
    };
    let bound_to = (!grant.is_offline()).then_some(grant.session_id.as_str());
    store::spend_code(tx, &grant.id, refresh_token, bound_to, now, expires_at).await
}

/// Ends the grant with its refresh and access tokens. `event` says why.
pub async fn revoke(change: &mut Change, grant: &Grant, event: Event) -> Result<()> {
    if !store::delete(change, &grant.id).await? {
        return Ok(());
    }
    let owner = Subject::owner(&grant.user_id, grant.authentication.is_demo());
    revocation::revoke_within(change, Subject::Grant(&grant.id), owner).await?;
    let event = event.target("user", &grant.user_id).tenant(grant.tenant.as_deref());
    let event = event.detail("grant", &grant.id).detail("client", &grant.client_id);
    change.record_unless_demo(grant.authentication.is_demo(), event).await
}

/// Ends one access token, and leaves its grant as it is.
pub async fn revoke_access_token(
    change: &mut Change,
    grant_id: &str,
    jti: &str,
    owner: Subject<'_>,
) -> Result<()> {
    revocation::revoke_within(change, Subject::Token(jti), owner).await?;
    let event = Event::new("access_token_revoked").target("grant", grant_id);
    change.record(event.detail("jti", jti)).await
}

/// Ends a demo visitor's grant. An entry for each of its access tokens would have no bound.
pub async fn revoke_demo(change: &mut Change, grant_id: &str) -> Result<()> {
    store::delete(change, grant_id).await?;
    change.note_recorded();
    revocation::revoke_within(change, Subject::Grant(grant_id), Subject::Role(DEMO_ROLE)).await
}

/// Deletes a user's codes and refresh tokens in one tenant.
pub async fn delete_for_member(tx: &mut Tx, user_id: &str, tenant: &str) -> Result<()> {
    store::delete_of_member(tx, user_id, tenant).await
}

/// Deletes a user's codes and refresh tokens, but for those that end with one session.
pub async fn delete_for_user(
    tx: &mut Tx,
    user_id: &str,
    except_session: Option<&str>,
) -> Result<()> {
    store::delete_of_user(tx, user_id, except_session.unwrap_or_default()).await
}

/// The grants whose code has been spent, and that have not ended.
pub async fn of_user(conn: &mut Conn, user_id: &str, now: Timestamp) -> Result<Vec<Grant>> {
    store::of_user(conn, user_id, now).await
}

/// Ends all that a user has given a client: grants, their tokens, and consent.
pub async fn withdraw(change: &mut Change, user_id: &str, client_id: &str) -> Result<()> {
    change.actor().require_admin_or_owner(user_id)?;
    let ended = store::delete_between(change, user_id, client_id).await?;
    for id in &ended {
        revocation::revoke_within(change, Subject::Grant(id), Subject::User(user_id)).await?;
    }
    if store::delete_consents(change, user_id, client_id).await? == 0 && ended.is_empty() {
        return Ok(());
    }
    change
        .record(Event::new("access_withdrawn").target("user", user_id).detail("client", client_id))
        .await
}

pub async fn delete_for_client(tx: &mut Tx, client_id: &str) -> Result<()> {
    store::delete_of_client(tx, client_id).await
}

pub async fn delete_all(tx: &mut Tx) -> Result<()> {
    store::delete_all(tx).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("grants", "id", now).await
}
