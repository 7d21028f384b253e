//! Permission resolution over seeded random models, against a plain restatement of its rules.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, from_value, json};
use wardkey::access::{AccessModel, Holder, Module};

const DECLARED: [&str; 6] =
    ["a.view", "a.edit", "ab.view", "b.view", "iam.audit.view", "iam.members.view"];
/// Narrowest first.
const REACHES: [&str; 5] = [":own", ":assigned", ":team", ":region", ""];
/// Each with how specific it is.
const PATTERNS: [(&str, u8); 4] = [("*", 0), ("a.*", 1), ("b.*", 1), ("iam.audit.*", 1)];

/// A pattern, how specific it is, and a reach.
type Rule = (&'static str, u8, usize);

#[derive(Debug)]
struct Role {
    permissions: Vec<Rule>,
    grant: Vec<Rule>,
    revoke: Vec<Rule>,
}

struct Dice(u64);

impl Dice {
    fn below(&mut self, sides: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % sides
    }

    fn rules(&mut self, most: usize, with_reach: bool) -> Vec<Rule> {
        let all: Vec<_> = DECLARED.map(|name| (name, 2)).into_iter().chain(PATTERNS).collect();
        let rule = |dice: &mut Self| {
            let (pattern, specificity) = all[dice.below(all.len())];
            (
                pattern,
                specificity,
                if with_reach { dice.below(REACHES.len()) } else { REACHES.len() - 1 },
            )
        };
        (0..self.below(most + 1)).map(|_| rule(self)).collect()
    }
}

fn covers(&(pattern, ..): &Rule, permission: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some("") => !permission.starts_with("iam."),
        Some(start) => permission.starts_with(start),
        None => pattern == permission,
    }
}

/// A revocation beats the role, and any grant that is no more specific by its pattern or a reach.
fn reach_by(role: &Role, permission: &str, is_overridden: bool) -> Option<usize> {
    let covering = |rules: &[Rule]| {
        rules.iter().filter(|rule| covers(rule, permission)).copied().collect::<Vec<_>>()
    };
    let mut giving = covering(&role.permissions);
    if is_overridden {
        let specificity = |rule: &Rule| (rule.1, !REACHES[rule.2].is_empty());
        let revoked = covering(&role.revoke).iter().map(specificity).max();
        giving.retain(|_| revoked.is_none());
        giving.extend(
            covering(&role.grant).into_iter().filter(|rule| Some(specificity(rule)) > revoked),
        );
    }
    giving.iter().map(|rule| rule.2).max()
}

fn model_of(roles: &[Role]) -> AccessModel {
    let texts = |rules: &[Rule]| -> Value {
        rules.iter().map(|(pattern, _, reach)| format!("{pattern}{}", REACHES[*reach])).collect()
    };
    let (mut defined, mut overrides) = (BTreeMap::new(), json!({}));
    for (id, role) in roles.iter().enumerate().map(|(index, role)| (index.to_string(), role)) {
        overrides[&id] = json!({ "grant": texts(&role.grant), "revoke": texts(&role.revoke) });
        defined.insert(id.clone(), json!({ "id": id, "permissions": texts(&role.permissions) }));
    }
    AccessModel {
        modules: from_value(
            json!({ "app": { "id": "app", "audience": "urn:app", "permissions": DECLARED } }),
        )
        .unwrap(),
        roles: from_value(json!(defined)).unwrap(),
        tenants: from_value(
            json!({ "own": { "id": "own", "overrides": overrides }, "plain": { "id": "plain" } }),
        )
        .unwrap(),
        team_roles: Default::default(),
    }
}

#[test]
fn a_member_holds_the_widest_reach_that_any_role_gives_after_their_tenants_overrides() {
    for seed in 0..2000 {
        let dice = &mut Dice(seed);
        let mut role = || Role {
            permissions: dice.rules(4, true),
            grant: dice.rules(2, true),
            revoke: dice.rules(2, false),
        };
        let roles = [role(), role(), role()];
        let held: Vec<usize> = (0..roles.len()).filter(|_| dice.below(3) > 0).collect();
        let (model, ids): (_, BTreeSet<String>) =
            (model_of(&roles), held.iter().map(usize::to_string).collect());
        let modules: Vec<&Module> = model.modules.values().collect();
        for tenant in ["own", "plain"] {
            let by = |index: usize, name| reach_by(&roles[index], name, tenant == "own");
            let widest = |name| {
                Some(format!(
                    "{name}{}",
                    REACHES[held.iter().filter_map(|&index| by(index, name)).max()?]
                ))
            };
            let expected: BTreeSet<String> = DECLARED.into_iter().filter_map(widest).collect();
            let holder = Holder { tenant: Some(tenant), roles: &ids, instance_admin: false };
            let resolution = model.resolve(holder, &modules);
            assert_eq!(
                model.permissions(holder, &modules),
                resolution.permissions(),
                "seed {seed}"
            );
            assert_eq!(
                resolution.permissions(),
                Vec::from_iter(expected),
                "seed {seed} in {tenant}: {held:?} of {roles:?}"
            );

            for name in DECLARED {
                let reasons = resolution
                    .0
                    .get(name)
                    .into_iter()
                    .flatten()
                    .filter(|reason| reason.reach.is_some());
                let explained: BTreeSet<usize> =
                    reasons.map(|reason| reason.role.unwrap().parse().unwrap()).collect();
                assert_eq!(
                    explained,
                    held.iter().copied().filter(|&index| by(index, name).is_some()).collect(),
                    "seed {seed}"
                );
            }
            let of_admin = model.permissions(Holder { instance_admin: true, ..holder }, &modules);
            assert_eq!(of_admin, Vec::from_iter(BTreeSet::from(DECLARED)), "seed {seed}");
        }
    }
}
