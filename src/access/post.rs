//! What a member may manage in their tenant, by their `iam` permissions and their rank. Pure.

use std::collections::BTreeSet;

use super::{AccessModel, Holder, IAM, Membership, Reach, Reason, Resolution, Role, Rule, Source};
use crate::error::{Error, Result};

pub const VIEW_MEMBERS: &str = "iam.members.view";
pub const MANAGE_MEMBERS: &str = "iam.members.manage";
pub const ASSIGN_ROLES: &str = "iam.roles.assign";
pub const VIEW_ROLES: &str = "iam.roles.view";
pub const VIEW_INVITATIONS: &str = "iam.invitations.view";
pub const MANAGE_INVITATIONS: &str = "iam.invitations.manage";
pub const VIEW_SETTINGS: &str = "iam.settings.view";
pub const VIEW_AUDIT: &str = "iam.audit.view";
pub const MANAGE_ROLES: &str = "iam.roles.manage";
pub const VIEW_OVERRIDES: &str = "iam.overrides.view";
pub const MANAGE_OVERRIDES: &str = "iam.overrides.manage";
pub const MANAGE_SETTINGS: &str = "iam.settings.manage";
pub const VIEW_UPSTREAMS: &str = "iam.upstreams.view";
pub const MANAGE_UPSTREAMS: &str = "iam.upstreams.manage";
pub const VIEW_API_KEYS: &str = "iam.api_keys.view";
pub const MANAGE_API_KEYS: &str = "iam.api_keys.manage";
pub const VIEW_WEBHOOKS: &str = "iam.webhooks.view";
pub const MANAGE_WEBHOOKS: &str = "iam.webhooks.manage";
pub const VIEW_TEAMS: &str = "iam.teams.view";
pub const MANAGE_TEAMS: &str = "iam.teams.manage";
pub const VIEW_IMPORTS: &str = "iam.imports.view";
pub const MANAGE_IMPORTS: &str = "iam.imports.manage";

/// The permissions with which roles are handed out.
const GIVING: [&str; 2] = [ASSIGN_ROLES, MANAGE_INVITATIONS];

/// A membership, seen as an office.
pub struct Post<'a> {
    model: &'a AccessModel,
    pub membership: Membership,
    rights: Resolution<'a>,
    pub level: u8,
    /// For an API key, which has no role to limit it: the roles that it may not hand out.
    barred: BTreeSet<&'a str>,
}

impl<'a> Post<'a> {
    pub fn new(model: &'a AccessModel, membership: Membership) -> Self {
        let (tenant, roles) = (&membership.tenant, &membership.held_roles());
        let holder = Holder { tenant: Some(tenant), roles, instance_admin: false };
        let (rights, level) =
            (model.resolve(holder, &[&model.modules[IAM]]), level_of(model, roles));
        Self { model, rights, level, membership, barred: BTreeSet::new() }
    }

    /// That of an API key, whose permissions hold in the whole tenant.
    pub fn of_key(model: &'a AccessModel, tenant: &str, rules: &[Rule], level: u8) -> Self {
        let reason = Reason::outright(Source::Role);
        let held = model.modules[IAM]
            .permissions
            .iter()
            .filter(|name| rules.iter().any(|rule| rule.matches(name)));
        let rights = Resolution(held.map(|name| (name.as_str(), vec![reason.clone()])).collect());
        Self {
            model,
            rights,
            level,
            membership: Membership::new(tenant, []),
            barred: BTreeSet::new(),
        }
    }

    /// The key's post within the limits of its maker, if this one could make it.
    pub fn making(&self, mut key: Self) -> Result<Self> {
        self.require_throughout(MANAGE_API_KEYS)?;
        if key.level < self.level {
            return Err(refusal("the key would rank above you"));
        }
        if let Some(name) = self.lacking(&key).next() {
            return Err(refusal(format!("this would grant {name}, beyond what you hold")));
        }
        let giving = GIVING.into_iter().filter(|name| self.rights.reach(name).is_some());
        let roles = self.model.roles_in(&self.membership.tenant).map(|role| role.id.as_str());
        key.barred = roles
            .filter(|role| giving.clone().any(|name| !self.may_hand_out(name, role)))
            .collect();
        Ok(key)
    }

    /// Whether it is a key's that has inherited a limit on roles.
    pub fn bars_roles(&self) -> bool {
        !self.barred.is_empty()
    }

    pub fn holds(&self, permission: &str) -> bool {
        self.reach(permission).is_some()
    }

    /// For what cannot be narrowed to a region or a team.
    pub fn require_throughout(&self, permission: &str) -> Result<()> {
        match self.require(permission)? {
            Reach::Tenant => Ok(()),
            _ => Err(refusal(format!("this needs {permission} without a reach"))),
        }
    }

    /// Refuses unless the post may make the role what it is in `after`, for all who hold it here.
    /// `holders` are their sets of roles.
    pub fn require_shaping(
        &self,
        role: &str,
        after: &AccessModel,
        holders: &BTreeSet<BTreeSet<String>>,
    ) -> Result<()> {
        let alone = Membership::new(&self.membership.tenant, [role.to_owned()]);
        if [self.model, after].iter().any(|model| level_of(model, &alone.roles) <= self.level) {
            return Err(refusal("you can change only roles of a lower rank than your own"));
        }
        if holders.iter().any(|roles| level_of(self.model, roles) <= self.level) {
            return Err(refusal("someone who does not rank below you holds this role"));
        }
        let (old, new) = (Post::new(self.model, alone.clone()), Post::new(after, alone));
        // A holder may be in any region or team, so only a right without a reach covers theirs.
        let is_beyond = |name: &&&str| {
            new.rights.reach(name) > old.rights.reach(name)
                && self.reach(name) != Some(Reach::Tenant)
        };
        if let Some(name) = new.rights.0.keys().find(is_beyond) {
            return Err(refusal(format!("this would grant {name}, beyond what you hold")));
        }
        let others = self.model.roles_in(&self.membership.tenant).filter(|other| other.id != role);
        let is_passed_on = |other: &&Role| {
            GIVING.iter().any(|name| {
                new.could_give(name, other)
                    && !old.could_give(name, other)
                    && !self.could_give(name, other)
            })
        };
        match others.into_iter().find(is_passed_on) {
            Some(other) => {
                Err(refusal(format!("its holders could hand out {:?}, which you cannot", other.id)))
            }
            None => Ok(()),
        }
    }

    fn could_give(&self, permission: &str, role: &Role) -> bool {
        role.level >= self.level && self.may_hand_out(permission, &role.id)
    }

    pub fn has_any_right(&self) -> bool {
        !self.rights.permissions().is_empty()
    }

    /// Whoever may change something may also see it.
    pub fn reach(&self, permission: &str) -> Option<Reach> {
        let of_manage = permission.strip_suffix(".view").map(|area| format!("{area}.manage"));
        let of_assign = [VIEW_MEMBERS, VIEW_ROLES].contains(&permission).then_some(ASSIGN_ROLES);
        let implying = [Some(permission), of_manage.as_deref(), of_assign];
        implying.into_iter().flatten().filter_map(|name| self.rights.reach(name)).max()
    }

    pub fn require(&self, permission: &str) -> Result<Reach> {
        self.reach(permission).ok_or_else(|| refusal(format!("this needs {permission}")))
    }

    /// Whether the permission extends to that member. `own` and `assigned` extend to nobody.
    pub fn reaches(&self, permission: &str, other: &Membership) -> bool {
        let own = &self.membership;
        own.tenant == other.tenant
            && match self.reach(permission) {
                Some(Reach::Tenant) => true,
                Some(Reach::Region) => own.region.is_some() && own.region == other.region,
                Some(Reach::Team) => !own.teams.is_disjoint(&other.teams),
                Some(Reach::Own | Reach::Assigned) | None => false,
            }
    }

    /// Refuses unless the member is within the permission's reach, and of a strictly lower rank.
    pub fn require_over(&self, permission: &str, member: &Membership) -> Result<()> {
        self.require_reach(permission, member)?;
        if self.model.rank(member) <= self.level {
            return Err(refusal("you can manage only members of a lower rank than your own"));
        }
        Ok(())
    }

    /// Refuses unless `new` is a membership that the post may hand out, in place of any `old` one.
    pub fn require_giving(
        &self,
        permission: &str,
        old: Option<&Membership>,
        new: &Membership,
    ) -> Result<()> {
        let (own, nothing) = (&self.membership, Membership::default());
        let old = old.unwrap_or(&nothing);
        self.require_reach(permission, new)?;
        self.model.check_membership(new)?;
        // A team or a region opens data in the modules, so a narrow post hands out only its own.
        let is_moved_out = (new.region != old.region && new.region != own.region)
            || new.teams.difference(&old.teams).any(|team| !own.teams.contains(team));
        if is_moved_out && self.reach(permission) != Some(Reach::Tenant) {
            return Err(refusal("you can place members only in your own region and teams"));
        }
        // Whoever may only place members does not by that hand out what a team carries.
        let for_teams = if permission == MANAGE_MEMBERS { ASSIGN_ROLES } else { permission };
        let carried = self.model.roles_of_teams(&new.tenant, new.teams.difference(&old.teams));
        if !carried.is_empty() {
            self.require_reach(for_teams, new)?;
        }
        // A role that is held already counts too, since it now stays when the other source goes.
        let direct = new.roles.difference(&old.roles).map(|role| (role, permission));
        let mut kept = self.model.with_team_roles(old.clone());
        for (role, permission) in direct.chain(carried.iter().map(|role| (role, for_teams))) {
            if level_of(self.model, [role]) < self.level {
                return Err(refusal(format!("the role {role:?} ranks above your own")));
            }
            if !self.may_hand_out(permission, role) {
                return Err(refusal(format!("your roles do not let you hand out {role:?}")));
            }
            kept.roles.remove(role);
            kept.team_roles.remove(role);
        }
        let [before, after] =
            [kept, self.model.with_team_roles(new.clone())].map(|held| Self::new(self.model, held));
        match self.lacking(&after).find(|name| !before.includes(name, &after)) {
            Some(name) => Err(refusal(format!("this would grant {name}, beyond what you hold"))),
            None => Ok(()),
        }
    }

    /// Whether joining or leaving any of these teams is a change of roles.
    pub fn any_carries_roles<'t>(&self, teams: impl IntoIterator<Item = &'t String>) -> bool {
        !self.model.roles_of_teams(&self.membership.tenant, teams).is_empty()
    }

    /// Whether being that member would give no `iam` right that this post lacks, and no role that
    /// it is barred from handing out.
    pub fn has_rights_of(&self, member: &Membership) -> bool {
        let roles = member.held_roles();
        let is_unbarred = |permission| {
            self.rights.reach(permission).is_none()
                || roles.iter().all(|role| self.may_hand_out(permission, role))
        };
        GIVING.into_iter().all(is_unbarred)
            && !roles.iter().any(|role| self.barred.contains(role.as_str()))
            && self.lacking(&Self::new(self.model, member.clone())).next().is_none()
    }

    fn lacking<'o>(&'o self, other: &'o Self) -> impl Iterator<Item = &'o str> {
        other.rights.0.keys().copied().filter(|name| !self.includes(name, other))
    }

    fn require_reach(&self, permission: &str, member: &Membership) -> Result<()> {
        let suffix = self.require(permission)?.suffix();
        match self.reaches(permission, member) {
            true => Ok(()),
            false => Err(refusal(format!("this is outside the reach of {permission}{suffix}"))),
        }
    }

    /// Whether the permission extends here to everyone to whom it extends in `other`.
    fn includes(&self, permission: &str, other: &Self) -> bool {
        let (own, theirs) = (&self.membership, &other.membership);
        match (self.reach(permission), other.rights.reach(permission)) {
            (_, None) | (Some(Reach::Tenant), _) => true,
            (Some(Reach::Region), Some(Reach::Region)) => {
                theirs.region.is_none() || theirs.region == own.region
            }
            (Some(Reach::Team), Some(Reach::Team)) => theirs.teams.is_subset(&own.teams),
            (held, given @ Some(Reach::Own | Reach::Assigned)) => held >= given,
            _ => false,
        }
    }

    /// Only the roles that give the permission at its widest have a say, or a second role that
    /// gives less would lift the limit of the first.
    fn may_hand_out(&self, permission: &str, role: &str) -> bool {
        let (reasons, widest) = (self.rights.0.get(permission), self.rights.reach(permission));
        let mut giving = reasons
            .into_iter()
            .flatten()
            .filter(|reason| reason.reach == widest && widest.is_some());
        !self.barred.contains(role)
            && giving.any(|reason| {
                let limit =
                    reason.role.and_then(|id| self.model.roles.get(id)?.assignable_roles.as_ref());
                limit.is_none_or(|ids| ids.iter().any(|id| id == role))
            })
    }

    /// Texts of which the placement of each member within reach has one. None for the whole tenant.
    pub fn places(&self, permission: &str) -> Option<BTreeSet<String>> {
        match self.reach(permission) {
            Some(Reach::Tenant) => None,
            Some(Reach::Region) => Some(self.membership.region.iter().cloned().collect()),
            Some(Reach::Team) => Some(self.membership.teams.clone()),
            _ => Some(BTreeSet::new()),
        }
    }
}

/// That of the highest-ranking role. No role ranks below every role.
fn level_of<'r>(model: &AccessModel, roles: impl IntoIterator<Item = &'r String>) -> u8 {
    roles.into_iter().filter_map(|id| Some(model.roles.get(id)?.level)).min().unwrap_or(u8::MAX)
}

fn refusal(message: impl Into<String>) -> Error {
    Error::Forbidden(message.into())
}
