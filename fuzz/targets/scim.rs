//! Filters, PATCH operations and whole resources.

use std::sync::LazyLock;

use serde_json::{Value, json};
use wardkey::input::fold;
use wardkey::scim::filter::Filter;
use wardkey::scim::patch::{self, Operation};
use wardkey::scim::schema::{ENTERPRISE, Kind};
use wardkey::scim::values::{self, elements};

/// In the order of `Kind::ALL`.
static SAMPLES: LazyLock<[Value; 2]> = LazyLock::new(|| {
    let user = json!({
        "userName": "pat", "externalId": "e1", "active": true,
        "name": { "givenName": "Pat", "familyName": "Núñez" },
        "emails": [
            { "value": "pat@example.com", "type": "work", "primary": true },
            { "value": "pat@example.org", "type": "home" },
        ],
        "addresses": [{ "type": "work", "locality": "Lyon" }],
        ENTERPRISE: { "department": "Sales", "manager": { "value": "a" } },
    });
    let members = ["a", "b", "c"].map(|id| json!({ "value": id }));
    [user, json!({ "displayName": "Sales", "members": members })]
});

fn has(sample: &Value, (name, wanted): (&str, &str)) -> bool {
    let listed = elements(&sample[name]).iter().map(|element| &element["value"]);
    listed.chain([&sample[name]]).filter_map(Value::as_str).any(|held| fold(held) == fold(wanted))
}

/// The members with one of these ids, or else the others.
fn members(group: &Value, ids: &[&str], are_named: bool) -> Vec<Value> {
    let is_named = |member: &Value| ids.iter().any(|id| member["value"] == *id);
    elements(&group["members"]).iter().filter(|one| is_named(one) == are_named).cloned().collect()
}

pub fn filter(text: &str) -> bool {
    let mut is_accepted = false;
    for (kind, sample) in Kind::ALL.into_iter().zip(&*SAMPLES) {
        let Ok(filter) = Filter::parse(kind, text) else { continue };
        let passes = filter.passes(sample);
        match Filter::parse(kind, &format!("not ({text})")) {
            Ok(negated) => assert_ne!(negated.passes(sample), passes),
            Err(fault) => assert!(fault.detail.contains(" than "), "only a limit may refuse it"),
        }
        // The store reads only what these two name, so they must lose no resource.
        let keys = filter.keys(&["userName", "externalId", "emails", "displayName", "members"]);
        assert!(!passes || keys.is_none_or(|keys| keys.into_iter().any(|key| has(sample, key))));
        if let Some(ids) = filter.elements_read("members") {
            let mut narrowed = sample.clone();
            narrowed["members"] = members(sample, &ids, true).into();
            assert_eq!(filter.passes(&narrowed), passes);
        }
        is_accepted = true;
    }
    is_accepted
}

pub fn patch(data: &[u8]) -> bool {
    let Ok(message) = values::object(data) else { return false };
    patch::deactivates(&message);
    let mut is_accepted = false;
    for (kind, sample) in Kind::ALL.into_iter().zip(&*SAMPLES) {
        let Ok(operations) = patch::parse(kind, &message) else { continue };
        let Ok(patched) = patch::apply(&operations, sample.clone()) else { continue };
        assert_eq!(values::resource(kind, &patched).unwrap(), patched, "a PUT could not give this");
        let named: Option<Vec<_>> = operations.iter().map(Operation::members_named).collect();
        if let Some(ids) = named.map(|ids| ids.concat()) {
            assert_eq!(members(&patched, &ids, false), members(sample, &ids, false));
        }
        is_accepted |= patched != *sample;
    }
    is_accepted
}

pub fn resource(data: &[u8]) -> bool {
    let Ok(sent) = values::object(data) else { return false };
    let read = Kind::ALL.map(|kind| {
        let document = values::resource(kind, &sent).ok()?;
        assert_eq!(values::resource(kind, &document).unwrap(), document);
        Some(document)
    });
    read.iter().all(Option::is_some)
}
