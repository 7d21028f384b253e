//! What some pages work out from what they have read.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::grid;
use super::operator::Operator;
use super::show::Data;
use crate::access::{IAM, Role};
use crate::audit::types;
use crate::calendar;
use crate::definitions::Definition;
use crate::directory::revert;
use crate::error::{Result, join_path};

pub type View = fn(&Operator, &mut Data) -> Result<()>;

pub fn plain(_: &Operator, _: &mut Data) -> Result<()> {
    Ok(())
}

/// The grid of the role, as it is shared and as it holds in the route's tenant.
pub fn role(operator: &Operator, data: &mut Data) -> Result<()> {
    let (model, id) = (&operator.catalog().access, [operator.param("id").to_owned()].into());
    let held = |tenant| json!(grid::held(&model.resolve_all(tenant, &id)));
    data.insert("grid".to_owned(), grid::layout(model));
    data.insert("shared".to_owned(), held(None));
    data.insert("held".to_owned(), held(operator.path.get("tenant").map(String::as_str)));
    Ok(())
}

/// Every role of the tenant against every permission.
pub fn matrix(operator: &Operator, data: &mut Data) -> Result<()> {
    let (model, tenant) = (&operator.catalog().access, operator.home());
    let mut roles: Vec<&Role> = model.roles_in(tenant.unwrap_or_default()).collect();
    roles.sort_by_key(|role| role.level);
    let column = |role: &Role| json!({ "id": role.id, "name": role.label(), "held": grid::held(&model.resolve_all(tenant, &[role.id.clone()].into())) });
    data.insert("columns".to_owned(), roles.into_iter().map(column).collect());
    permissions(operator, data)
}

pub fn permissions(operator: &Operator, data: &mut Data) -> Result<()> {
    let model = &operator.catalog().access;
    data.insert("grid".to_owned(), grid::layout(model));
    data.insert("iam".to_owned(), json!(model.modules[IAM].permissions));
    Ok(())
}

pub fn event_types(_: &Operator, data: &mut Data) -> Result<()> {
    data.insert("event_groups".to_owned(), json!(types::GROUPS));
    Ok(())
}

pub fn time_zones(_: &Operator, data: &mut Data) -> Result<()> {
    data.insert("time_zones".to_owned(), json!(calendar::zone_names()));
    Ok(())
}

/// The fields that an entry changed, and its other details.
pub fn entry(_: &Operator, data: &mut Data) -> Result<()> {
    let entry = &data["entry"];
    let (details, mut changes) = (&entry["details"], Vec::new());
    differences("", &details["old"], &details["new"], &mut changes);
    let others = details
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(name, _)| !["old", "new"].contains(&name.as_str()));
    let others: Map<String, Value> =
        others.map(|(name, value)| (name.clone(), value.clone())).collect();
    let is_revertible = revert::is_revertible(entry["type"].as_str().unwrap_or_default(), details);
    data.extend([
        ("changes".to_owned(), changes.into()),
        ("others".to_owned(), others.into()),
        ("is_revertible".to_owned(), is_revertible.into()),
    ]);
    Ok(())
}

fn differences(path: &str, old: &Value, new: &Value, found: &mut Vec<Value>) {
    let is_blank = |value: &Value| [json!(null), json!([]), json!({})].contains(value);
    if old == new || (is_blank(old) && is_blank(new)) {
        return;
    }
    if [old, new].iter().all(|side| side.is_object() || side.is_null()) {
        let names: BTreeSet<&String> =
            [old, new].into_iter().filter_map(Value::as_object).flat_map(Map::keys).collect();
        names
            .into_iter()
            .for_each(|name| differences(&join_path(path, name), &old[name], &new[name], found));
    } else {
        found.push(json!({ "field": path, "old": old, "new": new }));
    }
}
