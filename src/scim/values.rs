//! Brings what a feed sends into one form: the schema's spelling and types, and nothing empty.
//! Unknown and read-only attributes are dropped, since feeds echo and add them freely.

use serde_json::{Map, Value, json};

use super::fault::{Answer, Fault};
use super::schema::{Attribute, Kind, MEMBERS, Type};
use crate::input::{self, MAX_TEXT_LENGTH, MAX_URL_LENGTH};

/// Of a user's email addresses, numbers or postal addresses.
pub const MAX_ELEMENTS: usize = 20;

pub fn object(body: &[u8]) -> Answer<Value> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    match serde_json::from_slice(body) {
        Ok(document @ Value::Object(_)) => Ok(document),
        Ok(_) => Err(Fault::bad("invalidSyntax", "the body must be a JSON object")),
        Err(cause) => {
            Err(Fault::bad("invalidSyntax", format!("the body is not valid JSON: {cause}")))
        }
    }
}

/// A field of a message, by its name in any letter case.
pub fn field<'a>(message: &'a Value, name: &str) -> &'a Value {
    let mut fields = message.as_object().into_iter().flatten();
    fields.find(|(own, _)| own.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
}

pub fn elements(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The body of a POST or a PUT.
pub fn resource(kind: Kind, given: &Value) -> Answer<Value> {
    let mut document = json!({});
    for (name, value) in given.as_object().into_iter().flatten() {
        if let Some(attribute) = kind.attribute(name).filter(|known| !known.is_read_only) {
            document[attribute.name] = read(attribute, value)?;
        }
    }
    Ok(pruned(document))
}

pub fn read(attribute: &Attribute, value: &Value) -> Answer<Value> {
    let given = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    match given {
        _ if attribute.is_list => {
            if attribute != MEMBERS {
                input::check_count(attribute.name, given.len(), MAX_ELEMENTS)?;
            }
            given.iter().map(|element| read_one(attribute, element)).collect()
        }
        [] => Ok(Value::Null),
        // Entra has sent a manager as a list of one.
        [sole] => read_one(attribute, sole),
        _ => Err(invalid(attribute, "must be one value, and not a list")),
    }
}

/// A single value, or one element of a list.
pub fn read_one(attribute: &Attribute, value: &Value) -> Answer<Value> {
    Ok(match (attribute.holds, value) {
        (_, Value::Null) => Value::Null,
        (Type::Flag, _) => {
            flag(value).ok_or_else(|| invalid(attribute, "must be true or false"))?.into()
        }
        (Type::Complex(_), Value::Object(given)) => {
            let mut parts = Map::new();
            for (name, value) in given {
                if let Some(part) = attribute.part(name) {
                    parts.insert(part.name.to_owned(), read(part, value)?);
                }
            }
            parts.into()
        }
        // Entra sends a manager as the bare id.
        (Type::Complex(_), _) => match attribute.part("value") {
            Some(part) => json!({ "value": read_one(part, value)? }),
            None => return Err(invalid(attribute, "must be an object")),
        },
        (_, Value::Number(number)) => number.to_string().into(),
        (holds, Value::String(text)) => {
            let most = if holds == Type::Text { MAX_TEXT_LENGTH } else { MAX_URL_LENGTH };
            if text.chars().count() > most {
                return Err(invalid(attribute, &format!("must be at most {most} characters")));
            }
            // A postal address may have several lines.
            if text.chars().any(|c| c.is_control() && !matches!(c, '\r' | '\n')) {
                return Err(invalid(attribute, "must not contain control characters"));
            }
            json!(Some(text).filter(|text| !text.trim().is_empty()))
        }
        _ => return Err(invalid(attribute, "must be text")),
    })
}

/// Entra sends `"True"` and `"False"`.
pub fn flag(value: &Value) -> Option<bool> {
    value.as_bool().or_else(|| value.as_str()?.to_ascii_lowercase().parse().ok())
}

/// Without nulls, and without the lists and objects that this leaves empty (RFC 7643 §2.5).
pub fn pruned(mut value: Value) -> Value {
    let is_kept = |inner: &mut Value| {
        *inner = pruned(inner.take());
        !(inner.is_null() || *inner == json!([]) || *inner == json!({}))
    };
    match &mut value {
        Value::Array(items) => items.retain_mut(is_kept),
        Value::Object(fields) => fields.retain(|_, inner| is_kept(inner)),
        _ => {}
    }
    value
}

fn invalid(attribute: &Attribute, fault: &str) -> Fault {
    Fault::bad("invalidValue", format!("{}: {fault}", attribute.name))
}
