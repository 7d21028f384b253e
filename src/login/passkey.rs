//! A passkey as the sole factor, and what the second-factor page shares with that.

use axum::Json;
use axum::http::StatusCode;
use axum::response::Response;
use serde_json::{Value, json};

use super::entrance::Candidate;
use super::{Visit, form};
use crate::clock::Span;
use crate::credentials::challenges;
use crate::db::Tx;
use crate::error::{Error, Result};
use crate::factors::Factor;
use crate::factors::passkeys::{Answered, RelyingParty};
use crate::policy::{FactorKind, Method};
use crate::sessions::{Authentication, Proof};
use crate::users;
use crate::web::{Page, Params, Submitted};

const PURPOSE: &str = "passkey challenge";
/// A login page with autofill may stand open for a while.
const LIFETIME: Span = Span::hours(1);

pub(super) fn relying_party(visit: &Visit) -> Result<RelyingParty> {
    RelyingParty::of(&visit.app().issuer, visit.catalog.branding.name())
        .ok_or_else(|| Error::invalid("", "passkeys need an issuer whose host is a name"))
}

/// Whether someone who has no other way to sign in can be given this one.
pub(super) fn can_be_set_up(Visit { browser, catalog, .. }: &Visit) -> bool {
    browser.app.offers(catalog, Method::Passkey)
        && catalog.policy.second_factors.contains(&FactorKind::Passkey)
}

/// The options for the page's script, and the state that its form sends back.
pub(super) fn ask(visit: &Visit, held: &[Factor]) -> Result<Value> {
    let (options, asked) = relying_party(visit)?.ask(&visit.app().master_key, held)?;
    let state = visit.browser.seal(PURPOSE, &asked, visit.now() + LIFETIME)?;
    Ok(json!({ "options": options.to_string(), "state": state }))
}

pub(super) async fn check(visit: &Visit, fields: &Params) -> Result<Option<Answered>> {
    let Some(asked) = visit.browser.unseal(PURPOSE, fields.text("passkey_state")) else {
        return Ok(None);
    };
    let (app, response) = (visit.app(), fields.text("credential"));
    relying_party(visit)?.check(&mut app.db.reader(), &app.master_key, asked, response).await
}

/// Spends the challenge, so that the same answer works once even where the counter stays 0.
pub(super) async fn spend(
    visit: &Visit,
    tx: &mut Tx,
    answered: &Answered,
    fields: &Params,
) -> Result<Option<Proof>> {
    let now = visit.now();
    let is_first = challenges::spend_once(tx, fields.text("passkey_state"), now + LIFETIME).await?;
    Ok((is_first && answered.note_use(tx, now).await?)
        .then_some(Proof::Passkey { is_synced: answered.is_synced }))
}

/// The login page fetches its challenge, so that the page itself is the same for every login.
pub async fn challenge(visit: Visit) -> Result<Json<Value>, Page> {
    Ok(Json(ask(&visit, &[])?))
}

pub async fn sign_in(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    visit.check_method(Method::Passkey, &fields).await?;
    if let Some(answered) = check(&visit, &fields).await? {
        let (user_id, mut tx) = (&answered.factor.user_id, visit.app().db.begin().await?);
        users::lock(&mut tx, user_id).await?;
        if let Some(proof) = spend(&visit, &mut tx, &answered, &fields).await? {
            let authentication = Authentication::by(Method::Passkey, visit.now()).with(proof);
            return visit
                .enter(tx, Candidate::new(user_id, authentication, fields.has("remember")))
                .await;
        }
    }
    Err(form::refused(&visit, &fields, StatusCode::UNAUTHORIZED, "passkey-refused").await)
}
