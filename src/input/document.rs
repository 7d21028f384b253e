//! A TOML or JSON file as one value, which remembers the line of each field.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::Path;

use anyhow::anyhow;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::read_text_file;
use crate::error::{Error, join_path};

/// Each field's path repeats the names above it, so a long name would multiply.
const MAX_PATH_BYTES: usize = 128;

pub struct Document {
    pub value: Value,
    name: String,
    text: String,
    /// The byte at which each field starts, by its path.
    offsets: HashMap<String, usize>,
}

impl Document {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Self::parse(&path.display().to_string(), &read_text_file(path)?)
    }

    /// It is JSON if its name says so, or if it starts with a brace, which no TOML file does.
    pub fn parse(name: &str, text: &str) -> anyhow::Result<Self> {
        let mut document = Self {
            value: Value::Null,
            name: name.to_owned(),
            text: text.to_owned(),
            offsets: HashMap::new(),
        };
        document.value = if name.ends_with(".json") || text.trim_start().starts_with('{') {
            let value = serde_json::from_str(text).map_err(|error| {
                let message = error.to_string();
                let cause = message.split(" at line ").next().unwrap_or_default();
                anyhow!("{name}, line {}: not valid JSON: {cause}", error.line())
            })?;
            document.index_json(text, "", serde_json::from_str(text)?)?;
            value
        } else {
            // The parser's full message would quote the line, which may hold a secret.
            let table = DeTable::parse(text).map_err(|error| {
                let offset = error.span().map_or(0, |span| span.start);
                document.fault_at(offset, format_args!("not valid TOML: {}", error.message()))
            })?;
            document.convert_table("", table.get_ref())?
        };
        Ok(document)
    }

    /// Adds the file's name, and the line of the field or else of its nearest parent.
    pub fn locate(&self, error: Error) -> anyhow::Error {
        let Some(mut path) = error.field().map(shortened) else { return error.into() };
        loop {
            if let Some(&offset) = self.offsets.get(path) {
                return self.fault_at(offset, &error);
            }
            match path.rfind(['.', '[']) {
                Some(end) => path = &path[..end],
                None => return anyhow!("{}: {error}", self.name),
            }
        }
    }

    fn fault_at(&self, offset: usize, cause: impl fmt::Display) -> anyhow::Error {
        let line = 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        anyhow!("{}, line {line}: {cause}", self.name)
    }

    fn convert_table(&mut self, path: &str, table: &DeTable<'_>) -> anyhow::Result<Value> {
        table
            .iter()
            .map(|(key, value)| {
                let key = key.get_ref().as_ref();
                Ok((key, self.convert_toml(&join_path(path, key), value)?))
            })
            .collect()
    }

    fn convert_toml(&mut self, path: &str, value: &Spanned<DeValue<'_>>) -> anyhow::Result<Value> {
        let (path, offset) = (shortened(path), value.span().start);
        self.offsets.entry(path.to_owned()).or_insert(offset);
        let number = match value.get_ref() {
            DeValue::String(text) => return Ok(text.as_ref().into()),
            DeValue::Boolean(flag) => return Ok((*flag).into()),
            DeValue::Datetime(moment) => return Ok(moment.to_string().into()),
            DeValue::Table(table) => return self.convert_table(path, table),
            DeValue::Array(items) => {
                let items = items.iter().enumerate();
                return items
                    .map(|(index, item)| self.convert_toml(&format!("{path}[{index}]"), item))
                    .collect();
            }
            DeValue::Integer(number) => {
                i64::from_str_radix(number.as_str(), number.radix()).ok().map(Into::into)
            }
            DeValue::Float(number) => {
                number.as_str().parse().ok().and_then(serde_json::Number::from_f64)
            }
        };
        number.map(Value::Number).ok_or_else(|| {
            self.fault_at(offset, format_args!("{path}: the number is out of range"))
        })
    }

    /// `raw` borrows from `text`, so its address tells where in the file it stands.
    fn index_json(&mut self, text: &str, path: &str, raw: &RawValue) -> anyhow::Result<()> {
        let offset_of = |raw: &RawValue| raw.get().as_ptr().addr() - text.as_ptr().addr();
        let path = shortened(path);
        self.offsets.entry(path.to_owned()).or_insert(offset_of(raw));
        if raw.get().starts_with('{') {
            let mut keys = HashSet::new();
            for (key, value) in serde_json::from_str::<Entries<'_>>(raw.get())?.0 {
                let path = join_path(path, &key);
                if !keys.insert(key) {
                    let fault = format!("{}: is given twice", shortened(&path));
                    return Err(self.fault_at(offset_of(value), fault));
                }
                self.index_json(text, &path, value)?;
            }
        } else if raw.get().starts_with('[') {
            for (index, item) in
                serde_json::from_str::<Vec<&RawValue>>(raw.get())?.into_iter().enumerate()
            {
                self.index_json(text, &format!("{path}[{index}]"), item)?;
            }
        }
        Ok(())
    }
}

fn shortened(path: &str) -> &str {
    &path[..path.floor_char_boundary(MAX_PATH_BYTES)]
}

/// The members of a JSON object, repeated keys included, which a map would drop silently.
#[derive(Default)]
struct Entries<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Entries<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Entries<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::{Document, MAX_PATH_BYTES};
    use crate::error::Error;

    #[test]
    fn a_long_name_is_not_repeated_for_each_field_below_it() {
        let (name, items) = ("é".repeat(1000), "1,".repeat(1000));
        for text in [format!("\n'{name}' = [{items}1]"), format!("{{\n\"{name}\": [{items}1]}}")] {
            let document = Document::parse("file", &text).unwrap();
            assert!(document.offsets.keys().map(String::len).sum::<usize>() <= MAX_PATH_BYTES);
            let fault = document.locate(Error::invalid(format!("{name}[7]"), "is wrong"));
            assert!(fault.to_string().starts_with("file, line 2: "));
        }
    }
}
