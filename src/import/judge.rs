//! What a row comes to, by the admin's authority and by what is stored.
//!
//! The check and the run both judge with this, the run under the change's lock.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::person::{Link, Person, Row};
use super::report::quoted;
use super::store;
use crate::access::post::{MANAGE_INVITATIONS, MANAGE_MEMBERS};
use crate::access::{Membership, Role, membership};
use crate::catalog::Catalog;
use crate::catalog::token_size::Budget;
use crate::db::Conn;
use crate::definitions::Definition;
use crate::directory::authority::Authority;
use crate::error::{Error, Result};
use crate::input;
use crate::upstreams::{Kind, Upstream};
use crate::users::{self, Login, Status, User};

const GOOGLE: &str = "https://accounts.google.com";

pub enum Verdict {
    Create,
    /// The account is there, and gains the membership.
    Join(Box<User>),
    Skip,
}

pub struct Judge<'a> {
    pub catalog: &'a Catalog,
    authority: Authority<'a>,
    tenant: &'a str,
    default_role: Option<&'a str>,
    budget: Budget<'a>,
    /// Of the roles that have a limit.
    holders: BTreeMap<String, i64>,
    /// The answers for each set of roles and teams.
    permitted: HashMap<(BTreeSet<String>, BTreeSet<String>), Result<()>>,
}

/// What is stored about the people of one batch.
#[derive(Default)]
pub struct Known {
    now: crate::clock::Timestamp,
    users: HashMap<String, User>,
    /// Ids by login, and by former address.
    logins: HashMap<String, String>,
    former: HashMap<String, String>,
    members: HashSet<String>,
    /// What open invitations offer, by address.
    pub invited: HashMap<String, Vec<Membership>>,
}

impl<'a> Judge<'a> {
    pub async fn new(
        conn: &mut Conn,
        catalog: &'a Catalog,
        authority: Authority<'a>,
        tenant: &'a str,
        role: Option<&str>,
    ) -> Result<Self> {
        let mut holders = BTreeMap::new();
        for role in catalog.access.roles_in(tenant).filter(|role| role.max_holders.is_some()) {
            holders
                .insert(role.id.clone(), membership::count_holders(conn, tenant, &role.id).await?);
        }
        let default_role = role
            .map(|name| find_role(catalog, tenant, name).map_err(|error| error.within("role")))
            .transpose()?;
        Ok(Self {
            catalog,
            authority,
            tenant,
            default_role,
            budget: Budget::of(catalog),
            holders,
            permitted: HashMap::new(),
        })
    }

    pub async fn look_up(&self, conn: &mut Conn, rows: &[Row]) -> Result<Known> {
        let people: Vec<&Person> = rows.iter().filter_map(|row| row.person.as_ref().ok()).collect();
        let logins: Vec<Login> = people.iter().flat_map(|person| person.profile.logins()).collect();
        let ids: Vec<&str> = people.iter().filter_map(|person| person.id.as_deref()).collect();
        let emails: Vec<&str> = people.iter().map(|person| person.profile.email.as_str()).collect();
        let (mut known, mut found) = (
            Known { now: conn.now(), ..Known::default() },
            users::find_by_logins(conn, &logins).await?,
        );
        found.extend(users::find_all(conn, &ids).await?);
        for email in users::former_emails_among(conn, &emails).await? {
            let user = users::find_by_former_email(conn, &Login::new(&email)).await?;
            known.former.extend(user.as_ref().map(|user| (email, user.id.clone())));
            found.extend(user);
        }
        for user in found {
            known.logins.extend(
                user.profile
                    .logins()
                    .iter()
                    .map(|login| (login.as_str().to_owned(), user.id.clone())),
            );
            known.users.insert(user.id.clone(), user);
        }
        let ids: Vec<&str> = known.users.keys().map(String::as_str).collect();
        known.members = store::members_among(conn, self.tenant, &ids).await?;
        known.invited = store::offers_to(conn, self.tenant, &emails).await?;
        Ok(known)
    }

    /// Also brings `person` into the form in which it would be stored, and notes what that loses.
    pub fn judge(&mut self, person: &mut Person, known: &Known) -> Result<Verdict> {
        if person.is_passed_over {
            return Ok(Verdict::Skip);
        }
        if self.authority.post().is_some() {
            withhold_vouching(person);
        }
        let email = &person.profile.email;
        let by_id = person.id.as_ref().filter(|id| known.users.contains_key(*id));
        let holder = known.logins.get(email).or(by_id).or(known.former.get(email));
        let Some(user) = holder.and_then(|id| known.users.get(id)) else {
            self.check_names(person, known)?;
            self.resolve_links(person);
            self.place(person, known)?;
            self.withhold_credentials(person);
            return Ok(Verdict::Create);
        };
        let is_same = user.profile.email == *email;
        person.notes.clear();
        if person.id.as_ref().is_some_and(|id| *id != user.id) {
            person.notes.push("the account is there already, and keeps its present id".into());
        }
        if known.members.contains(&user.id) {
            if !is_same {
                person.notes.push("the member is there already, under another address".into());
            }
            // Only for the preview, since nothing of the row is stored.
            let _ = self.resolve_roles(&mut person.membership);
            return Ok(Verdict::Skip);
        }
        let fault = if self.authority.post().is_some() {
            "has an account already; invite it"
        } else if !is_same {
            "is not the address of the account that has this id, or that had this address"
        } else if user.is_doubted() {
            "has an account whose holder has not proved the mailbox; verify or delete it first"
        } else if user.instance_admin
            || (user.is_active() && person.status.is_some_and(|status| status != Status::Active))
        {
            person.notes.push("passed over: the account is there, and is an instance admin's or is not closed as in the file".into());
            return Ok(Verdict::Skip);
        } else {
            if person.password.is_some() || person.totp.is_some() || !person.links.is_empty() {
                person.lose("the credentials of an account that is there already");
            }
            return self.place(person, known).map(|()| Verdict::Join(user.clone().into()));
        };
        Err(Error::conflict("email", fault))
    }

    /// Whoever sets a credential can sign in with it, which needs what a reset link needs.
    fn withhold_credentials(&self, person: &mut Person) {
        let Some(post) = self.authority.post() else { return };
        let held = &person.membership;
        if (person.password.is_some() || person.totp.is_some())
            && !(post.require_over(MANAGE_MEMBERS, held).is_ok() && post.has_rights_of(held))
        {
            (person.password, person.totp) = (None, None);
            person.lose("the credentials of a user who does not rank below you");
        }
    }

    fn check_names(&self, person: &Person, known: &Known) -> Result<()> {
        if let Some(login) =
            person.profile.logins().iter().find(|login| known.logins.contains_key(login.as_str()))
        {
            return Err(Error::conflict(
                "username",
                format!("another user already has {}", quoted(login.as_str())),
            ));
        }
        // A machine client's tokens have its id as their `sub`.
        if person.id.as_ref().is_some_and(|id| self.catalog.clients.contains_key(id)) {
            return Err(Error::conflict("id", "is that of a client"));
        }
        match person.status {
            Some(Status::Visitor) => Err(Error::invalid("status", "is that of a demo visitor")),
            _ => Ok(()),
        }
    }

    fn resolve_roles(&self, new: &mut Membership) -> Result<()> {
        let ids = new
            .roles
            .iter()
            .map(|name| find_role(self.catalog, self.tenant, name).map(str::to_owned));
        new.roles = ids.collect::<Result<_>>().map_err(|error| error.within("roles"))?;
        new.roles.extend(self.default_role.filter(|_| new.roles.is_empty()).map(str::to_owned));
        new.tenant = self.tenant.to_owned();
        Ok(())
    }

    fn place(&mut self, person: &mut Person, known: &Known) -> Result<()> {
        let new = &mut person.membership;
        self.resolve_roles(new)?;
        new.tidy()?;
        *new = self.catalog.access.with_team_roles(std::mem::take(new));
        if !new.holds_at(known.now) {
            return Err(Error::invalid("ends_at", "must be in the future"));
        }
        // The right to import holds in the whole tenant, so the rest of a membership is free.
        let permitted = self.permitted.entry((new.roles.clone(), new.teams.clone()));
        permitted
            .or_insert_with(|| self.authority.require_creating(std::slice::from_ref(new)))
            .clone()?;
        self.budget.check_membership(new)?;
        let mut offers = known.invited.get(&person.profile.email).into_iter().flatten();
        if self.authority.post().is_some_and(|post| {
            offers.any(|offer| post.require_giving(MANAGE_INVITATIONS, None, offer).is_err())
        }) {
            return Err(Error::conflict("email", "has an invitation that you may not replace"));
        }
        for id in &new.held_roles() {
            if let Some(most) = self.catalog.access.roles[id].max_holders
                && self.holders.get(id).is_some_and(|&count| count >= most.into())
            {
                return Err(membership::role_is_full(id, most));
            }
        }
        self.holders
            .iter_mut()
            .filter(|(id, _)| new.has_role(id))
            .for_each(|(_, count)| *count += 1);
        if new.roles.is_empty() && new.team_roles.is_empty() {
            person.notes.push("no role is given".into());
        }
        Ok(())
    }

    /// Gives each link the issuer and the id of its upstream, or drops it.
    fn resolve_links(&self, person: &mut Person) {
        let shared =
            || self.catalog.upstreams.values().filter(|upstream| upstream.tenant.is_none());
        for link in std::mem::take(&mut person.links) {
            let upstream = shared().find(|upstream| match (link.issuer.as_str(), upstream.kind) {
                ("", Kind::Google) => link.provider == "google",
                ("", Kind::Oidc) => link.provider == upstream.id,
                (_, Kind::Microsoft) => link.provider == "microsoft",
                (issuer, _) => issuer == upstream.issuer(),
            });
            let issuer = Some(link.issuer)
                .filter(|issuer| !issuer.is_empty())
                .or(upstream.map(Upstream::issuer));
            match issuer.or((link.provider == "google").then(|| GOOGLE.to_owned())) {
                Some(issuer) => {
                    let provider = upstream.map_or(link.provider, |upstream| upstream.id.clone());
                    person.links.push(Link { provider, issuer, subject: link.subject });
                }
                None => person.lose(format_args!(
                    "a link to {}, since no upstream has that id",
                    quoted(&link.provider)
                )),
            }
        }
    }
}

/// Applications of every tenant believe these, so no single tenant's admin sets them.
fn withhold_vouching(person: &mut Person) {
    let profile = &mut person.profile;
    let was_verified = std::mem::take(&mut profile.email_verified)
        | std::mem::take(&mut profile.phone_number_verified);
    let (had_id, had_links) =
        (person.id.take().is_some(), !std::mem::take(&mut person.links).is_empty());
    for (had, what) in
        [(was_verified, "verified addresses"), (had_id, "ids"), (had_links, "linked providers")]
    {
        if had {
            person.lose(format_args!("{what}, which only an instance admin imports"));
        }
    }
    let must_change_password = person.standing.must_change_password;
    person.standing =
        users::Standing { must_change_password, mailbox_doubted: true, ..Default::default() };
}

/// By id, or else by id or name in any case.
fn find_role<'a>(catalog: &'a Catalog, tenant: &str, name: &str) -> Result<&'a str> {
    let roles = || catalog.access.roles_in(tenant);
    if let Some(role) = roles().find(|role| role.id == name) {
        return Ok(&role.id);
    }
    let wanted = input::fold(name);
    let is_named =
        |role: &&Role| role.id.eq_ignore_ascii_case(name) || role.label().to_lowercase() == wanted;
    match roles().filter(is_named).collect::<Vec<_>>()[..] {
        [role] => Ok(&role.id),
        [] => Err(Error::invalid("", format!("the tenant has no role {}", quoted(name)))),
        [one, other, ..] => Err(Error::invalid(
            "",
            format!("{} may be {:?} or {:?}; give its id", quoted(name), one.id, other.id),
        )),
    }
}
