//! How far an admin may go. An instance admin may do everything; a delegate acts in one tenant,
//! within the posts that it holds at this moment, whatever its token says.

use std::collections::BTreeSet;

use crate::access::post::{ASSIGN_ROLES, MANAGE_MEMBERS, Post, VIEW_MEMBERS};
use crate::access::{AccessModel, Membership, membership};
use crate::api_keys::{self, ApiKey};
use crate::audit::{Actor, Delegate};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::users::{self, User};

pub enum Authority<'a> {
    Instance,
    Delegated(Box<Delegation<'a>>),
}

pub struct Delegation<'a> {
    delegate: Delegate,
    /// In the tenant of its token.
    post: Post<'a>,
    /// They open nothing here, but an account that spans tenants needs them too.
    elsewhere: Vec<Post<'a>>,
}

impl<'a> Authority<'a> {
    /// Refuses whoever is no admin of any kind.
    pub async fn of(conn: &mut Conn, catalog: &'a Catalog, actor: &Actor) -> Result<Self> {
        let Some(delegate) = actor.delegate() else {
            return actor.require_instance_admin().map(|()| Self::Instance);
        };
        if delegate.is_key {
            let post = key_post(conn, catalog, &delegate.id).await?;
            return Ok(Self::Delegated(
                Delegation { delegate: delegate.clone(), post, elsewhere: Vec::new() }.into(),
            ));
        }
        Self::of_member(conn, catalog, delegate).await
    }

    async fn of_member(conn: &mut Conn, catalog: &'a Catalog, delegate: &Delegate) -> Result<Self> {
        let memberships = if delegate.is_client {
            catalog.enabled_client(&delegate.id).map(|client| client.memberships.clone())
        } else if users::find_active(conn, &delegate.id).await?.is_some() {
            Some(membership::of_user(conn, &delegate.id).await?)
        } else {
            None
        };
        let now = conn.now();
        let current = memberships.into_iter().flatten().filter(|held| held.holds_at(now));
        let posts = current.map(|held| Post::new(&catalog.access, held));
        let (mut here, mut elsewhere): (Vec<_>, Vec<_>) =
            posts.partition(|post| post.membership.tenant == delegate.tenant);
        elsewhere.retain(|post| {
            !delegate.is_confined
                && (delegate.is_client
                    || catalog.opens_as_well(&delegate.tenant, &post.membership.tenant))
        });
        let post = here.pop().filter(Post::has_any_right);
        let post = post.ok_or_else(|| Error::Forbidden("only an admin may do this".into()))?;
        Ok(Self::Delegated(Delegation { delegate: delegate.clone(), post, elsewhere }.into()))
    }

    /// As it stays until the change ends.
    pub async fn under(change: &mut Change, catalog: &'a Catalog) -> Result<Self> {
        let actor = change.actor().clone();
        Self::of(change, catalog, &actor).await
    }

    /// None for an instance admin.
    pub fn post(&self) -> Option<&Post<'a>> {
        match self {
            Self::Instance => None,
            Self::Delegated(delegation) => Some(&delegation.post),
        }
    }

    /// Refuses a delegate of another tenant, whether or not this one exists.
    pub fn require_in(&self, catalog: &Catalog, tenant: &str, permission: &str) -> Result<()> {
        match self.post() {
            Some(post) if post.membership.tenant != tenant => Err(another_tenant()),
            Some(post) => post.require(permission).map(drop),
            None if catalog.access.tenants.contains_key(tenant) => Ok(()),
            None => Err(Error::not_found("tenant", tenant)),
        }
    }

    /// For what cannot be narrowed to a region or a team.
    pub fn require_throughout(&self, permission: &str) -> Result<()> {
        self.post().map_or(Ok(()), |post| post.require_throughout(permission))
    }

    /// The tenant that a call is about: a delegate's own, or else the one that is named, if any.
    pub fn scope(
        &self,
        catalog: &Catalog,
        named: Option<&str>,
        permissions: &[&str],
    ) -> Result<Option<String>> {
        let tenant = named.or(self.tenant());
        for permission in permissions {
            tenant.iter().try_for_each(|tenant| self.require_in(catalog, tenant, permission))?;
            self.require_throughout(permission)?;
        }
        Ok(tenant.map(str::to_owned))
    }

    /// None for an instance admin.
    pub fn tenant(&self) -> Option<&str> {
        Some(&self.post()?.membership.tenant)
    }

    /// Whether something that belongs to that tenant, or to none, exists for this admin.
    pub fn owns(&self, tenant: Option<&str>) -> bool {
        self.tenant().is_none() || self.tenant() == tenant
    }

    /// With any reach.
    pub fn holds(&self, permission: &str) -> bool {
        self.post().is_none_or(|post| post.holds(permission))
    }

    pub fn reaches(&self, permission: &str, membership: &Membership) -> bool {
        self.post().is_none_or(|post| post.reaches(permission, membership))
    }

    /// The user, with the memberships that the admin may see. To a delegate, an account without
    /// one does not exist.
    pub async fn find(&self, conn: &mut Conn, id: &str) -> Result<(User, Vec<Membership>)> {
        self.post().map(|post| post.require(VIEW_MEMBERS)).transpose()?;
        let (user, mut memberships) =
            (users::get(conn, id).await?, membership::all_of_user(conn, id).await?);
        memberships.retain(|held| self.reaches(VIEW_MEMBERS, held));
        if memberships.is_empty() && self.post().is_some() {
            return Err(Error::not_found("user", id));
        }
        Ok((user, memberships))
    }

    /// The user, if the admin may use the permission on them in the admin's own tenant.
    pub async fn over_member(&self, conn: &mut Conn, id: &str, permission: &str) -> Result<User> {
        let Self::Delegated(delegation) = self else { return users::get(conn, id).await };
        let Delegation { delegate, post, .. } = &**delegation;
        post.require(permission)?;
        let (user, memberships) = self.find(conn, id).await?;
        if delegate.is_person() && delegate.id == id {
            return Err(Error::Forbidden(
                "you cannot manage your own account; ask another admin".into(),
            ));
        }
        if user.instance_admin {
            return Err(Error::Forbidden("only an instance admin may manage another".into()));
        }
        memberships.iter().try_for_each(|held| post.require_over(permission, held))?;
        Ok(user)
    }

    /// The user, if the admin may act on the account itself, which holds in all its tenants.
    pub async fn over_account(&self, conn: &mut Conn, id: &str) -> Result<User> {
        let user = self.over_member(conn, id, MANAGE_MEMBERS).await?;
        let Self::Delegated(delegation) = self else { return Ok(user) };
        if !delegation
            .in_each_tenant(conn, id, |post, held| post.require_over(MANAGE_MEMBERS, held).is_ok())
            .await?
        {
            return Err(Error::Forbidden(
                "this account is also in a tenant where you do not manage it; you can end its \
                 membership here, or have a link mailed to it"
                    .into(),
            ));
        }
        Ok(user)
    }

    /// The user, if the admin may do what would let them sign in as that user.
    pub async fn over_credentials(&self, conn: &mut Conn, id: &str) -> Result<User> {
        let user = self.over_account(conn, id).await?;
        if let Self::Delegated(delegation) = self
            && !delegation.in_each_tenant(conn, id, Post::has_rights_of).await?
        {
            return Err(Error::Forbidden(
                "this member has rights that you could not give, so you cannot open their account"
                    .into(),
            ));
        }
        Ok(user)
    }

    /// Refuses unless the admin may replace one of the user's memberships with `new`.
    pub async fn require_saving(&self, conn: &mut Conn, id: &str, new: &Membership) -> Result<()> {
        let Some(post) = self.post() else { return Ok(()) };
        if new.tenant != post.membership.tenant {
            return Err(another_tenant());
        }
        let Some(old) = membership::find_any(conn, id, &new.tenant).await? else {
            return Err(Error::Forbidden(
                "only an instance admin adds an existing account to a tenant; invite it".into(),
            ));
        };
        let (roles, team_roles) = (old.roles.clone(), old.team_roles.clone());
        let is_moved = Membership { roles, team_roles, ..new.clone() } != old;
        let changes_roles = new.roles != old.roles
            || post.any_carries_roles(new.teams.symmetric_difference(&old.teams));
        let needed = [(ASSIGN_ROLES, changes_roles || !is_moved), (MANAGE_MEMBERS, is_moved)];
        for (permission, _) in needed.into_iter().filter(|(_, is_needed)| *is_needed) {
            self.over_member(conn, id, permission).await?;
            // The roles are for the one permission to answer for, and the place for the other.
            let roles = if permission == ASSIGN_ROLES { &old.roles } else { &new.roles };
            let before = Membership { roles: roles.clone(), ..old.clone() };
            post.require_giving(permission, Some(&before), new)?;
        }
        Ok(())
    }

    /// Refuses unless the admin may open an account with these memberships.
    pub fn require_creating(&self, memberships: &[Membership]) -> Result<()> {
        let Some(post) = self.post() else { return Ok(()) };
        post.require(MANAGE_MEMBERS)?;
        match memberships {
            [sole] if sole.tenant == post.membership.tenant => {
                let place = Membership { roles: BTreeSet::new(), ..sole.clone() };
                post.require_giving(MANAGE_MEMBERS, None, &place)?;
                if sole.roles.is_empty() {
                    return Ok(());
                }
                post.require_giving(ASSIGN_ROLES, Some(&place), sole)
            }
            _ => Err(Error::Forbidden("the user must be a member of your tenant alone".into())),
        }
    }
}

/// The members of its tenant whom an admin may take access from, or change along with their team.
pub struct Custody<'a> {
    model: &'a AccessModel,
    /// The admin, if that is a user.
    own_id: Option<String>,
    /// The highest rank that is within it.
    highest: u8,
}

impl<'a> Custody<'a> {
    /// Those of a lower rank, as everywhere.
    pub fn of_admin(authority: &Authority<'_>, catalog: &'a Catalog, actor: &Actor) -> Self {
        let highest = authority.post().map_or(0, |post| post.level.saturating_add(1));
        Self { model: &catalog.access, own_id: actor.person().map(str::to_owned), highest }
    }

    /// A feed must be able to dismiss those who rank as high as its key, or higher. So a key gets
    /// the rank of its maker included, and nobody gains by one a hold on their superiors.
    pub async fn of_feed(
        conn: &mut Conn,
        authority: &Authority<'_>,
        catalog: &'a Catalog,
        actor: &Actor,
    ) -> Result<Self> {
        let mut custody = Self::of_admin(authority, catalog, actor);
        if let Some(key) = actor.delegate().filter(|delegate| delegate.is_key) {
            custody.highest = match api_keys::find(conn, &key.id).await?.ok_or_else(lapsed)?.maker {
                Some(maker) => {
                    Authority::of_member(conn, catalog, &maker)
                        .await?
                        .post()
                        .ok_or_else(lapsed)?
                        .level
                }
                None => 1,
            };
        }
        Ok(custody)
    }

    pub fn require(&self, user_id: &str, instance_admin: bool, held: &Membership) -> Result<()> {
        let fault = if self.own_id.as_deref() == Some(user_id) {
            "you cannot change your own access; ask another admin"
        } else if instance_admin && self.highest > 0 {
            "only an instance admin may manage another"
        } else if self.model.rank(held) < self.highest {
            "you can manage only members of a lower rank than your own"
        } else {
            return Ok(());
        };
        Err(Error::Forbidden(fault.into()))
    }
}

impl<'a> Delegation<'a> {
    /// Whether each of the user's memberships faces a post in its tenant that passes `test`.
    async fn in_each_tenant(
        &self,
        conn: &mut Conn,
        user_id: &str,
        test: impl Fn(&Post<'a>, &Membership) -> bool,
    ) -> Result<bool> {
        Ok(membership::all_of_user(conn, user_id).await?.iter().all(|held| {
            let mut posts = self.elsewhere.iter().chain([&self.post]);
            posts.any(|post| post.membership.tenant == held.tenant && test(post, held))
        }))
    }
}

/// Its maker may be the one who uses it, and must not keep by it what they have lost since.
async fn key_post<'a>(conn: &mut Conn, catalog: &'a Catalog, id: &str) -> Result<Post<'a>> {
    let key = api_keys::find(conn, id)
        .await?
        .filter(|key| key.holds_at(conn.now()))
        .ok_or_else(lapsed)?;
    post_within(conn, catalog, &key, key.maker.as_ref()).await
}

fn lapsed() -> Error {
    Error::Forbidden("this key has ended, or its maker has lost the rights that it gives".into())
}

/// The key's post, if `maker` could make the key now.
pub(super) async fn post_within<'a>(
    conn: &mut Conn,
    catalog: &'a Catalog,
    key: &ApiKey,
    maker: Option<&Delegate>,
) -> Result<Post<'a>> {
    let post = key.terms.post(&catalog.access).ok_or_else(lapsed)?;
    let Some(maker) = maker else { return Ok(post) };
    match Authority::of_member(conn, catalog, maker).await {
        Ok(Authority::Delegated(maker)) => maker.post.making(post).map_err(|_| lapsed()),
        Ok(Authority::Instance) | Err(Error::Forbidden(_)) => Err(lapsed()),
        Err(error) => Err(error),
    }
}

/// False for a refusal, for a caller that only asks whether it would be allowed.
pub fn is_allowed<T>(checked: Result<T>) -> Result<bool> {
    match checked {
        Ok(_) => Ok(true),
        Err(Error::Forbidden(_) | Error::NotFound(_)) => Ok(false),
        Err(error) => Err(error),
    }
}

fn another_tenant() -> Error {
    Error::Forbidden("your token is for another tenant".into())
}
