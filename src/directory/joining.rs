//! How people join: by invitation, or by signing up where the policy allows it.

use serde::{Deserialize, Serialize};

use super::accounts::sign_in_route;
use crate::access::{AccessModel, Membership, membership};
use crate::audit::Event;
use crate::catalog::Catalog;
use crate::catalog::token_size::Budget;
use crate::change::Change;
use crate::credentials::{PasswordHash, passwords};
use crate::error::{Error, Result};
use crate::invitations::{self, Invitation};
use crate::mail::Message;
use crate::users::{self, Login, Profile, Status, User};

/// What a person has entered to open an account.
#[derive(Clone, Serialize, Deserialize)]
pub struct Newcomer {
    pub profile: Profile,
    pub password: Option<PasswordHash>,
    /// The version that they accepted.
    pub terms: Option<String>,
}

/// Opens the account. Whether its mailbox is proved is in the profile.
pub(super) async fn open_account(
    change: &mut Change,
    newcomer: Newcomer,
    status: Status,
) -> Result<User> {
    let mut user = User { status, ..User::new(newcomer.profile, change.now()) };
    user.standing.mailbox_doubted = !user.profile.email_verified;
    if let Some(version) = &newcomer.terms {
        user.standing.accept_terms(version, change.now());
    }
    let user = users::admit(change, user).await?;
    if let Some(hash) = &newcomer.password {
        passwords::set(change, &user.id, hash).await?;
    }
    Ok(user)
}

/// Opens an account for the invitee. None if the invitation is no longer open.
pub async fn accept_as_newcomer(
    change: &mut Change,
    catalog: &Catalog,
    invitation: &Invitation,
    mut newcomer: Newcomer,
) -> Result<Option<User>> {
    newcomer.profile.email.clone_from(&invitation.offer.invitee.email);
    let user = open_account(change, newcomer, Status::Active).await?;
    Ok(take_up(change, catalog, invitation, &user).await?.then_some(user))
}

/// Gives the membership to the invitee's own account, and sets no credential on it.
/// False if the invitation is no longer open.
pub async fn accept_as_user(
    change: &mut Change,
    catalog: &Catalog,
    invitation: &Invitation,
    user: &User,
) -> Result<bool> {
    if !change.actor().is_user(&user.id) || user.profile.email != invitation.offer.invitee.email {
        return Err(Error::Forbidden("the invitation is for another account".into()));
    }
    if !user.profile.email_verified && !membership::of_user(change, &user.id).await?.is_empty() {
        return Err(Error::Forbidden("a second tenant needs a verified email address".into()));
    }
    take_up(change, catalog, invitation, user).await
}

pub(super) async fn take_up(
    change: &mut Change,
    catalog: &Catalog,
    invitation: &Invitation,
    user: &User,
) -> Result<bool> {
    if !invitations::spend(change, invitation).await? {
        return Ok(false);
    }
    // What an admin has given them since is newer than the invitation.
    let offered = &invitation.offer.membership;
    if membership::find_any(change, &user.id, &offered.tenant).await?.is_none() {
        // The inviter answered for the roles of that day, and not for those that a team gained since.
        let (model, mut new) = (AccessModel::load(change).await?, offered.clone());
        new.teams.retain(|name| {
            model.roles_of_teams(&offered.tenant, [name]).iter().all(|role| offered.has_role(role))
        });
        grant(change, catalog, user, new).await?;
    }
    change.record(invitation.event("invitation_accepted").detail("user", &user.id)).await?;
    Ok(true)
}

pub(super) async fn grant(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    new: Membership,
) -> Result<()> {
    let new = catalog.access.with_team_roles(new);
    Budget::of(catalog).check_membership(&new)?;
    invitations::revoke_for_member(change, &user.profile.email, &new.tenant).await?;
    membership::grant(change, &catalog.access, user, new).await.map(drop)
}

pub fn may_sign_up(catalog: &Catalog, email: &Login) -> bool {
    let policy = &catalog.policy;
    policy.sign_up && (policy.sign_up_domains.is_empty() || email.is_in(&policy.sign_up_domains))
}

/// Opens the account of someone who has signed up and proved the mailbox. None exists before that,
/// so that nobody can reserve another person's address.
pub async fn sign_up(
    change: &mut Change,
    catalog: &Catalog,
    mut newcomer: Newcomer,
) -> Result<User> {
    if !may_sign_up(catalog, &Login::new(&newcomer.profile.email)) {
        return Err(Error::Forbidden("sign-up is not open to this address".into()));
    }
    newcomer.profile.email_verified = true;
    let status = if catalog.policy.sign_up_approval { Status::Pending } else { Status::Active };
    let user = open_account(change, newcomer, status).await?;
    if let Some(membership) = catalog.sign_up_membership() {
        grant(change, catalog, &user, membership).await?;
    }
    ask_for_approval(change, &user).await.map(|()| user)
}

/// Call it once the account has its memberships, so that their tenants hear of it.
pub(super) async fn ask_for_approval(change: &mut Change, user: &User) -> Result<()> {
    if user.status != Status::Pending {
        return Ok(());
    }
    change.record(Event::new("approval_requested").target("user", &user.id)).await
}

/// What the owner of an address gets when someone signs up with it.
pub fn already_registered(user: &User) -> Message {
    user.profile.mail("already-registered").link(&sign_in_route(&user.profile.email))
}
