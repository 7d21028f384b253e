//! PATCH (RFC 7644 §3.5.2), on a document in the form that `values` gives.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::fault::{Answer, Fault};
use super::filter::{Filter, Operator};
use super::schema::{Attribute, ENTERPRISE, Kind, MEMBERS, Steps};
use super::values::{self, MAX_ELEMENTS, elements, field};
use crate::input;

const MAX_OPERATIONS: usize = 1000;
/// Each operation on a list goes through all of it, while other changes wait.
const MAX_VISITED: usize = 2_000_000;
/// Attributes of the standard that Wardkey does not keep. A feed's default mapping may send them.
const UNKEPT: [&str; 7] =
    ["password", "roles", "entitlements", "ims", "photos", "x509certificates", "schemas"];

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Add,
    Replace,
    Remove,
}

pub struct Operation {
    verb: Verb,
    steps: Steps,
    /// Chooses elements of the list that is the first step.
    filter: Option<Filter>,
    /// Null for a removal, unless that names elements.
    value: Value,
}

pub fn parse(kind: Kind, message: &Value) -> Answer<Vec<Operation>> {
    let (given, mut operations) = (elements(field(message, "Operations")), Vec::new());
    if given.is_empty() {
        return Err(Fault::bad("invalidSyntax", "Operations: must be a list of at least one"));
    }
    for operation in given {
        let verb = match field(operation, "op").as_str().map(str::to_ascii_lowercase).as_deref() {
            Some("add") => Verb::Add,
            Some("replace") => Verb::Replace,
            Some("remove") => Verb::Remove,
            _ => return Err(Fault::bad("invalidSyntax", "op: must be add, replace or remove")),
        };
        match (field(operation, "path"), field(operation, "value")) {
            (Value::String(path), value) if !path.is_empty() => match target(kind, path)? {
                Some((steps, _)) if steps[0].is_read_only => {
                    return Err(Fault::bad(
                        "mutability",
                        format!("{} is read-only", steps[0].name),
                    ));
                }
                Some((steps, filter)) => push(&mut operations, verb, steps, filter, value)?,
                None if is_unkept(kind, path) => {}
                None => {
                    return Err(Fault::bad("invalidPath", format!("there is no attribute {path}")));
                }
            },
            _ if verb == Verb::Remove => return Err(Fault::bad("noTarget", "remove needs a path")),
            // Its keys may be paths too, and Okta repeats the `id` among them.
            (_, Value::Object(fields)) => {
                for (path, value) in fields {
                    if let Some((steps, filter)) =
                        target(kind, path)?.filter(|(steps, _)| !steps[0].is_read_only)
                    {
                        push(&mut operations, verb, steps, filter, value)?;
                    }
                }
            }
            _ => {
                return Err(Fault::bad(
                    "invalidValue",
                    "value: must be an object where there is no path",
                ));
            }
        }
        input::check_count("Operations", operations.len(), MAX_OPERATIONS)?;
    }
    Ok(operations)
}

/// Whether the body of a PUT or a PATCH sets `active` to false, however faulty the rest of it is.
pub fn deactivates(message: &Value) -> bool {
    let stated = elements(field(message, "Operations")).iter().rev().find_map(|operation| {
        let value = field(operation, "value");
        match field(operation, "path").as_str().filter(|path| !path.is_empty()) {
            Some(path) if Kind::User.resolve(path)?[0].name == "active" => values::flag(value),
            Some(_) => None,
            None => values::flag(field(value, "active")),
        }
    });
    stated.or(values::flag(field(message, "active"))) == Some(false)
}

/// None if there is no such attribute.
fn target(kind: Kind, path: &str) -> Answer<Option<(Steps, Option<Filter>)>> {
    let Some((name, rest)) = path.split_once('[') else {
        return Ok(kind.resolve(path).map(|steps| (steps, None)));
    };
    let (inner, part) = rest
        .rsplit_once(']')
        .ok_or_else(|| Fault::bad("invalidPath", format!("the path {path} lacks a ]")))?;
    match kind.resolve(&format!("{name}{part}")).filter(|steps| steps[0].is_list) {
        Some(steps) => {
            let filter = Filter::parse_within(steps[0], inner)?;
            Ok(Some((steps, Some(filter))))
        }
        None => Ok(None),
    }
}

/// Also whatever is in an extension that Wardkey does not have.
fn is_unkept(kind: Kind, path: &str) -> bool {
    let path = path.to_ascii_lowercase();
    let name = path.split('[').next().unwrap_or_default();
    let (urn, name) = name.rsplit_once(':').unwrap_or((kind.urn(), name));
    ![kind.urn(), ENTERPRISE].iter().any(|known| known.eq_ignore_ascii_case(urn))
        || UNKEPT.contains(&name.split('.').next().unwrap_or_default())
}

fn push(
    operations: &mut Vec<Operation>,
    verb: Verb,
    steps: Steps,
    filter: Option<Filter>,
    value: &Value,
) -> Answer<()> {
    let last = steps[steps.len() - 1];
    let is_whole_list = last.is_list && filter.is_none();
    // The parts of `name` or of an extension that the value leaves out stay as they are.
    let is_merged = !last.is_list && !last.parts().is_empty() && last.part("value").is_none();
    if let Some(fields) = value.as_object().filter(|_| is_merged && verb != Verb::Remove) {
        for (name, value) in fields {
            if let Some(part) = last.part(name) {
                push(operations, verb, [&steps[..], &[part]].concat(), None, value)?;
            }
        }
        return Ok(());
    }
    let value = match verb {
        Verb::Remove if !is_whole_list || value.is_null() => Value::Null,
        _ if last.is_list && !is_whole_list => {
            values::read_one(last, elements(value).first().unwrap_or(value))?
        }
        _ => values::read(last, value)?,
    };
    let clears = value.is_null() && steps.len() == 1 && filter.is_none();
    if clears && last.is_required {
        return Err(Fault::bad("mutability", format!("{} is required", last.name)));
    }
    operations.push(Operation { verb, steps, filter, value });
    Ok(())
}

pub fn apply(operations: &[Operation], mut document: Value) -> Answer<Value> {
    let mut visited = 0;
    for operation in operations {
        let first = operation.steps[0];
        if first.is_list {
            let mut list = match document[first.name].take() {
                Value::Array(list) => list,
                _ => Vec::new(),
            };
            visited += list.len();
            if visited > MAX_VISITED {
                let fault =
                    "Operations: too many for so large a group; send them in several requests";
                return Err(Fault::bad("tooMany", fault));
            }
            operation.apply_to_list(&mut list)?;
            // What is left of an element without its value says nothing.
            list.retain(|element| first.part("value").is_none() || !element["value"].is_null());
            if first != MEMBERS {
                input::check_count(first.name, list.len(), MAX_ELEMENTS)?;
            }
            document[first.name] = list.into();
        } else {
            let slot =
                operation.steps.iter().fold(&mut document, |parent, step| &mut parent[step.name]);
            slot.clone_from(&operation.value);
        }
    }
    Ok(values::pruned(document))
}

impl Operation {
    /// What it sets a plain attribute to, if it is about that one.
    pub fn value_of(&self, name: &str) -> Option<&Value> {
        (self.steps[0].name == name).then_some(&self.value)
    }

    /// The ids of the only members of a group that it can concern. None if it may be any.
    pub fn members_named(&self) -> Option<Vec<&str>> {
        match &self.filter {
            _ if self.steps[0] != MEMBERS => Some(Vec::new()),
            Some(filter) if self.verb == Verb::Remove => {
                Some(filter.keys(&["value"])?.into_iter().map(|(_, id)| id).collect())
            }
            None if self.verb != Verb::Replace && self.value.is_array() => Some(
                elements(&self.value)
                    .iter()
                    .filter_map(|member| member["value"].as_str())
                    .collect(),
            ),
            _ => None,
        }
    }

    fn apply_to_list(&self, list: &mut Vec<Value>) -> Answer<()> {
        let (attribute, part) = (self.steps[0], self.steps.get(1));
        if self.filter.is_none() && part.is_none() {
            self.apply_to_whole(attribute, list);
            return Ok(());
        }
        let is_chosen =
            |element: &Value| self.filter.as_ref().is_none_or(|filter| filter.passes(element));
        let given = match part {
            Some(part) => json!({ part.name: self.value }),
            None if self.value.is_null() => {
                list.retain(|element| !is_chosen(element));
                return Ok(());
            }
            None => self.value.clone(),
        };
        // Entra sets `emails[type eq "work"].value` whether or not there is such an element.
        if !self.value.is_null() && !list.iter().any(is_chosen) {
            let mut element = json!({});
            self.filter.iter().try_for_each(|filter| describe(filter, &mut element))?;
            list.push(element);
        }
        for element in list {
            if is_chosen(element) {
                json_patch::merge(element, &given);
            } else if given["primary"] == true {
                demote(element);
            }
        }
        Ok(())
    }

    fn apply_to_whole(&self, attribute: &Attribute, list: &mut Vec<Value>) {
        let identity = |element: &Value| match element["value"].as_str() {
            Some(value) if attribute == MEMBERS => value.to_owned(),
            Some(value) if self.verb == Verb::Remove => input::fold(value),
            Some(value) => format!("{} {}", element["type"], input::fold(value)),
            None => values::pruned(element.clone()).to_string(),
        };
        let given = elements(&self.value);
        if self.verb == Verb::Replace || self.value.is_null() {
            list.clear();
        }
        // Entra removes members by a list, where the standard would remove them all.
        let named: BTreeSet<String> = given.iter().map(identity).collect();
        list.retain(|element| !named.contains(&identity(element)));
        if self.verb != Verb::Remove {
            if given.iter().any(|element| element["primary"] == true) {
                list.iter_mut().for_each(demote);
            }
            list.extend(given.iter().filter(|element| element.is_object()).cloned());
        }
    }
}

/// Only one element of a list is the primary one.
fn demote(element: &mut Value) {
    if element["primary"] == true {
        element["primary"] = false.into();
    }
}

/// Makes `element` pass the filter.
fn describe(filter: &Filter, element: &mut Value) -> Answer<()> {
    match filter {
        Filter::All(filters) => filters.iter().try_for_each(|filter| describe(filter, element)),
        Filter::Compare(steps, Operator::Equal, value) => {
            element[steps[0].name] = values::read_one(steps[0], value)?;
            Ok(())
        }
        _ => Err(Fault::bad("noTarget", "no element passes the filter of the path")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patched(operation: Value) -> Answer<Value> {
        let user = json!({
            "userName": "kim",
            "name": { "givenName": "Kim", "familyName": "Lee" },
            "emails": [{ "type": "work", "value": "w@example.com", "primary": true }],
        });
        apply(&parse(Kind::User, &json!({ "Operations": [operation] }))?, user)
    }

    #[test]
    fn a_complex_attribute_keeps_the_parts_that_are_left_out() {
        let value = json!({ "NAME": { "givenname": "Kit" } });
        let user = patched(json!({ "op": "replace", "value": value })).unwrap();
        assert_eq!(user["name"], json!({ "givenName": "Kit", "familyName": "Lee" }));
    }

    #[test]
    fn a_list_gains_no_duplicate_and_has_one_primary_element() {
        let add = |email: Value| {
            patched(json!({ "op": "add", "path": "emails", "value": [email] })).unwrap()["emails"]
                .take()
        };
        let work = json!({ "type": "work", "value": "w@example.com", "primary": true });
        assert_eq!(add(work.clone()), json!([work]));
        let emails = add(json!({ "value": "h@example.com", "primary": "True" }));
        assert_eq!([&emails[0]["primary"], &emails[1]["primary"]], [false, true]);
    }

    #[test]
    fn an_element_goes_with_its_value() {
        let user = patched(json!({ "op": "Remove", "path": r#"emails[type eq "work"].value"# }));
        assert_eq!(user.unwrap().get("emails"), None);
    }

    #[test]
    fn the_work_on_a_large_group_is_bounded() {
        let group = json!({ "members": vec![json!({ "value": "a" }); MAX_VISITED / 10] });
        let operations = vec![json!({ "op": "remove", "path": "members[$ref pr]" }); 11];
        let operations = parse(Kind::Group, &json!({ "Operations": operations })).unwrap();
        assert_eq!(apply(&operations, group).unwrap_err().scim_type, Some("tooMany"));
    }

    #[test]
    fn a_faulty_operation_is_refused_by_its_kind() {
        for (operation, scim_type) in [
            (json!({ "op": "move", "path": "title" }), "invalidSyntax"),
            (json!({ "op": "remove" }), "noTarget"),
            (json!({ "op": "remove", "path": "userName" }), "mutability"),
            (json!({ "op": "add", "path": "groups", "value": [] }), "mutability"),
            (json!({ "op": "add", "path": "shoeSize", "value": "9" }), "invalidPath"),
            (json!({ "op": "add", "path": "active", "value": "maybe" }), "invalidValue"),
            (json!({ "op": "add", "path": "title", "value": "x".repeat(257) }), "invalidValue"),
            (
                json!({ "op": "add", "path": r#"emails[type sw "x"].value"#, "value": "a" }),
                "noTarget",
            ),
        ] {
            assert_eq!(
                patched(operation.clone()).unwrap_err().scim_type,
                Some(scim_type),
                "{operation}"
            );
        }
    }
}
