//! Initial access tokens, with which an admin lets applications register themselves (RFC 7591 §3).

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::store;
use crate::audit::Event;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::{Conn, Tx, row};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;
use crate::{id, input};

const KIND: &str = "registration_token";

row! {
    #[derive(Serialize, ToSchema)]
    pub struct RegistrationToken {
        pub id: String,
        pub name: String,
        pub uses_left: i64,
        pub created_at: Timestamp,
        pub expires_at: Timestamp,
    }
}

#[derive(Deserialize, ToSchema)]
pub struct NewRegistrationToken {
    /// Whom it is for.
    #[schema(example = "Partner portal")]
    name: String,
    /// How many clients it can register: one unless set.
    uses: Option<i64>,
    /// Seven days unless set.
    lifetime: Option<Span>,
}

pub async fn create(
    change: &mut Change,
    NewRegistrationToken { name, uses, lifetime }: NewRegistrationToken,
) -> Result<(RegistrationToken, Secret)> {
    change.actor().require_instance_admin()?;
    let (mut name, now) = (Some(name), change.now());
    input::tidy_text("name", &mut name)?;
    let name = name.ok_or_else(|| Error::invalid("name", "must not be empty"))?;
    let (uses_left, lifetime) = (uses.unwrap_or(1), lifetime.unwrap_or(Span::days(7)));
    input::check_range("uses", uses_left, 1..=1000)?;
    input::check_range("lifetime", lifetime, Span::minutes(1)..=Span::days(365))?;
    let (id, expires_at, secret) = (id::new(now), now + lifetime, crypto::random_secret());
    let token = RegistrationToken { id, name, uses_left, created_at: now, expires_at };
    store::insert_token(change, &token, &Digest::of(secret.expose())).await?;
    let event = Event::new("registration_token_created").target(KIND, &token.id);
    change.record(event.detail("name", &token.name).detail("uses", uses_left)).await?;
    Ok((token, secret))
}

/// Those that can still be used.
pub async fn list(conn: &mut Conn, request: &PageRequest) -> Result<Page<RegistrationToken>> {
    let tokens = store::tokens_after(conn, &request.cursor).await?.into_iter();
    let matching = tokens.filter(|token| input::fold(&token.name).contains(&request.search));
    Ok(Page::take(matching, request, |token| &token.id))
}

pub async fn revoke(change: &mut Change, id: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    if !store::delete_token(change, id).await? {
        return Err(Error::not_found("registration token", id));
    }
    change.record(Event::new("registration_token_revoked").target(KIND, id)).await
}

pub async fn is_usable(conn: &mut Conn, token: &Secret) -> Result<bool> {
    store::has_token(conn, &Digest::of(token.expose())).await
}

/// Spends one use. False if none is left.
pub async fn spend(tx: &mut Tx, token: &Secret) -> Result<bool> {
    store::use_token(tx, &Digest::of(token.expose())).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("registration_tokens", "id", now).await
}
