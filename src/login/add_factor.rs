//! The step that sets up a second factor, whether a rule, an application or the user asks for it.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::dispatch::Enrolment;
use super::entrance::PATIENCE;
use super::second_factor::{Texted, text_code};
use super::{Step, Visit, Visitor, passkey, routes};
use crate::clock::Span;
use crate::credentials::challenges::{Challenge, Details, Slot, Terms};
use crate::crypto::codes;
use crate::directory::{self, own};
use crate::error::{Error, Result};
use crate::factors::{self, NewFactor, totp};
use crate::policy::FactorKind;
use crate::ratelimit::Exceeded;
use crate::secret::Secret;
use crate::sessions::Proof;
use crate::web::{Page, Params, Submitted};
use crate::{input, users};

const KEY_LIFETIME: Span = Span::minutes(30);
const PASSKEY_OFFER: &str = "passkey offer to";

impl Details for totp::Key {
    const PURPOSE: &'static str = "new totp key";
}

struct Setup<'a> {
    visit: &'a Visit,
    visitor: &'a Visitor,
    reason: Enrolment,
    kinds: Vec<FactorKind>,
    /// None while the user has not chosen.
    kind: Option<FactorKind>,
}

/// A factor that works, and what showed that.
struct Confirmed {
    factor: NewFactor,
    proof: Proof,
    texted: Option<Challenge<Texted>>,
}

pub async fn show(mut visit: Visit, query: Params) -> Result<Response, Page> {
    let (visitor, reason) = at_step!(visit, Step::AddFactor(reason) => *reason);
    Ok(Setup::new(&visit, &visitor, reason, &query).page().await?.into_response())
}

pub async fn postpone(mut visit: Visit, _: Submitted) -> Result<Response, Page> {
    let (visitor, ()) = at_step!(visit, Step::AddFactor(Enrolment::Due(_)) => ());
    visit.note(&visitor, |progress| progress.factor_postponed = true).await?;
    visit.advance().await
}

pub async fn send_sms(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (visitor, reason) = at_step!(visit, Step::AddFactor(reason) => *reason);
    let setup = Setup::new(&visit, &visitor, reason, &fields);
    if setup.kind != Some(FactorKind::Sms) {
        return Ok(visit.go_to(routes::ADD_FACTOR));
    }
    let again = setup.page().await?.with("phone_number", fields.typed("phone_number"));
    let Ok(number) = input::parse_phone_number("", fields.typed("phone_number")) else {
        return Err(again.refused(StatusCode::UNPROCESSABLE_ENTITY, "phone_number-malformed"));
    };
    if let Err(Exceeded { retry_after }) =
        text_code(&visit, &visitor.user, &number, "unproved").await?
    {
        return Err(again
            .refused(StatusCode::TOO_MANY_REQUESTS, "sms-too-many")
            .retry_after(retry_after));
    }
    Ok(visit.browser.go_to(&format!("{}{}&kind=sms", routes::ADD_FACTOR, visit.flow.query())))
}

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (visitor, reason) = at_step!(visit, Step::AddFactor(reason) => *reason);
    let setup = Setup::new(&visit, &visitor, reason, &fields);
    let error = match setup.confirm(&fields).await? {
        Err(error) => error,
        Ok(confirmed) => match add(&visit, &visitor, confirmed).await {
            Ok(None) => return visit.advance().await,
            Ok(Some(recovery_codes)) => {
                let was_the_errand = matches!(reason, Enrolment::Wanted(_));
                visit.note(&visitor, |progress| progress.errand_done |= was_the_errand).await?;
                if recovery_codes.is_empty() {
                    return visit.advance().await;
                }
                let codes: Vec<&str> = recovery_codes.iter().map(Secret::expose).collect();
                let next = format!("/login/continue{}", visit.flow.query());
                let page = visit.page("recovery_codes.html", Some(&visitor));
                return Ok(page.with("codes", codes).with("next", next).into_response());
            }
            Err(Error::Conflict { .. }) => "passkey-taken",
            Err(Error::Invalid { field, .. }) if field == "factors" => "factors-too-many",
            Err(error) => return Err(error.into()),
        },
    };
    Err(setup.page().await?.refused(StatusCode::UNPROCESSABLE_ENTITY, error))
}

/// Returns any new recovery codes. None if the session or the code has ended meanwhile.
async fn add(
    visit: &Visit,
    visitor: &Visitor,
    confirmed: Confirmed,
) -> Result<Option<Vec<Secret>>> {
    let (Visitor { session, user, .. }, now) = (visitor, visit.now());
    let caller = visit.browser.caller.acting_as(user.as_actor());
    let (mut change, catalog) = visit.app().begin_with_catalog(&caller).await?;
    users::lock(&mut change, &user.id).await?;
    key_slot(visit, visitor).take::<totp::Key>(&mut change, now).await?;
    if let Some(texted) = confirmed.texted {
        if !texted.spend(&mut change).await? {
            return Ok(None);
        }
        own::confirm_phone_number(&mut change, &user.id, &texted.details.number).await?;
    }
    let recovery_codes = own::add_factor(&mut change, &catalog, session, confirmed.factor).await?;
    let Some(cookie) = session.strengthen(&mut change, confirmed.proof, now).await? else {
        return Ok(None);
    };
    directory::commit(change).await?;
    visit.browser.set_session_cookie(cookie, session, &catalog.policy);
    Ok(Some(recovery_codes))
}

/// The key stays the same while a phone switches between the browser and the app.
fn key_slot<'a>(visit: &'a Visit, visitor: &Visitor) -> Slot<'a> {
    Slot::new(&visit.app().master_key, &[&visitor.session.id])
}

impl<'a> Setup<'a> {
    fn new(visit: &'a Visit, visitor: &'a Visitor, reason: Enrolment, params: &Params) -> Self {
        let mut kinds = visit.app().offered_factors(&visit.catalog.policy);
        kinds.retain(|&kind| match reason {
            Enrolment::Wanted(wanted) => kind == wanted,
            Enrolment::ForApplication { passkey_only: true } => kind == FactorKind::Passkey,
            _ => true,
        });
        let named = serde_json::from_value(params.text("kind").into()).ok();
        let kind = if let [sole] = kinds[..] {
            Some(sole)
        } else {
            named.filter(|kind| kinds.contains(kind))
        };
        Self { visit, visitor, reason, kinds, kind }
    }

    async fn page(&self) -> Result<Page> {
        let Self { visit, visitor: visitor @ Visitor { user, .. }, .. } = *self;
        let (app, now) = (visit.app(), visit.now());
        let (reason, days) = match self.reason {
            Enrolment::Wanted(_) => ("wanted", 0),
            Enrolment::ForApplication { .. } => ("application", 0),
            Enrolment::Overdue => ("overdue", 0),
            Enrolment::Due(left) => ("due", (left.as_secs() + 86_399) / 86_400),
        };
        let page =
            visit.page("add_factor.html", Some(visitor)).with("reason", reason).with("days", days);
        let page = page.with("kinds", &self.kinds).with("kind", self.kind);
        Ok(match self.kind {
            None => page,
            Some(FactorKind::Totp) => page.with(
                "totp",
                self.key()
                    .await?
                    .setup(visit.catalog.branding_of(None).name(), &user.profile.email)?,
            ),
            Some(FactorKind::Sms) => {
                let texted = self.texted().await?.map(|texted| texted.details.number);
                page.with("phone_number", texted.as_ref().or(user.profile.phone_number.as_ref()))
                    .with("was_texted", texted.is_some())
            }
            Some(FactorKind::Passkey) => {
                let held = factors::of_user(&mut app.db.reader(), &user.id).await?;
                let (options, offered) =
                    passkey::relying_party(visit)?.offer(&app.master_key, user, &held)?;
                let state = visit.browser.seal(&self.offer_purpose(), &offered, now + PATIENCE)?;
                page.with("passkey", json!({ "options": options.to_string(), "state": state }))
            }
        })
    }

    /// The factor, or the id of the message that says why not.
    async fn confirm(&self, fields: &Params) -> Result<Result<Confirmed, &'static str>> {
        let (visit, code) = (self.visit, fields.secret("code"));
        let confirmed = |factor, proof| Confirmed { factor, proof, texted: None };
        Ok(match self.kind {
            None => Err("factor-not-chosen"),
            Some(FactorKind::Totp) => {
                let factor = self.key().await?.confirm(&code, visit.now())?;
                factor.map(|factor| confirmed(factor, Proof::Totp)).ok_or("totp-wrong")
            }
            Some(FactorKind::Passkey) => {
                let (party, name) = (
                    passkey::relying_party(visit)?,
                    fields.typed("name").replace(char::is_control, " "),
                );
                let offered =
                    visit.browser.unseal(&self.offer_purpose(), fields.text("passkey_state"));
                let made = offered
                    .and_then(|offered| party.register(&offered, fields.text("credential"), &name));
                made.map(|(factor, is_synced)| confirmed(factor, Proof::Passkey { is_synced }))
                    .ok_or("passkey-not-made")
            }
            Some(FactorKind::Sms) => {
                let Some(texted) = self.texted().await? else { return Ok(Err("code-ended")) };
                let mut tx = visit.app().db.begin().await?;
                let left = texted.count_guess(&mut tx, visit.catalog.policy.code_attempts).await?;
                tx.commit().await?;
                match (left, texted.details.code == codes::digest(&visit.app().master_key, &code)) {
                    (None, _) | (Some(0), false) => Err("code-ended"),
                    (_, false) => Err("code-wrong"),
                    (_, true) => {
                        let factor = NewFactor::phone(&texted.details.number);
                        Ok(Confirmed { factor, proof: Proof::Sms, texted: Some(texted) })
                    }
                }
            }
        })
    }

    async fn key(&self) -> Result<totp::Key> {
        let (app, slot, now) =
            (self.visit.app(), key_slot(self.visit, self.visitor), self.visit.now());
        if let Some(key) = slot.find(&mut app.db.reader(), now).await? {
            return Ok(key.details);
        }
        let (key, mut tx) = (totp::Key::generate(), app.db.begin().await?);
        let terms = Terms {
            user_id: Some(&self.visitor.user.id),
            link_token: None,
            now,
            lifetime: KEY_LIFETIME,
        };
        slot.put(&mut tx, &key, terms).await?;
        tx.commit().await.map(|()| key)
    }

    async fn texted(&self) -> Result<Option<Challenge<Texted>>> {
        let found = self
            .visit
            .slot()
            .find::<Texted>(&mut self.visit.app().db.reader(), self.visit.now())
            .await?;
        Ok(found.filter(|texted| texted.details.user_id == self.visitor.user.id))
    }

    fn offer_purpose(&self) -> String {
        format!("{PASSKEY_OFFER} {}", self.visitor.user.id)
    }
}
