//! Lists of resources, and which of their attributes an answer holds (RFC 7644 §3.4.2, §3.4.3, §3.9).

use std::ops::Range;

use serde_json::{Map, Value, json};

use super::call::Call;
use super::fault::{Answer, Fault};
use super::filter::Filter;
use super::schema::{Attribute, ENTERPRISE, Kind, Steps};
use super::values::{self, elements, field};
use super::{groups, people};
use crate::web::Params;

const DEFAULT_RESULTS: usize = 100;
pub const MAX_RESULTS: usize = 500;
/// Far more than the schemas have.
const MAX_NAMES: usize = 200;

pub struct Search {
    filter: Option<String>,
    /// Counted from 0.
    window: Range<usize>,
    selection: Selection,
}

/// How many resources pass a filter, and those of them within a window.
pub struct Found {
    pub total: usize,
    pub documents: Vec<Value>,
}

impl Search {
    pub fn of_query(query: &Params) -> Answer<Self> {
        Self::of_body(&message_of(query))
    }

    pub fn of_body(message: &Value) -> Answer<Self> {
        let number = |name: &str, default: usize| -> Answer<usize> {
            let given = field(message, name);
            let number = given.as_i64().or_else(|| given.as_str()?.parse().ok());
            match number {
                None if given.is_null() => Ok(default),
                None => Err(Fault::bad("invalidValue", format!("{name}: must be a whole number"))),
                Some(number) => Ok(number.clamp(0, i32::MAX.into()) as usize),
            }
        };
        let start = number("startIndex", 1)?.saturating_sub(1);
        let window = start..start + number("count", DEFAULT_RESULTS)?.min(MAX_RESULTS);
        let filter = match field(message, "filter") {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            _ => return Err(Fault::bad("invalidFilter", "the filter must be text")),
        };
        Ok(Self { filter, window, selection: Selection::of_body(message) })
    }

    /// Over several kinds, a filter leaves out the kind that lacks its attributes.
    pub async fn run(&self, call: &Call, kinds: &[Kind]) -> Answer<Value> {
        let (mut total, mut documents, mut faults) = (0, Vec::new(), Vec::new());
        for &kind in kinds {
            let filter =
                match self.filter.as_deref().map(|text| Filter::parse(kind, text)).transpose() {
                    Ok(filter) => filter,
                    Err(fault) => {
                        faults.push(fault);
                        continue;
                    }
                };
            let window =
                self.window.start.saturating_sub(total)..self.window.end.saturating_sub(total);
            let found = match kind {
                Kind::User => people::search(call, filter.as_ref(), window).await?,
                Kind::Group => {
                    groups::search(call, filter.as_ref(), window, &self.selection).await?
                }
            };
            total += found.total;
            documents
                .extend(found.documents.into_iter().map(|one| self.selection.apply(kind, one)));
        }
        match faults.len() == kinds.len() {
            true => Err(faults.remove(0)),
            false => Ok(list_response(total, self.window.start, documents)),
        }
    }
}

pub fn list_response(total: usize, start: usize, documents: Vec<Value>) -> Value {
    json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:ListResponse"],
        "totalResults": total,
        "startIndex": start + 1,
        "itemsPerPage": documents.len(),
        "Resources": documents,
    })
}

fn message_of(query: &Params) -> Value {
    query.pairs().map(|(name, value)| (name.to_owned(), value.into())).collect::<Map<_, _>>().into()
}

/// `attributes` and `excludedAttributes`. A name that no attribute has selects nothing.
pub struct Selection {
    only: Vec<String>,
    without: Vec<String>,
}

impl Selection {
    pub fn of_query(query: &Params) -> Self {
        Self::of_body(&message_of(query))
    }

    fn of_body(message: &Value) -> Self {
        let [only, without] = ["attributes", "excludedAttributes"].map(|name| {
            let given = field(message, name);
            let texts = elements(given).iter().chain([given]).filter_map(Value::as_str);
            let names = texts.flat_map(|text| text.split(',')).take(MAX_NAMES);
            names.map(|name| name.trim().to_owned()).collect::<Vec<_>>()
        });
        Self { only, without }
    }

    pub fn names_attributes(&self) -> bool {
        !self.only.is_empty()
    }

    /// Whether any of that attribute is in the answer.
    pub fn includes(&self, kind: Kind, attribute: &Attribute) -> bool {
        (self.only.is_empty() || paths(kind, &self.only).iter().any(|steps| steps[0] == attribute))
            && !paths(kind, &self.without).iter().any(|steps| steps[..] == [attribute])
    }

    /// Also fills in `schemas`, which depends on what is left.
    pub fn apply(&self, kind: Kind, mut document: Value) -> Value {
        let id = document["id"].take();
        for (names, keeps) in [(&self.only, true), (&self.without, false)] {
            if !names.is_empty() {
                let paths = paths(kind, names);
                select(&mut document, &paths.iter().map(Vec::as_slice).collect::<Vec<_>>(), keeps);
            }
        }
        let mut document = values::pruned(document);
        let extension = document.get(ENTERPRISE).map(|_| ENTERPRISE);
        document["schemas"] = [kind.urn()].into_iter().chain(extension).collect();
        document["id"] = id;
        document
    }
}

fn paths(kind: Kind, names: &[String]) -> Vec<Steps> {
    names.iter().filter_map(|name| kind.resolve(name)).collect()
}

/// Keeps only what the paths name, or only what they do not.
fn select(value: &mut Value, paths: &[&[&Attribute]], keeps: bool) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| select(item, paths, keeps)),
        Value::Object(fields) => fields.retain(|name, inner| {
            let below: Vec<&[&Attribute]> = paths
                .iter()
                .filter(|steps| steps[0].name == name.as_str())
                .map(|steps| &steps[1..])
                .collect();
            if below.is_empty() || below.iter().any(|rest| rest.is_empty()) {
                return below.is_empty() != keeps;
            }
            select(inner, &below, keeps);
            true
        }),
        _ => {}
    }
}
