//! What admins do with invitations. Accepting one is in `joining`.

use super::authority::Authority;
use crate::access::post::{MANAGE_INVITATIONS, VIEW_INVITATIONS};
use crate::access::{Membership, membership};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::catalog::token_size::Budget;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::credentials::links;
use crate::db::Conn;
use crate::definitions::Definition;
use crate::error::{Error, Result};
use crate::input;
use crate::invitations::{self, Invitation, Invitee, Keys, Offer};
use crate::mail::{Channel, Message};
use crate::paging::{Page, PageRequest, Scan};
use crate::templates::Language;
use crate::users::{self, Login, Profile};

pub struct Issued {
    pub invitation: Invitation,
    pub keys: Keys,
    /// False if its channel is off, so that the admin must pass it on.
    pub sent: bool,
}

pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: &str,
    request: &PageRequest,
    now: Timestamp,
) -> Result<Page<Invitation>> {
    let authority = Authority::of(conn, catalog, actor).await?;
    authority.require_in(catalog, tenant, VIEW_INVITATIONS)?;
    let mut scan = Scan::new(request);
    while let Some(batch) = scan.next_batch() {
        let found = invitations::list(conn, actor, tenant, batch, now).await?;
        scan.keep(found, |found| authority.reaches(VIEW_INVITATIONS, &found.offer.membership));
    }
    Ok(scan.page(|found| found.id.clone()))
}

pub async fn get(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    (tenant, id): (&str, &str),
    now: Timestamp,
) -> Result<Invitation> {
    let authority = Authority::of(conn, catalog, actor).await?;
    authority.require_in(catalog, tenant, VIEW_INVITATIONS)?;
    let found = Some(invitations::get(conn, actor, tenant, id, now).await?);
    let visible =
        found.filter(|found| authority.reaches(VIEW_INVITATIONS, &found.offer.membership));
    visible.ok_or_else(|| Error::not_found("invitation", id))
}

pub async fn invite(change: &mut Change, catalog: &Catalog, mut offer: Offer) -> Result<Issued> {
    let authority = Authority::under(change, catalog).await?;
    authority.require_in(catalog, &offer.membership.tenant, MANAGE_INVITATIONS)?;
    tidy(&mut offer.invitee, catalog)?;
    offer.membership.tidy()?;
    offer.membership = catalog.access.with_team_roles(offer.membership);
    super::members::settle(change, "", &mut offer.membership, None).await?;
    require_offering(&authority, &offer.membership)?;
    require_replacing(change, &authority, &offer.invitee.email).await?;
    let invitation = Invitation::new(offer, change.now());
    send(change, catalog, invitation, "invitation_created").await
}

/// A new invitation, or a new member, revokes the earlier invitations of that address.
pub(super) async fn require_replacing(
    change: &mut Change,
    authority: &Authority<'_>,
    email: &str,
) -> Result<()> {
    let Some(post) = authority.post() else { return Ok(()) };
    let unused = invitations::unused(change, email, &post.membership.tenant).await?;
    match unused.iter().all(|old| require_offering(authority, &old.offer.membership).is_ok()) {
        true => Ok(()),
        false => Err(Error::conflict("email", "has an invitation that you may not replace")),
    }
}

/// Whether the link or code that a delegate saw still works. That delegate may be the one who
/// uses it, and must not get back by it what they have lost since.
pub async fn admits_shown(
    conn: &mut Conn,
    catalog: &Catalog,
    invitation: &Invitation,
) -> Result<bool> {
    let Some(delegate) = invitation.shown_to.clone() else { return Ok(true) };
    match Authority::of(conn, catalog, &Actor::Delegate(delegate)).await {
        Ok(authority) => Ok(require_offering(&authority, &invitation.offer.membership).is_ok()),
        Err(Error::Forbidden(_)) => Ok(false),
        Err(error) => Err(error),
    }
}

pub async fn revoke(change: &mut Change, catalog: &Catalog, which: (&str, &str)) -> Result<()> {
    let invitation = managed(change, catalog, which).await?;
    invitations::revoke(change, &invitation).await
}

/// Sends an open or expired invitation again, with a new link, code and lifetime.
pub async fn resend(change: &mut Change, catalog: &Catalog, which: (&str, &str)) -> Result<Issued> {
    let invitation = managed(change, catalog, which).await?;
    if matches!(invitation.status, invitations::Status::Accepted | invitations::Status::Revoked) {
        return Err(Error::conflict("", "it has been accepted or revoked; make a new invitation"));
    }
    send(change, catalog, invitation, "invitation_resent").await
}

/// An admin manages the invitations that they could have made.
async fn managed(
    change: &mut Change,
    catalog: &Catalog,
    which: (&str, &str),
) -> Result<Invitation> {
    let (actor, now) = (change.actor().clone(), change.now());
    let invitation = get(change, catalog, &actor, which, now).await?;
    require_offering(&Authority::under(change, catalog).await?, &invitation.offer.membership)?;
    Ok(invitation)
}

fn require_offering(authority: &Authority<'_>, offered: &Membership) -> Result<()> {
    authority.post().map_or(Ok(()), |post| post.require_giving(MANAGE_INVITATIONS, None, offered))
}

fn tidy(invitee: &mut Invitee, catalog: &Catalog) -> Result<()> {
    invitee.email = Login::email(&invitee.email)?.as_str().to_owned();
    input::tidy_text("name", &mut invitee.name)?;
    input::tidy_text("locale", &mut invitee.locale)?;
    input::tidy_text("phone_number", &mut invitee.phone_number)?;
    match &mut invitee.phone_number {
        Some(number) => *number = input::parse_phone_number("phone_number", number)?,
        None if invitee.channel == Channel::Sms => {
            return Err(Error::invalid("phone_number", "is required for the channel sms"));
        }
        None => {}
    }
    match &invitee.client {
        Some(id) if !catalog.clients.contains_key(id) => {
            Err(Error::invalid("client", format!("there is no client {id:?}")))
        }
        _ => Ok(()),
    }
}

async fn send(
    change: &mut Change,
    catalog: &Catalog,
    mut invitation: Invitation,
    event_type: &str,
) -> Result<Issued> {
    let Offer { invitee, membership } = invitation.offer.clone();
    catalog.access.check_membership(&membership)?;
    Budget::of(catalog).check_membership(&membership)?;
    membership::check_holder_limits(change, &catalog.access, "", &membership, None).await?;
    let account = users::find_by_login(change, &Login::new(&invitee.email)).await?;
    if let Some(user) = &account
        && membership::find_any(change, &user.id, &membership.tenant).await?.is_some()
    {
        return Err(Error::conflict("email", "is already a member of this tenant"));
    }
    let inviter = match change.actor().person().map(str::to_owned) {
        Some(id) => users::find(change, &id).await?.map(|user| user.profile),
        None => None,
    };
    let lifetime = catalog.policy_for(std::slice::from_ref(&membership)).invitation_ttl;
    let keys = invitations::issue(change, &mut invitation, lifetime).await?;
    change.record(invitation.event(event_type)).await?;

    // Only a mail proves the mailbox.
    let (to, route) = match (invitee.channel, &invitee.phone_number) {
        (Channel::Sms, Some(number)) => (number, keys.route.clone()),
        _ => (&invitee.email, links::with_proof(&change.master_key(), &keys.route)),
    };
    let tenant = catalog.access.tenants.get(&membership.tenant).map(Definition::label);
    let mut message = Message::new(invitee.channel, to, "invitation")
        .or_in(account.as_ref().and_then(|user| user.profile.language()))
        .or_in(invitee.locale.as_deref().and_then(Language::negotiate))
        .or_in(inviter.as_ref().and_then(Profile::language))
        .with("organisation", tenant)
        .with("name", invitee.name.as_deref().unwrap_or(&invitee.email))
        .with("inviter", inviter.as_ref().map_or("nobody", Profile::display_name))
        .link(route.expose())
        .code(&keys.code)
        .valid_for(lifetime, change.now());
    (message.tenant, message.in_instance_words) =
        (Some(membership.tenant.clone()), account.is_some());
    Ok(Issued { sent: change.send(message).await?, invitation, keys })
}
