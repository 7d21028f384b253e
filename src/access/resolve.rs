//! The one computation of what a member may do, and why. Pure: it reads only the model.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use utoipa::ToSchema;

use super::{AccessModel, Module, Override, Reach, Role, Rule};

/// Whose permissions are asked for.
#[derive(Clone, Copy)]
pub struct Holder<'a> {
    pub tenant: Option<&'a str>,
    pub roles: &'a BTreeSet<String>,
    pub instance_admin: bool,
}

/// Why a member has, or lacks, a permission.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Reason<'a> {
    pub source: Source,
    pub role: Option<&'a str>,
    /// The entry of the role or the override that matched.
    #[schema(value_type = Option<String>)]
    pub rule: Option<&'a Rule>,
    /// Null where the permission is withheld.
    pub reach: Option<Reach>,
    /// Those of the member's teams that carry the role.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub teams: Vec<String>,
}

impl Reason<'_> {
    /// For a permission that comes with no role, and holds in the whole tenant.
    pub(super) fn outright(source: Source) -> Self {
        Self { source, role: None, rule: None, reach: Some(Reach::Tenant), teams: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    InstanceAdmin,
    Role,
    OverrideGrant,
    OverrideRevoke,
}

/// The reasons for each permission that something gives or withholds.
#[derive(Default)]
pub struct Resolution<'a>(pub BTreeMap<&'a str, Vec<Reason<'a>>>);

impl Resolution<'_> {
    /// As a token has them: each with its widest reach, sorted.
    pub fn permissions(&self) -> Vec<String> {
        as_in_token(self.0.iter().map(|(&name, reasons)| (name, widest(reasons))))
    }

    pub fn reach(&self, permission: &str) -> Option<Reach> {
        widest(self.0.get(permission)?)
    }
}

/// A role, with one tenant's override of it.
type Overridden<'a> = (&'a Role, Option<&'a Override>);

impl AccessModel {
    /// The union of the holder's roles after the tenant's overrides, over the permissions of `modules`.
    pub fn resolve<'a>(&'a self, holder: Holder<'_>, modules: &[&'a Module]) -> Resolution<'a> {
        let (roles, mut resolution) = (self.overridden(holder), Resolution::default());
        for permission in modules.iter().flat_map(|module| &module.permissions) {
            let mut reasons = Vec::from_iter(reasons_for(&roles, holder, permission));
            reasons.dedup();
            if !reasons.is_empty() {
                resolution.0.insert(permission, reasons);
            }
        }
        resolution
    }

    /// [`Resolution::permissions`] of the same, without keeping the reasons.
    pub fn permissions(&self, holder: Holder<'_>, modules: &[&Module]) -> Vec<String> {
        let roles = self.overridden(holder);
        let declared = modules.iter().flat_map(|module| &module.permissions);
        as_in_token(declared.map(|name| (name.as_str(), widest(reasons_for(&roles, holder, name)))))
    }

    fn overridden(&self, holder: Holder<'_>) -> Vec<Overridden<'_>> {
        let overrides =
            holder.tenant.and_then(|id| self.tenants.get(id)).map(|tenant| &tenant.overrides);
        let with_override =
            |id| Some((self.roles.get(id)?, overrides.and_then(|overrides| overrides.get(id))));
        holder.roles.iter().filter_map(with_override).collect()
    }

    /// What a member with these roles has in all modules.
    pub fn resolve_all<'a>(
        &'a self,
        tenant: Option<&str>,
        roles: &BTreeSet<String>,
    ) -> Resolution<'a> {
        let modules: Vec<&Module> = self.modules.values().collect();
        self.resolve(Holder { tenant, roles, instance_admin: false }, &modules)
    }

    /// Whether going from `before` to `after` takes a permission away or shortens its reach.
    pub(super) fn narrows(&self, before: Overridden<'_>, after: Overridden<'_>) -> bool {
        self.declared()
            .any(|name| widest(reasons_from(after, name)) < widest(reasons_from(before, name)))
    }
}

fn as_in_token<'a>(reaches: impl Iterator<Item = (&'a str, Option<Reach>)>) -> Vec<String> {
    let held = reaches.filter_map(|(name, reach)| Some([name, reach?.suffix()].concat()));
    let mut permissions = Vec::from_iter(held);
    permissions.sort_unstable();
    permissions.dedup();
    permissions
}

fn widest<'a>(reasons: impl IntoIterator<Item = impl Borrow<Reason<'a>>>) -> Option<Reach> {
    reasons.into_iter().filter_map(|reason| reason.borrow().reach).max()
}

fn reasons_for<'a>(
    roles: &[Overridden<'a>],
    holder: Holder<'_>,
    permission: &str,
) -> impl Iterator<Item = Reason<'a>> {
    let as_admin = holder.instance_admin.then(|| Reason::outright(Source::InstanceAdmin));
    roles.iter().flat_map(move |&role| reasons_from(role, permission)).chain(as_admin)
}

fn reasons_from<'a>(
    (role, lists): Overridden<'a>,
    permission: &str,
) -> impl Iterator<Item = Reason<'a>> {
    let matching =
        move |rules: &'a [Rule]| rules.iter().filter(move |rule| rule.matches(permission));
    let (grant, revoke) = lists.map_or((&[][..], &[][..]), |lists| (&lists.grant, &lists.revoke));
    let revoked_by = matching(revoke).max_by_key(|rule| rule.specificity());

    let from_role = matching(&role.permissions).map(|rule| (Source::Role, rule));
    let from_grant = matching(grant).map(|rule| (Source::OverrideGrant, rule));
    let reason = move |(source, rule): (Source, &'a Rule)| match revoked_by {
        Some(revoke) if source == Source::Role || rule.specificity() <= revoke.specificity() => {
            Reason {
                source: Source::OverrideRevoke,
                role: Some(&role.id),
                rule: Some(revoke),
                reach: None,
                teams: Vec::new(),
            }
        }
        _ => Reason {
            source,
            role: Some(&role.id),
            rule: Some(rule),
            reach: Some(rule.reach),
            teams: Vec::new(),
        },
    };
    from_role.chain(from_grant).map(reason)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    /// The permissions of someone who holds a role for each list of rules; `lists` overrides the first.
    fn resolved(roles: &[&[&str]], lists: Value) -> Vec<String> {
        let app = json!({ "id": "app", "audience": "urn:app", "permissions": ["a.view", "a.edit", "ab.view"] });
        let role = |(id, rules): (usize, _)| {
            (
                id.to_string(),
                from_value(json!({ "id": id.to_string(), "permissions": rules })).unwrap(),
            )
        };
        let model = AccessModel {
            modules: [("app".into(), from_value(app).unwrap()), ("iam".into(), Module::iam())]
                .into(),
            roles: roles.iter().enumerate().map(role).collect(),
            tenants: [(
                "t".into(),
                from_value(json!({ "id": "t", "overrides": { "0": lists } })).unwrap(),
            )]
            .into(),
            team_roles: BTreeMap::new(),
        };
        let roles = model.roles.keys().cloned().collect();
        let modules: Vec<&Module> = model.modules.values().collect();
        model
            .resolve(Holder { tenant: Some("t"), roles: &roles, instance_admin: false }, &modules)
            .permissions()
    }

    #[test]
    fn patterns_expand_over_declared_permissions_and_star_leaves_out_iam() {
        assert_eq!(resolved(&[&["*"]], json!({})), ["a.edit", "a.view", "ab.view"]);
        assert_eq!(resolved(&[&["a.*:team"]], json!({})), ["a.edit:team", "a.view:team"]);
        assert_eq!(resolved(&[&["iam.audit.*"]], json!({})), ["iam.audit.view"]);
    }

    #[test]
    fn the_widest_reach_of_all_roles_wins() {
        let roles: [&[&str]; 2] =
            [&["a.view:own", "a.edit:region"], &["a.view", "a.edit:assigned"]];
        assert_eq!(resolved(&roles, json!({})), ["a.edit:region", "a.view"]);
    }

    #[test]
    fn an_override_reaches_only_its_own_role() {
        assert_eq!(
            resolved(&[&["a.*"], &["a.edit:own"]], json!({ "revoke": ["a.edit"] })),
            ["a.edit:own", "a.view"]
        );
    }

    #[test]
    fn revoke_wins_unless_the_grant_is_more_specific() {
        let with = |grant: &str, revoke: &str| {
            resolved(&[&["a.view"]], json!({ "grant": [grant], "revoke": [revoke] }))
        };
        assert_eq!(with("a.*", "a.edit"), ["a.view"]);
        assert_eq!(with("a.edit", "a.*"), ["a.edit"]);
        assert_eq!(with("a.view:own", "a.view"), ["a.view:own"]);
        assert_eq!(with("a.view", "a.view"), [""; 0]);
    }
}
