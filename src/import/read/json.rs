//! JSON Lines, a JSON list, or an object that holds the list. A list is never held whole.

use std::fmt;
use std::io::{BufRead, BufReader};

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::text::{Meter, Text};
use super::{Fields, Sink};
use crate::error::{Error, Result};
use crate::import::files::damaged;
use crate::import::refusal;

/// The usual names of the list.
const LISTS: [&str; 10] = [
    "users",
    "data",
    "items",
    "results",
    "records",
    "rows",
    "members",
    "people",
    "employees",
    "value",
];

/// Returns the fields beside the list.
pub fn read(text: Text, sink: Sink<'_>) -> Result<Map<String, Value>> {
    let mut entries = Entries { sink, meter: text.meter(), count: 0, fault: None };
    if is_lines(text.start()) {
        return entries.read_lines(text).map(|()| Map::new());
    }
    let mut parser = serde_json::Deserializer::from_reader(BufReader::new(text));
    let parsed = Holder(&mut entries).deserialize(&mut parser).and_then(|rest| {
        parser.end()?;
        Ok(rest)
    });
    let fault = entries.fault.take();
    let rest = parsed.map_err(|cause| {
        let hint =
            if cause.is_io() { "; a long list within an object must be named users" } else { "" };
        fault.unwrap_or(refusal(format!("bad JSON: {cause}{hint}")))
    })?;
    let Value::Object(rest) = rest else { return Ok(Map::new()) };
    if entries.count > 0 || is_wrapper(&rest) {
        return Ok(rest);
    }
    // A list under a name of the file's own, or a single user.
    let mut lists = rest.values().filter_map(|value| {
        value.as_array().filter(|list| list.first().is_some_and(Value::is_object))
    });
    // A user's own lists, such as their memberships, hold no address.
    let is_user = |list: &[Value]| {
        rest.values().any(|value| value.is_string() && has_address(value))
            || (!list.iter().any(has_address) && rest.values().any(has_address))
    };
    match (lists.next(), lists.next()) {
        (Some(list), None) if !is_user(list) => {
            list.iter().try_for_each(|entry| entries.push(entry.clone()))?
        }
        _ => entries.push(rest.into())?,
    }
    Ok(Map::new())
}

fn has_address(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.values().any(has_address),
        _ => value.as_str().is_some_and(|text| text.contains('@')),
    }
}

fn is_wrapper(object: &Map<String, Value>) -> bool {
    object.get("realm").is_some_and(Value::is_string)
        || object.iter().any(|(name, value)| is_list(name) && (value.is_array() || value.is_null()))
}

fn is_list(name: &str) -> bool {
    LISTS.iter().any(|list| list.eq_ignore_ascii_case(name))
}

/// Whether an object on the first line has more after it.
fn is_lines(start: &str) -> bool {
    let mut lines = start.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.next().is_some_and(|line| line.starts_with('{') && line.ends_with('}'))
        && lines.next().is_some_and(|line| !line.starts_with([',', '}']))
}

struct Entries<'a> {
    sink: Sink<'a>,
    meter: Meter,
    count: u64,
    /// The sink's, which cannot pass through the parser.
    fault: Option<Error>,
}

impl Entries<'_> {
    fn read_lines(&mut self, text: Text) -> Result<()> {
        for (line, number) in BufReader::new(text).lines().zip(1..) {
            let line = line.map_err(damaged)?;
            self.meter.reset();
            let line = line.trim().trim_start_matches('\u{feff}');
            if !line.is_empty() {
                let entry = serde_json::from_str(line)
                    .map_err(|cause| refusal(format!("bad JSON at column {}", cause.column())));
                (self.sink)(number, entry.and_then(fields))?;
            }
        }
        Ok(())
    }

    fn push(&mut self, entry: Value) -> Result<()> {
        self.meter.reset();
        self.count += 1;
        (self.sink)(self.count, fields(entry))
    }
}

fn fields(entry: Value) -> Result<Fields> {
    match entry {
        Value::Object(fields) => Ok(fields.into_iter().collect()),
        _ => Err(refusal("it is not a JSON object")),
    }
}

/// The list, which leaves null, or an object with the list somewhere in it.
struct Holder<'a, 'b>(&'a mut Entries<'b>);

impl<'de> DeserializeSeed<'de> for Holder<'_, '_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// Keeps a value that only has a list's name.
macro_rules! keep {
    ($($visit:ident($type:ty)),*) => {$(
        fn $visit<E: de::Error>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Holder<'_, '_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of users")
    }

    keep!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        while let Some(entry) = list.next_element()? {
            if let Err(fault) = self.0.push(entry) {
                self.0.fault = Some(fault);
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(Value::Null)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        let mut rest = Map::new();
        while let Some(name) = object.next_key::<String>()? {
            let value = match is_list(&name) {
                true => object.next_value_seed(Holder(self.0))?,
                false => object.next_value()?,
            };
            rest.insert(name, value);
        }
        Ok(rest.into())
    }
}
