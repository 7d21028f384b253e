//! The permission grid: from a role to its boxes, and from the boxes back to rules.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::form::Form;
use crate::access::{AccessModel, IAM, Override, Reach, Resolution, Rule};
use crate::definitions::Definition;
use crate::error::Result;
use crate::input;

/// The reach of each permission that is held.
pub type Held = BTreeMap<String, Reach>;

/// The declared permissions by module and resource, with Wardkey's own last.
pub fn layout(model: &AccessModel) -> Value {
    let mut modules: Vec<_> = model.modules.values().collect();
    modules.sort_by_key(|module| module.id == IAM);
    let describe = modules.into_iter().map(|module| {
        let mut resources = Vec::<(&str, Vec<Value>)>::new();
        for name in &module.permissions {
            let (resource, action) = name.rsplit_once('.').unwrap_or_default();
            let cell = json!({ "name": name, "action": action });
            match resources.iter_mut().find(|(known, _)| *known == resource) {
                Some((_, cells)) => cells.push(cell),
                None => resources.push((resource, vec![cell])),
            }
        }
        json!({ "id": module.id, "name": module.label(), "resources": resources })
    });
    describe.collect()
}

pub fn held(resolution: &Resolution<'_>) -> Held {
    resolution
        .0
        .keys()
        .filter_map(|&name| Some((name.to_owned(), resolution.reach(name)?)))
        .collect()
}

pub fn ticked(form: &Form) -> Result<Held> {
    let reaches: BTreeMap<&str, String> = form.under("_reach.").collect();
    let with_reach = |name: String| {
        let suffix = reaches
            .get(name.as_str())
            .filter(|reach| *reach != "tenant")
            .map(|reach| format!(":{reach}"));
        let rule: Rule = input::parse(&format!("{name}{}", suffix.unwrap_or_default()).into())?;
        Ok((name, rule.reach))
    };
    form.texts("_permissions").into_iter().map(with_reach).collect()
}

/// An old rule stays while all that it gives is still wanted, so that `clients.*` goes on covering
/// what a module declares later.
pub fn rules(model: &AccessModel, old: &[Rule], wanted: &Held) -> Vec<String> {
    let kept: Vec<&Rule> = old.iter().filter(|rule| is_wanted(model, rule, wanted)).collect();
    let is_covered =
        |name: &str, reach| kept.iter().any(|rule| rule.matches(name) && rule.reach == reach);
    let added = wanted.iter().filter(|&(name, &reach)| !is_covered(name, reach));
    kept.iter().map(ToString::to_string).chain(added.map(written)).collect()
}

/// The override that turns `base`, the shared role, into `wanted`. Patterns stay as in [`rules`].
pub fn override_of(model: &AccessModel, base: &Held, old: &Override, wanted: &Held) -> Value {
    let is_pattern = |rule: &&Rule| rule.to_string().contains('*');
    let revoking: Vec<&Rule> = old
        .revoke
        .iter()
        .filter(is_pattern)
        .filter(|rule| !wanted.keys().any(|name| rule.matches(name)))
        .collect();
    let granting: Vec<&Rule> =
        old.grant.iter().filter(is_pattern).filter(|rule| is_wanted(model, rule, wanted)).collect();
    let [mut revoke, mut grant] = [&revoking, &granting]
        .map(|rules| rules.iter().map(ToString::to_string).collect::<Vec<_>>());
    let narrowed = |name: &String| wanted.get(name) < base.get(name);
    revoke.extend(
        base.keys()
            .filter(|name| narrowed(name) && !revoking.iter().any(|rule| rule.matches(name)))
            .cloned(),
    );
    let is_given = |name: &String, reach| {
        base.get(name) == Some(&reach)
            || granting.iter().any(|rule| rule.matches(name) && rule.reach == reach)
    };
    grant.extend(
        wanted
            .iter()
            .filter(|&(name, &reach)| narrowed(name) || !is_given(name, reach))
            .map(written),
    );
    json!({ "grant": grant, "revoke": revoke })
}

fn is_wanted(model: &AccessModel, rule: &Rule, wanted: &Held) -> bool {
    model
        .declared()
        .filter(|name| rule.matches(name))
        .all(|name| wanted.get(name) >= Some(&rule.reach))
}

fn written((name, reach): (&String, &Reach)) -> String {
    format!("{name}{}", reach.suffix())
}
