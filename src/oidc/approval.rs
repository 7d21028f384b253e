//! The end of a flow in which the user has let a client in: it becomes a grant.

use std::collections::BTreeSet;

use super::subject;
use crate::clients::{Client, Scope, self_registered};
use crate::clock::{Span, Timestamp};
use crate::credentials::quotas;
use crate::db::Tx;
use crate::error::Result;
use crate::grants::{self, Grant, NewCode, Terms};
use crate::login::{Visit, Visitor};
use crate::ratelimit::Limit;
use crate::sessions::notices::{self, Notice};
use crate::sessions::{Acr, Session};
use crate::web::Page;

/// Anyone can be a demo visitor, so what one can have stored is bounded.
const DEMO_CODES: Limit = Limit { name: "demo codes", most: 100, per: Span::hours(1) };

pub struct Approval<'a> {
    pub visit: &'a Visit,
    pub visitor: &'a Visitor,
    pub client: &'a Client,
    pub tenant: Option<String>,
    pub terms: &'a Terms,
    pub acr_values: &'a BTreeSet<Acr>,
}

impl Approval<'_> {
    /// Stores the grant, in a transaction in which the caller spends what else the flow rests on.
    /// None if the session or a party is gone meanwhile.
    pub async fn begin(&self, code: NewCode<'_>) -> Result<Option<Tx>, Page> {
        let Self { visit, visitor: Visitor { session, user, memberships }, client, .. } = *self;
        let (app, now) = (visit.app(), visit.now());
        let subject = subject::of(app, &visit.browser.caller, client, &user.id).await?;
        self_registered::note_use(&app.db, client, now).await?;

        let mut tx = app.db.begin().await?;
        if session.authentication.is_demo() {
            quotas::take(&mut tx, &app.master_key, DEMO_CODES, &session.id, now).await??;
        }
        let (grant, policy) = (self.grant(session, now), visit.catalog.policy_for(memberships));
        if !grants::issue(&mut tx, &grant, session, code, &policy, now).await? {
            return Ok(None);
        }
        if client.hears_of_logout() {
            let (session_id, client_id) = (session.id.clone(), client.id.clone());
            notices::promise(&mut tx, &Notice { session_id, client_id, subject }).await?;
        }
        Ok(Some(tx))
    }

    /// Enters the tenant, and spends the flow.
    pub async fn commit(&self, mut tx: Tx) -> Result<(), Page> {
        let Self { visit, visitor: Visitor { session, memberships, .. }, .. } = *self;
        let new_cookie = match &self.tenant {
            Some(tenant) => session.enter(&mut tx, tenant, visit.now()).await?,
            None => None,
        };
        if !visit.flow.end(&mut tx, visit.now()).await? {
            return Err(visit.flow.finished_page(visit.app()));
        }
        tx.commit().await?;
        if let Some(cookie) = new_cookie {
            visit.browser.set_session_cookie(
                cookie,
                session,
                &visit.catalog.policy_for(memberships),
            );
        }
        Ok(())
    }

    fn grant(&self, session: &Session, now: Timestamp) -> Grant {
        let mut terms = self.terms.clone();
        // A client compares `acr` with what it asked for, so it gets the best of those that is met.
        terms.acr = self.acr_values.range(..=session.authentication.acr).next_back().copied();
        if session.authentication.is_demo() {
            terms.scope =
                terms.scope.iter().filter(|&scope| scope != Scope::OfflineAccess).collect();
        }
        Grant::new(&self.client.id, session, self.tenant.clone(), terms, now)
    }
}
