//! Between a SCIM user and a member.
//!
//! What a feed sent is kept, since feeds expect it back as they sent it. Where the account or the
//! membership has come to differ from what follows from it, they are what is returned.

use serde_json::{Map, Value, json};

use super::fault::{Answer, Fault};
use super::schema::ENTERPRISE;
use super::values::{self, elements};
use crate::access::Membership;
use crate::directory::feed::Particulars;
use crate::users::{Login, User};

/// A field of the profile, and the steps to the attribute that it follows.
const PLAIN: [(&str, &[&str]); 6] = [
    ("given_name", &["name", "givenName"]),
    ("middle_name", &["name", "middleName"]),
    ("family_name", &["name", "familyName"]),
    ("nickname", &["nickName"]),
    ("profile", &["profileUrl"]),
    ("zoneinfo", &["timezone"]),
];
const PLACEMENT: [(&str, &[&str]); 2] =
    [("department", &[ENTERPRISE, "department"]), ("manager", &[ENTERPRISE, "manager", "value"])];
const ADDRESS: [(&str, &str); 6] = [
    ("formatted", "formatted"),
    ("street_address", "streetAddress"),
    ("locality", "locality"),
    ("region", "region"),
    ("postal_code", "postalCode"),
    ("country", "country"),
];

pub fn user_name(document: &Value) -> &str {
    document["userName"].as_str().unwrap_or_default()
}

pub fn is_active(document: &Value) -> bool {
    document["active"] != false
}

pub fn check(document: &Value) -> Answer<()> {
    let fault = if user_name(document).is_empty() {
        "userName: is required"
    } else if Login::email(profile_of(document)["email"].as_str().unwrap_or_default()).is_err() {
        "emails: must hold an email address, unless userName is one"
    } else {
        return Ok(());
    };
    Err(Fault::bad("invalidValue", fault))
}

/// Only what differs between the two, so that a field which the feed never speaks of stays.
pub fn changes(old: &Value, new: &Value) -> Particulars {
    let difference = |derive: fn(&Value) -> Value| {
        let (old, new) = (derive(old), derive(new));
        let fields = new.as_object().into_iter().flatten();
        let changed = fields.filter(|(name, value)| old[name.as_str()] != **value);
        changed.map(|(name, value)| (name.clone(), value.clone())).collect::<Map<_, _>>().into()
    };
    Particulars { profile: difference(profile_of), membership: difference(placement_of) }
}

/// The member's writable attributes, from what the feed last `sent`, if anything.
pub fn document(sent: Option<Value>, user: &User, held: &Membership) -> Value {
    let mut document = sent.unwrap_or_else(|| {
        let emails = [primary(&json!(user.profile.email))];
        json!({ "userName": user.profile.email, "emails": emails, "active": true })
    });
    let (said, profile) = (profile_of(&document), json!(user.profile));
    let differs = |field: &str| said[field] != profile[field];
    for (field, steps) in PLAIN.into_iter().filter(|(field, _)| differs(field)) {
        *slot(&mut document, steps) = profile[field].clone();
    }
    for (field, name) in [("email", "emails"), ("phone_number", "phoneNumbers")] {
        if differs(field) {
            document[name] = json!([primary(&profile[field])]);
        }
    }
    if differs("name") {
        document["displayName"] = profile["name"].clone();
    }
    if differs("locale") {
        document["preferredLanguage"] = profile["locale"].clone();
    }
    if differs("address") {
        let mut address = json!({ "type": profile["address"].is_object().then_some("work") });
        for (field, name) in ADDRESS {
            address[name] = profile["address"][field].clone();
        }
        document["addresses"] = json!([address]);
    }
    let said = placement_of(&document);
    if said["department"] != json!(held.department) {
        document[ENTERPRISE]["department"] = json!(held.department);
    }
    if said["manager"] != json!(held.manager) {
        document[ENTERPRISE]["manager"] = json!({ "value": held.manager });
    }
    let active = user.is_active() && !held.suspended;
    if is_active(&document) != active {
        document["active"] = active.into();
    }
    values::pruned(document)
}

/// The fields of a profile that follow from the document, in their stored form.
fn profile_of(document: &Value) -> Value {
    let (name, login) = (&document["name"], user_name(document).trim());
    let email = chosen(&document["emails"])["value"].as_str().unwrap_or(login);
    let parts: Vec<&str> =
        ["givenName", "familyName"].iter().filter_map(|part| text(&name[*part])).collect();
    let joined = Some(parts.join(" ")).filter(|joined| !joined.is_empty());
    // It has the form of an `Accept-Language` header.
    let language =
        text(&document["preferredLanguage"]).and_then(|list| list.split([',', ';']).next());
    let mut profile = json!({
        "email": Login::new(email).as_str(),
        "username": Login::username(login).is_ok().then_some(login),
        "name": text(&document["displayName"]).or(text(&name["formatted"])).or(joined.as_deref()),
        "locale": language.or(text(&document["locale"])),
        "phone_number": text(&chosen(&document["phoneNumbers"])["value"]),
        "address": null,
    });
    for (field, steps) in PLAIN {
        profile[field] = json!(text(at(document, steps)));
    }
    let address = chosen(&document["addresses"]);
    if ADDRESS.iter().any(|(_, name)| !address[*name].is_null()) {
        for (field, name) in ADDRESS {
            profile["address"][field] = json!(text(&address[name]));
        }
    }
    profile
}

fn placement_of(document: &Value) -> Value {
    let fields =
        PLACEMENT.map(|(field, steps)| (field.to_owned(), json!(text(at(document, steps)))));
    Map::from_iter(fields).into()
}

/// The element of a list that the account takes: the primary one, the one for work, or the first.
fn chosen(list: &Value) -> &Value {
    let is_for_work = |element: &&Value| {
        text(&element["type"]).is_some_and(|kind| kind.eq_ignore_ascii_case("work"))
    };
    let all = || elements(list).iter();
    all().find(|element| element["primary"] == true).or(all().find(is_for_work)).unwrap_or(&list[0])
}

fn primary(value: &Value) -> Value {
    if value.is_null() {
        Value::Null
    } else {
        json!({ "value": value, "type": "work", "primary": true })
    }
}

fn text(value: &Value) -> Option<&str> {
    value.as_str().map(str::trim)
}

fn at<'a>(document: &'a Value, steps: &[&str]) -> &'a Value {
    steps.iter().fold(document, |parent, step| &parent[*step])
}

fn slot<'a>(document: &'a mut Value, steps: &[&str]) -> &'a mut Value {
    steps.iter().fold(document, |parent, step| &mut parent[*step])
}
