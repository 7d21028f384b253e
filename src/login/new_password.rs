//! The step that changes the password of someone who is signed in, and the rules on every such form.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::{Errand, Step, Visit, Visitor};
use crate::credentials::passwords::{self, Weakness};
use crate::directory::{self, recovery};
use crate::policy::Policy;
use crate::sessions;
use crate::web::{Page, Submitted};

/// Lets a form list the rules, and tick them off while the user types.
pub fn with_rules(page: Page, policy: &Policy) -> Page {
    let rules = json!({
        "min_length": policy.password_min_length,
        "max_length": policy.password_max_length,
        "classes": policy.password_classes,
        "min_classes": policy.password_min_classes,
        "refuse_common": policy.password_refuse_common,
        "history": policy.password_history,
    });
    page.with("rules", rules)
}

pub(super) fn too_weak(form: Page, weakness: Weakness) -> Page {
    form.status(StatusCode::UNPROCESSABLE_ENTITY).with("weakness", weakness)
}

pub async fn show(mut visit: Visit) -> Result<Response, Page> {
    let (visitor, is_forced) = at_step!(visit, Step::ChangePassword { is_forced } => *is_forced);
    Ok(form(&visit, &visitor, is_forced).0.into_response())
}

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (visitor, is_forced) = at_step!(visit, Step::ChangePassword { is_forced } => *is_forced);
    let (app, Visitor { session, user, .. }) = (visit.app().clone(), &visitor);
    let (again, policy) = form(&visit, &visitor, is_forced);
    visit.browser.count_form_post(&policy).await?;
    let password = fields.secret("password");
    let hash =
        passwords::hash_next(&mut app.db.reader(), &app.hasher, &policy, &user.id, &password)
            .await?;
    let hash = hash.map_err(|weakness| too_weak(again, weakness))?;

    let (mut change, catalog) =
        app.begin_with_catalog(&visit.browser.caller.acting_as(user.as_actor())).await?;
    // Hashing took a while, and the session may have been ended meanwhile.
    if sessions::find(&mut change, &session.id, visit.now()).await?.is_some() {
        recovery::set_password(&mut change, &catalog, &user.id, &hash, Some(&session.id)).await?;
        let was_the_errand = visit.flow.demand.errand == Some(Errand::ChangePassword);
        visit.flow.progress_under(session).errand_done |= was_the_errand;
        visit.flow.save_progress(&mut change, &visit.browser).await?;
    }
    directory::commit(change).await?;
    visit.advance().await
}

fn form(visit: &Visit, visitor: &Visitor, is_forced: bool) -> (Page, Policy) {
    let mut policy = visit.catalog.policy_for(&visitor.memberships).into_owned();
    // A forced change to the same password would be none.
    policy.password_history = policy.password_history.max(is_forced.into());
    let page = visit.page("change_password.html", Some(visitor)).with("is_forced", is_forced);
    (with_rules(page, &policy), policy)
}
