//! `/register`: an invitation by its link or its code, or else open sign-up.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::entrance::Candidate;
use super::password::failure_limit;
use super::{
    Demand, Errand, Flow, HOME, Reach, SIGN_IN, Step, Visit, Visitor, passkey, routes, sign_up,
};
use crate::access::membership;
use crate::credentials::links;
use crate::definitions::Definition;
use crate::directory::{self, inviting, joining, recovery};
use crate::error::Error;
use crate::invitations::{self, Invitation, Offer, Presented};
use crate::policy::{FactorKind, Method};
use crate::ratelimit::Limit;
use crate::sessions::Authentication;
use crate::templates::Language;
use crate::users::{self, Login, User};
use crate::web::{self, Page, Params, Submitted, with_query};

/// The fields by which a form or a link names an invitation.
const KEYS: [&str; 3] = ["token", "proof", "code"];

struct Opened {
    invitation: Invitation,
    /// Whether it came by the mailed form of its link.
    proves_mailbox: bool,
    account: Option<User>,
}

pub async fn show(visit: Visit, query: Params) -> Result<Page, Page> {
    if query.has("token") || query.has("code") {
        return page(&visit, &open(&visit, &query).await?, &query).await;
    }
    Ok(if sign_up::is_open(&visit) && !query.has("invited") {
        sign_up::form(&visit, &query)
    } else {
        code_form(&visit)
    })
}

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    visit.browser.count_form_post(&visit.catalog.policy).await?;
    if !fields.has("token") && !fields.has("code") {
        return match sign_up::is_open(&visit) {
            true => sign_up::submit(&mut visit, &fields).await,
            false => Err(code_form(&visit).refused(StatusCode::FORBIDDEN, "invitation-needed")),
        };
    }
    let opened = open(&visit, &fields).await?;
    let form = page(&visit, &opened, &fields).await?;
    match &opened.account {
        // A code that was just typed leads to the invitation, and accepts nothing yet.
        _ if fields.has("look") => Ok(form.into_response()),
        Some(user) => accept_as_user(&visit, &opened, user, &fields).await,
        None => accept_as_newcomer(&mut visit, &opened, &fields, &form).await,
    }
}

async fn open(visit: &Visit, params: &Params) -> Result<Opened, Page> {
    let (app, now, token) = (visit.app(), visit.now(), params.secret("token"));
    // Any site can make a browser try a code, which must not use up its sign-in attempts.
    let limit = Limit { name: "wrong invitation codes", ..failure_limit(&visit.catalog.policy) };
    let address = visit.browser.caller.address;
    let presented = match params.has("token") {
        true => Presented::Token(token.clone()),
        false => {
            app.limiter.check(limit, address, now).await?;
            Presented::Code(params.secret("code"))
        }
    };
    let conn = &mut app.db.reader();
    let Some(invitation) = invitations::find_open(conn, &app.master_key, &presented, now).await?
    else {
        if params.has("token") {
            return Err(ended(visit));
        }
        app.limiter.count(limit, address, now).await?;
        return Err(code_form(visit).refused(StatusCode::UNAUTHORIZED, "invitation-code-wrong"));
    };
    let proves_mailbox = params.has("token")
        && links::proves_mailbox(&app.master_key, &token, &params.secret("proof"));
    if !proves_mailbox && !inviting::admits_shown(conn, &visit.catalog, &invitation).await? {
        return Err(ended(visit));
    }
    Ok(Opened {
        proves_mailbox,
        account: users::find_by_login(conn, &Login::new(&invitation.offer.invitee.email)).await?,
        invitation,
    })
}

async fn page(visit: &Visit, opened: &Opened, params: &Params) -> Result<Page, Page> {
    let (Offer { invitee, membership }, access) = (&opened.invitation.offer, &visit.catalog.access);
    let page = visit
        .page("invitation.html", None)
        .leading_to_client()
        .or_of(Some(&membership.tenant))
        .or_in(invitee.locale.as_deref().and_then(Language::negotiate))
        .with("email", &invitee.email)
        .with("organisation", access.tenants.get(&membership.tenant).map(Definition::label))
        .with("roles", access.role_labels(membership))
        .with("keys", keys(params))
        .with("has_account", opened.account.is_some());
    if let Some(user) = &opened.account {
        return Ok(page.with(
            "is_signed_in",
            visit.is_signed_in_as(&mut visit.app().db.reader(), user).await?,
        ));
    }
    let page = sign_up::with_fields(page, visit, std::slice::from_ref(membership), params);
    Ok(match params.has("name") {
        true => page,
        false => page
            .with("name", invitee.name.as_deref().unwrap_or_default())
            .with("phone_number", invitee.phone_number.as_deref().unwrap_or_default()),
    })
}

async fn accept_as_newcomer(
    visit: &mut Visit,
    opened: &Opened,
    fields: &Params,
    form: &Page,
) -> Result<Response, Page> {
    let (app, Offer { invitee, membership }) = (visit.app().clone(), &opened.invitation.offer);
    let mut newcomer = sign_up::read(visit, std::slice::from_ref(membership), fields, form).await?;
    newcomer.profile.email_verified = opened.proves_mailbox;
    let language = visit.browser.language(invitee.locale.as_deref().and_then(Language::negotiate));
    newcomer.profile.locale = language.map(|language| language.tag().to_owned());
    let has_password = newcomer.password.is_some();

    let (mut change, catalog) = app.begin_with_catalog(&visit.browser.caller).await?;
    let accepted =
        joining::accept_as_newcomer(&mut change, &catalog, &opened.invitation, newcomer).await;
    let user = accepted.map_err(|error| refusal(visit, error))?.ok_or_else(|| ended(visit))?;
    directory::commit(change).await?;
    let allows =
        |method| app.offers(&catalog, method) && catalog.tenant_allows(&membership.tenant, method);
    let needs_passkey = !has_password && !allows(Method::MagicLink);
    if needs_passkey && !(allows(Method::Passkey) && passkey::can_be_set_up(visit)) {
        let query = [("login_hint", invitee.email.as_str()), ("tenant", &membership.tenant)];
        return Ok(visit.browser.go_to(&with_query(SIGN_IN, &query)));
    }
    if visit.flow.is_for_home() {
        visit.flow = Flow::towards(&app, home(visit, opened).as_deref())?;
    }
    if needs_passkey {
        visit.flow.demand.errand = Some(Errand::AddFactor(FactorKind::Passkey));
    }
    let authentication = match has_password {
        true => Authentication::by(Method::Password, visit.now()),
        false => Authentication::by_link(opened.proves_mailbox, visit.now()),
    };
    visit.enter_now(Candidate::new(&user.id, authentication, false)).await
}

/// The account's holder accepts by signing in. The invitation is no way into the account.
async fn accept_as_user(
    visit: &Visit,
    opened: &Opened,
    user: &User,
    fields: &Params,
) -> Result<Response, Page> {
    let app = visit.app();
    let has_tenant = !membership::of_user(&mut app.db.reader(), &user.id).await?.is_empty();
    let demand = Demand {
        user_id: Some(user.id.clone()),
        login_hint: Some(user.profile.email.clone()),
        reach: Reach::Account,
        errand: (has_tenant && !opened.proves_mailbox).then_some(Errand::VerifyEmail),
        ..Demand::default()
    };
    let back_here = with_query(routes::REGISTER, &keys(fields));
    let mut sign_in = Visit::returning_to(visit.browser.clone(), demand, &back_here).await?;
    let (Visitor { user, .. }, ()) = at_step!(sign_in, Step::Done { .. } => ());

    let (mut change, catalog) =
        app.begin_with_catalog(&visit.browser.caller.acting_as(user.as_actor())).await?;
    if opened.proves_mailbox
        && users::get(&mut change, &user.id).await?.profile.email
            == opened.invitation.offer.invitee.email
    {
        recovery::verify_email(&mut change, &user.id).await?;
    }
    let user = users::get(&mut change, &user.id).await?;
    let accepted = joining::accept_as_user(&mut change, &catalog, &opened.invitation, &user).await;
    if !accepted.map_err(|error| refusal(visit, error))? {
        return Err(ended(visit));
    }
    directory::commit(change).await?;
    let account = app.issuer.path(&format!("{HOME}?done=joined"));
    Ok(web::redirect(&home(visit, opened).unwrap_or(account)))
}

fn keys(params: &Params) -> Vec<(&'static str, &str)> {
    KEYS.into_iter()
        .filter(|name| params.has(name))
        .map(|name| (name, params.typed(name)))
        .collect()
}

fn home(visit: &Visit, opened: &Opened) -> Option<String> {
    visit.catalog.enabled_client(opened.invitation.offer.invitee.client.as_deref()?)?.home(None)
}

fn code_form(visit: &Visit) -> Page {
    visit.page("invitation_code.html", None)
}

fn ended(visit: &Visit) -> Page {
    Page::notice(StatusCode::GONE, "invitation-ended")
        .action("sign-in", &visit.app().issuer.path(SIGN_IN))
}

fn refusal(visit: &Visit, error: Error) -> Page {
    match &error {
        // Another request has just accepted it.
        Error::Conflict { field, .. } if field == "email" => ended(visit),
        Error::Conflict { .. } | Error::Invalid { .. } | Error::Forbidden(_) => {
            Page::notice(StatusCode::CONFLICT, "not-possible").detail(error)
        }
        _ => error.into(),
    }
}
