//! Who may restore: an instance admin, and if that is a person, only just after a second factor.

use crate::audit::{Actor, Caller};
use crate::backup::store;
use crate::clock::Span;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::policy::Policy;
use crate::sessions::Acr;

/// Else a session that may not restore could make itself a key that may.
const KEY_WAITS: Span = Span::hours(24);

/// No restore runs without one.
pub struct Permit {
    pub(super) caller: Caller,
}

impl Permit {
    /// Whoever runs a command holds the database and the master key anyway.
    pub fn of_command_line() -> Self {
        Self { caller: Caller::local(Actor::CommandLine) }
    }

    /// `sign_in` is the `auth_time` and strength of the one behind the caller's session or token.
    pub async fn ask(
        conn: &mut Conn,
        policy: &Policy,
        caller: &Caller,
        sign_in: Option<(i64, Acr)>,
    ) -> Result<Self> {
        caller.actor.require_instance_admin()?;
        let (now, fresh_for) = (conn.now(), policy.fresh_sign_in_ttl);
        let is_fresh = sign_in
            .is_some_and(|(time, acr)| acr >= Acr::Mfa && (now - fresh_for).as_secs() <= time);
        match &caller.actor {
            Actor::ApiKey { id } => {
                if store::key_was_issued_remotely(conn, id, now - KEY_WAITS).await? {
                    return Err(Error::Forbidden(
                        "a key from the console or the API can restore only after 24 hours; \
                         one from wardkey api-key create can at once"
                            .into(),
                    ));
                }
            }
            _ if is_fresh => {}
            _ => {
                return Err(Error::Forbidden(format!(
                    "a restore needs a sign-in with a second factor within the last {fresh_for}"
                )));
            }
        }
        Ok(Self { caller: caller.clone() })
    }

    pub(super) fn is_local(&self) -> bool {
        self.caller.actor == Actor::CommandLine
    }
}
