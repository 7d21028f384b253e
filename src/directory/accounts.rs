//! Operations on accounts, with what they mean for sign-ins and tokens.

use serde_json::Value;

use super::authority::Authority;
use super::members;
use crate::access::{Membership, membership};
use crate::audit::Event;
use crate::audit::erasure::{self, Erasure};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::credentials::{challenges, links, lockout};
use crate::error::{Error, Result, Within};
use crate::factors::{self, devices};
use crate::jobs::{self, Lane};
use crate::revocation::{self, Subject};
use crate::sessions::notices;
use crate::users::{self, Login, Profile, Status, User};
use crate::{grants, input, invitations, mail, sessions};

/// A user as the API and the directory file describe one.
#[derive(Clone)]
pub struct Draft {
    /// The fields of the profile that were given.
    pub profile: Value,
    pub instance_admin: Option<bool>,
    pub onboarded: Option<bool>,
    pub must_change_password: Option<bool>,
    /// Each as it was given, since one that says nothing of its end must not lift it.
    pub memberships: Vec<Value>,
}

impl Draft {
    pub fn parse(mut document: Value) -> Result<Self> {
        let instance_admin = input::take(&mut document, "instance_admin")?;
        let memberships: Vec<Value> =
            input::take(&mut document, "memberships")?.unwrap_or_default();
        let parsed: Vec<Membership> =
            input::parse(&memberships.clone().into()).within("memberships")?;
        membership::check_distinct(&parsed)?;
        let onboarded = input::take(&mut document, "onboarded")?;
        let must_change_password = input::take(&mut document, "must_change_password")?;
        Ok(Self { profile: document, instance_admin, onboarded, must_change_password, memberships })
    }

    /// Its memberships, with the end, the manager and any suspension of those `held` where it does
    /// not mention them.
    pub fn memberships_over(&self, held: &[Membership]) -> Result<Vec<Membership>> {
        let complete = |(index, given): (usize, &Value)| {
            let mut new: Membership = input::parse(given)?;
            new.tidy().within(format_args!("memberships[{index}]"))?;
            if let Some(old) = held.iter().find(|old| old.tenant == new.tenant) {
                new.ends_at =
                    if given.get("ends_at").is_some() { new.ends_at } else { old.ends_at };
                new.manager =
                    if given.get("manager").is_some() { new.manager } else { old.manager.clone() };
                new.suspended |= old.suspended && given.get("suspended").is_none();
                // So that a membership which is only repeated equals the stored one.
                new.team_roles.clone_from(&old.team_roles);
            }
            Ok(new)
        };
        self.memberships.iter().enumerate().map(complete).collect()
    }

    fn with_flags(&self, mut user: User) -> User {
        let standing = &mut user.standing;
        standing.onboarded = self.onboarded.unwrap_or(standing.onboarded);
        standing.must_change_password =
            self.must_change_password.unwrap_or(standing.must_change_password);
        User { instance_admin: self.instance_admin.unwrap_or(user.instance_admin), ..user }
    }
}

pub async fn create(change: &mut Change, catalog: &Catalog, draft: &Draft) -> Result<User> {
    let authority = Authority::under(change, catalog).await?;
    let mut user = draft.with_flags(User::new(input::parse(&draft.profile)?, change.now()));
    let memberships = draft.memberships_over(&[])?;
    authority.require_creating(&memberships)?;
    if authority.post().is_some() {
        refuse_vouching(&Profile::default(), &user.profile)?;
        user.doubt();
    }
    let user = users::create(change, user).await?;
    super::inviting::require_replacing(change, &authority, &user.profile.email).await?;
    for (index, membership) in memberships.into_iter().enumerate() {
        let stored = members::store(change, catalog, &user, membership, None).await;
        stored.within(format_args!("memberships[{index}]"))?;
    }
    Ok(user)
}

/// Changes what the draft mentions, and leaves the rest.
pub async fn update(
    change: &mut Change,
    catalog: &Catalog,
    old: &User,
    draft: &Draft,
) -> Result<Outcome> {
    let authority = Authority::under(change, catalog).await?;
    let mut profile: Profile = input::parse(&input::merged(&old.profile, &draft.profile)?)?;
    // A proof does not pass to a new address or number.
    let email_changed = Login::new(&profile.email).as_str() != old.profile.email;
    if email_changed && draft.profile.get("email_verified").is_none() {
        profile.email_verified = false;
    }
    if profile.phone_number != old.profile.phone_number
        && draft.profile.get("phone_number_verified").is_none()
    {
        profile.phone_number_verified = false;
    }
    let mut new = draft.with_flags(User { profile, ..old.clone() });
    if authority.post().is_some() && (new != *old || draft.memberships.is_empty()) {
        authority.over_account(change, &old.id).await?;
        refuse_vouching(&old.profile, &new.profile)?;
        if email_changed {
            authority.over_credentials(change, &old.id).await?;
            super::own::require_email_change(change, catalog, &old.id).await?;
            new.doubt();
        }
    }
    let new = users::update(change, old, new).await?;
    if email_changed {
        cancel_mailed_proofs(change, &old.id).await?;
        if authority.post().is_some() {
            super::own::leave_address(change, old, &new.profile.email).await?;
        }
    }
    if old.instance_admin && !new.instance_admin {
        revocation::revoke(change, Subject::User(&old.id)).await?;
    }
    let memberships_changed = save_memberships(change, catalog, &new, draft).await?;
    Ok(if memberships_changed { Outcome::Updated } else { Outcome::of(Some(old), &new) })
}

/// Applications of every tenant believe these two claims, so no single tenant's admin sets them.
fn refuse_vouching(old: &Profile, new: &Profile) -> Result<()> {
    let same_email = old.email_verified && Login::new(&new.email).as_str() == old.email;
    let same_number = old.phone_number_verified && new.phone_number == old.phone_number;
    if (new.email_verified && !same_email) || (new.phone_number_verified && !same_number) {
        return Err(Error::Forbidden(
            "only an instance admin marks an address or a number as verified".into(),
        ));
    }
    Ok(())
}

/// Returns whether any of them changed.
async fn save_memberships(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    draft: &Draft,
) -> Result<bool> {
    let (held, mut changed) = (membership::all_of_user(change, &user.id).await?, false);
    for (index, membership) in draft.memberships_over(&held)?.into_iter().enumerate() {
        // An instance admin may apply a file that repeats their own roles.
        if change.actor().delegate().is_some() || !held.contains(&membership) {
            let outcome = members::save(change, catalog, user, membership).await;
            changed |= outcome.within(format_args!("memberships[{index}]"))? != Outcome::Unchanged;
        }
    }
    Ok(changed)
}

/// Deactivating ends every sign-in and link but keeps the memberships, so activating restores access.
pub async fn set_status(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    status: Status,
) -> Result<()> {
    let old = managed(change, catalog, id).await?;
    let new = users::update(change, &old, User { status, ..old.clone() }).await?;
    if old.status != status && status == Status::Deactivated {
        links::cancel_for_user(change, id).await?;
        end_sign_ins(change, id, None).await?;
        if old.status == Status::Active {
            change.send(new.profile.mail("deactivated")).await?;
            members::tell_managers(change, catalog, &new).await?;
        }
    } else if old.status == Status::Pending && new.is_active() {
        change.send(new.profile.mail("approved").link(&sign_in_route(&new.profile.email))).await?;
    }
    Ok(())
}

/// Lets in someone who waits for approval. Approving twice is harmless.
pub async fn approve(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    if managed(change, catalog, id).await?.status == Status::Deactivated {
        return Err(Error::conflict("", "this account is deactivated; activate it instead"));
    }
    set_status(change, catalog, id, Status::Active).await
}

/// Deletes the account, and then by a job its personal data in the audit log.
pub async fn delete(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    let user = managed(change, catalog, id).await?;
    if !may_erase(catalog, &user) {
        return Err(Error::Forbidden("the policy lets no account be erased; deactivate it".into()));
    }
    let (master_key, now, email) = (change.master_key(), change.now(), user.profile.email);
    let held = membership::all_of_user(change, id).await?.into_iter().map(|held| held.tenant);
    let tenants: Option<Vec<String>> = change.actor().delegate().map(|_| held.collect());
    // While the sessions and the pairwise subjects are still there.
    notices::send_for_user(change, id, "").await?;
    revocation::revoke(change, Subject::User(id)).await?;
    users::delete(change, id).await?;
    invitations::forget(change, &email, tenants.as_deref()).await?;
    mail::log::forget(
        change,
        &[&email].into_iter().chain(&user.profile.phone_number).collect::<Vec<_>>(),
    )
    .await?;
    let erasure = Erasure { user_id: user.id, email, tenants, before: crate::id::new(now) };
    jobs::enqueue(change, &master_key, (erasure::JOB, Lane::Patient), &erasure, now).await
}

/// Turning down a sign-up erases no record of work.
pub fn may_erase(catalog: &Catalog, user: &User) -> bool {
    catalog.policy.erasure || user.status == Status::Pending
}

pub async fn force_sign_out(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    if !change.actor().is_user(id) {
        managed(change, catalog, id).await?;
    }
    end_sign_ins(change, id, None).await?;
    change.record(Event::new("user_signed_out").target("user", id)).await
}

/// Ends every session and token, with one revocation entry. Returns the number of sessions.
pub async fn sign_out_everyone(change: &mut Change) -> Result<u64> {
    change.actor().require_instance_admin()?;
    let ended = sessions::delete_all(change).await?;
    grants::delete_all(change).await?;
    revocation::revoke(change, Subject::Everything).await?;
    change.record(Event::new("everyone_signed_out").detail("sessions", ended).warning()).await?;
    Ok(ended)
}

pub async fn unlock(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    managed(change, catalog, id).await?;
    if !lift_locks(change, id).await? {
        return Err(Error::Forbidden("only an instance admin ends a suspension".into()));
    }
    change.record(Event::new("account_unlocked").target("user", id)).await
}

/// False if the account is suspended, and the actor may not end that.
pub(super) async fn lift_locks(change: &mut Change, id: &str) -> Result<bool> {
    let (user, master_key, now) = (hold(change, id).await?, change.master_key(), change.now());
    if change.actor().require_instance_admin().is_err()
        && lockout::is_suspended(change, &master_key, &user, now).await?
    {
        return Ok(false);
    }
    lockout::lift(change, &master_key, &user).await.map(|()| true)
}

/// For a factor that is lost. Whoever found it may be signed in, so every sign-in ends.
pub async fn remove_factor(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    factor_id: &str,
) -> Result<()> {
    managed(change, catalog, id).await?;
    change.actor().require_other_than(id, "remove your own second factor here")?;
    let user = end_sign_ins(change, id, None).await?;
    factors::remove(change, &user, factor_id).await
}

/// The user, if the actor may act on the account itself.
async fn managed(change: &mut Change, catalog: &Catalog, id: &str) -> Result<User> {
    Authority::under(change, catalog).await?.over_account(change, id).await
}

/// The login page, with the address filled in.
pub(super) fn sign_in_route(email: &str) -> String {
    format!(
        "/login?login_hint={}",
        form_urlencoded::byte_serialize(email.as_bytes()).collect::<String>()
    )
}

/// Waits for a sign-in that is under way. It comes before any other row of the user's, as in a sign-in.
pub(super) async fn hold(change: &mut Change, id: &str) -> Result<User> {
    users::lock(change, id).await?.ok_or_else(|| Error::not_found("user", id))
}

/// Ends every link and code that has been sent for the account.
pub(super) async fn cancel_mailed_proofs(change: &mut Change, id: &str) -> Result<()> {
    hold(change, id).await?;
    links::cancel_for_user(change, id).await?;
    challenges::cancel_for_user(change, id).await
}

/// Ends the user's sessions, half sign-ins, trusted devices, codes and tokens. A session that is
/// spared keeps its refresh tokens.
pub(super) async fn end_sign_ins(
    change: &mut Change,
    id: &str,
    spared: Option<&str>,
) -> Result<User> {
    let user = hold(change, id).await?;
    challenges::cancel_for_user(change, id).await?;
    devices::forget_all(change, id).await?;
    sessions::delete_for_user(change, id, spared).await?;
    grants::delete_for_user(change, id, spared).await?;
    revocation::revoke(change, Subject::User(id)).await?;
    Ok(user)
}
