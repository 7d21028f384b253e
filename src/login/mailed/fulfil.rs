//! What happens once a mailbox is proved.

use axum::http::StatusCode;
use axum::response::Response;

use super::{Intent, Mailed, ended};
use crate::credentials::challenges::Challenge;
use crate::directory::{self, joining, own, recovery};
use crate::error::Error;
use crate::login::entrance::{Candidate, PendingLink};
use crate::login::{Demand, HOME, Reach, Step, Visit, sign_up, upstream};
use crate::policy::Method;
use crate::sessions::Authentication;
use crate::users;
use crate::web::Page;

/// `link` is the route by which the visitor came, if not by the code.
pub(super) async fn fulfil(
    visit: &mut Visit,
    mailed: Challenge<Mailed>,
    link: Option<&str>,
) -> Result<Response, Page> {
    let (app, now, email) = (visit.app().clone(), visit.now(), &mailed.details.email);
    let gone = ended(visit, if link.is_some() { "link-ended" } else { "code-ended" });
    match &mailed.details.intent {
        Intent::Nothing => Err(gone),
        Intent::SignIn { user_id, remember } => {
            visit.keep().await?;
            let mut tx = app.db.begin().await?;
            let is_theirs = users::lock(&mut tx, user_id)
                .await?
                .is_some_and(|user| user.profile.email == *email);
            if !is_theirs
                || !app.offers(&visit.catalog, Method::MagicLink)
                || !mailed.spend(&mut tx).await?
            {
                return Err(gone);
            }
            let candidate =
                Candidate::new(user_id, Authentication::by(Method::MagicLink, now), *remember);
            visit.enter(tx, Candidate { proved_email: Some(email.clone()), ..candidate }).await
        }
        Intent::SignUp(newcomer) => {
            let (mut change, catalog) = app.begin_with_catalog(&visit.browser.caller).await?;
            if !mailed.spend(&mut change).await? {
                return Err(gone);
            }
            let user = joining::sign_up(&mut change, &catalog, (**newcomer).clone())
                .await
                .map_err(refusal)?;
            sign_up::stop_waiting(visit, &mut change, email).await?;
            directory::commit(change).await?;
            let method =
                if newcomer.password.is_some() { Method::Password } else { Method::MagicLink };
            visit.enter_now(Candidate::new(&user.id, Authentication::by(method, now), false)).await
        }
        Intent::Identity(assertion) => {
            let mut tx = app.db.begin().await?;
            if !mailed.spend(&mut tx).await? {
                return Err(gone);
            }
            visit.slot().take::<PendingLink>(&mut tx, now).await?;
            tx.commit().await?;
            upstream::arrive(visit, (**assertion).clone(), false).await
        }
        // Whoever holds the account could have anyone mailed, so the reader must be signed in to it.
        Intent::Verify { user_id } | Intent::ChangeEmail { user_id } => {
            let demand = Demand {
                user_id: Some(user_id.clone()),
                reach: Reach::Account,
                ..Demand::default()
            };
            let mut sign_in =
                Visit::returning_to(visit.browser.clone(), demand, link.unwrap_or(HOME)).await?;
            let (visitor, ()) = at_step!(sign_in, Step::Done { .. } => ());
            let caller = visit.browser.caller.acting_as(visitor.user.as_actor());
            let (mut change, catalog) = app.begin_with_catalog(&caller).await?;
            users::lock(&mut change, user_id).await?;
            if !mailed.spend(&mut change).await? {
                return Err(gone);
            }
            match mailed.details.intent {
                Intent::Verify { .. } => recovery::verify_email(&mut change, user_id).await?,
                _ => own::change_email(&mut change, &catalog, user_id, email)
                    .await
                    .map_err(refusal)?,
            }
            directory::commit(change).await?;
            visit.advance().await
        }
    }
}

fn refusal(error: Error) -> Page {
    match &error {
        Error::Conflict { field, .. } if field == "email" => {
            Page::notice(StatusCode::CONFLICT, "address-taken")
        }
        Error::Conflict { .. } | Error::Invalid { .. } | Error::Forbidden(_) => {
            Page::notice(StatusCode::FORBIDDEN, "not-possible").detail(error)
        }
        _ => error.into(),
    }
}
