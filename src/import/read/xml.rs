//! XML with an element for each user, whose fields are its attributes and children.
//!
//! No entity but XML's own five is resolved, so a file can neither fetch nor multiply anything.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use serde_json::{Map, Value};

use super::text::Text;
use super::{Fields, Sink, names_a_login};
use crate::error::{Error, Result};
use crate::import::report::quoted;
use crate::import::{Options, refusal};

const MAX_DEPTH: usize = 32;

struct Element {
    name: String,
    fields: Fields,
    text: String,
}

pub fn read(text: Text, options: &Options, sink: Sink<'_>) -> Result<()> {
    let ((depth, name), meter) = (find_entry(text.start(), options), text.meter());
    let mut count = 0;
    walk(BufReader::new(text), |found_at, element| {
        let other = name.as_ref().filter(|name| **name != element.name);
        if found_at != depth || (other.is_some() && !element.has_address(options)) {
            return Ok(found_at > depth);
        }
        meter.reset();
        count += 1;
        if let Some(usual) = other {
            let fault = format!(
                "it has an address, but is a {} and no {}",
                quoted(&element.name),
                quoted(usual)
            );
            return sink(count, Err(refusal(fault))).map(|()| false);
        }
        sink(count, Ok(std::mem::take(&mut element.fields))).map(|()| false)
    })
}

/// Of the kinds of element with an address in them, the most frequent, and then the outermost. So
/// it is neither a user's contact details nor their department. Or else any child of the root.
fn find_entry(start: &str, options: &Options) -> (usize, Option<String>) {
    let mut counts = BTreeMap::<(usize, String), usize>::new();
    // The start of a file is no whole document. Its faults show when all of it is read.
    let _ = walk(start.as_bytes(), |depth, element| {
        if element.fields.iter().any(|(_, value)| value.is_string()) && element.has_address(options)
        {
            *counts.entry((depth, element.name.clone())).or_default() += 1;
        }
        Ok(true)
    });
    // The last user of that start may be cut off after their contact details.
    let most = counts.values().copied().max().unwrap_or_default();
    let frequent = counts.into_iter().filter(|(_, count)| *count >= most - usize::from(most > 100));
    let best = frequent.map(|(kind, _)| kind).min_by_key(|(depth, _)| (*depth == 0, *depth));
    best.map_or((1, None), |(depth, name)| (depth, Some(name)))
}

fn holds_address(name: &str, value: &Value, options: &Options) -> bool {
    match value {
        Value::Object(fields) => {
            fields.iter().any(|(name, value)| holds_address(name, value, options))
        }
        Value::Array(values) => values.iter().any(|value| holds_address(name, value, options)),
        _ => names_a_login(name, options),
    }
}

/// Calls `closed` with each element and its depth, and keeps it in its parent if that says so.
fn walk(
    text: impl BufRead,
    mut closed: impl FnMut(usize, &mut Element) -> Result<bool>,
) -> Result<()> {
    let (mut reader, mut buffer, mut open) = (Reader::from_reader(text), Vec::new(), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer);
        let text = match event
            .map_err(|cause| bad(format!("{cause}, at byte {}", reader.error_position())))?
        {
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return Err(bad(format!("it is nested deeper than the limit of {MAX_DEPTH}")));
            }
            Event::Start(tag) => {
                open.push(Element::new(&tag)?);
                continue;
            }
            Event::End(_) => {
                if let Some(mut element) = open.pop()
                    && closed(open.len(), &mut element)?
                    && let Some(parent) = open.last_mut()
                {
                    parent.adopt(element);
                }
                continue;
            }
            Event::Text(text) => text.xml10_content().into_owned(),
            Event::CData(text) => text.xml10_content().into_owned(),
            Event::GeneralRef(name) => match name.resolve_char_ref().map_err(bad)? {
                Some(character) => character.into(),
                None => resolve_xml_entity(&name)
                    .ok_or_else(|| bad(format!("the entity {} is not XML's own", quoted(&name))))?
                    .into(),
            },
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => return Err(bad("it ends before its elements are closed")),
            _ => continue,
        };
        if let Some(element) = open.last_mut() {
            element.text += &text;
        }
    }
}

impl Element {
    fn new(tag: &BytesStart<'_>) -> Result<Self> {
        let mut fields = Fields::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(bad)?;
            if !attribute.key.0.starts_with("xml") && !attribute.key.0.starts_with("xsi:") {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(bad)?;
                fields.push((attribute.key.local_name().as_ref().to_owned(), (*value).into()));
            }
        }
        Ok(Self { name: tag.local_name().as_ref().to_owned(), fields, text: String::new() })
    }

    fn has_address(&self, options: &Options) -> bool {
        self.fields.iter().any(|(name, value)| holds_address(name, value, options))
    }

    fn adopt(&mut self, Element { mut name, mut fields, text }: Element) {
        // As database dumps have it: <field name="email">.
        if ["field", "column"].contains(&name.as_str())
            && let Some(index) = fields.iter().position(|(name, _)| name == "name")
        {
            name = fields.remove(index).1.as_str().unwrap_or_default().to_owned();
        }
        let value = match fields.is_empty() || !text.trim().is_empty() {
            true => text.into(),
            false => fields.into_iter().collect::<Map<_, _>>().into(),
        };
        // Only the last few are looked at, which bounds the work for an element with very many.
        match self.fields.iter_mut().rev().take(64).find(|(known, _)| *known == name) {
            Some((_, Value::Array(values))) => values.push(value),
            Some((_, first)) => *first = Value::Array(vec![first.take(), value]),
            None => self.fields.push((name, value)),
        }
    }
}

fn bad(cause: impl std::fmt::Display) -> Error {
    refusal(format!("bad XML: {cause}"))
}
