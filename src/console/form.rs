//! A form of the console as the JSON document that it stands for.
//!
//! A field's name is a path, in which numbers make lists, and after a colon a kind: `level:number`,
//! `memberships.0.roles:list`. An empty field is null. A name that starts with `_` is the form's own.

use std::collections::BTreeMap;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use serde_json::{Map, Value, json};

use crate::app::App;
use crate::branding::images;
use crate::calendar::Calendar;
use crate::clock::{Span, Timestamp};
use crate::error::{Error, Result, Within};
use crate::input;
use crate::secret::Secret;
use crate::web::{self, Browser, Page, multipart};

/// Room for a directory file.
const MAX_BYTES: usize = 9 * 1024 * 1024;
/// Room for a grid of all permissions, each with its reach.
const MAX_FIELDS: usize = 20_000;
const MAX_ROWS: usize = 10_000;
const MAX_DEPTH: usize = 6;

/// The values of each name, in the order in which the names first came.
pub struct Form(Vec<(String, Vec<Bytes>)>);

impl FromRequest<App> for Form {
    type Rejection = Page;

    async fn from_request(request: Request, app: &App) -> Result<Self, Page> {
        let (mut parts, body) = request.into_parts();
        let browser = Browser::from_request_parts(&mut parts, app).await?;
        let body = web::read_body(body, MAX_BYTES).await?;
        Self::parse(&browser, multipart::boundary(&parts.headers), body).await
    }
}

impl FromIterator<(String, Bytes)> for Form {
    fn from_iter<I: IntoIterator<Item = (String, Bytes)>>(pairs: I) -> Self {
        let (mut places, mut fields) = (BTreeMap::new(), Vec::<(String, Vec<Bytes>)>::new());
        for (name, value) in pairs {
            let place = *places.entry(name.clone()).or_insert(fields.len());
            fields.resize_with(fields.len().max(place + 1), || (name.clone(), Vec::new()));
            fields[place].1.push(value);
        }
        Self(fields)
    }
}

impl Form {
    pub async fn parse(
        browser: &Browser,
        boundary: Option<String>,
        body: Bytes,
    ) -> Result<Self, Page> {
        let pairs: Vec<(String, Bytes)> = match boundary {
            Some(boundary) => {
                let parts = multipart::parts(body, boundary, MAX_FIELDS).await?;
                parts.into_iter().map(|part| (part.name, part.content)).collect()
            }
            None => form_urlencoded::parse(&body)
                .into_owned()
                .map(|(name, value)| (name, value.into()))
                .take(MAX_FIELDS + 1)
                .collect(),
        };
        input::check_count("the form", pairs.len(), MAX_FIELDS)?;
        let form = Self::from_iter(pairs);
        browser.check_form(&Secret::new(form.text("csrf"))).map(|()| form)
    }

    /// The last value of that name.
    pub fn text(&self, name: &str) -> String {
        self.texts(name).pop().unwrap_or_default()
    }

    /// The values of that name that are not empty.
    pub fn texts(&self, name: &str) -> Vec<String> {
        self.0
            .iter()
            .filter(|(own, _)| own == name)
            .flat_map(|(_, values)| filled(values))
            .collect()
    }

    /// Each name that starts with `prefix`, without it, and its last value.
    pub fn under<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, String)> {
        self.0.iter().filter_map(move |(name, values)| {
            Some((name.strip_prefix(prefix)?, filled(values).pop()?))
        })
    }

    /// What was typed, by path, for the form that is shown again. Never a secret or an image.
    pub fn typed(&self) -> BTreeMap<&str, Vec<String>> {
        let fields = self.0.iter().filter_map(|(name, values)| {
            match name.split_once(':').unwrap_or((name, "")) {
                (_, "image" | "secret" | "json" | "forget" | "remove") => None,
                (path, "file") => Some((
                    path,
                    vec![
                        input::decode_text(values.last().filter(|content| !content.is_empty())?)
                            .ok()?,
                    ],
                )),
                (path, _) => Some((
                    path,
                    values
                        .iter()
                        .map(|value| String::from_utf8_lossy(value).into_owned())
                        .collect(),
                )),
            }
        });
        fields.collect()
    }

    pub fn document(&self, calendar: &Calendar) -> Result<Value> {
        let mut document = json!({});
        for (name, values) in
            self.0.iter().filter(|(name, _)| name != "csrf" && !name.starts_with('_'))
        {
            let (path, kind) = name.split_once(':').unwrap_or((name, ""));
            if let Some(value) = read(kind, values, calendar).within(path)? {
                let slot = slot(&mut document, path)?;
                match (slot.as_object_mut(), value) {
                    (Some(fields), Value::Object(more)) => fields.extend(more),
                    (_, value) => *slot = value,
                }
            }
        }
        tidy_rows(&mut document);
        Ok(document)
    }
}

fn filled(values: &[Bytes]) -> Vec<String> {
    let texts =
        values.iter().map(|value| String::from_utf8_lossy(value).trim().replace("\r\n", "\n"));
    texts.filter(|text| !text.is_empty()).collect()
}

/// None leaves the field out.
fn read(kind: &str, values: &[Bytes], calendar: &Calendar) -> Result<Option<Value>> {
    let (texts, upload) = (|| filled(values), values.last().filter(|content| !content.is_empty()));
    let last = || {
        String::from_utf8_lossy(values.last().map_or(&[], |value| value))
            .trim()
            .replace("\r\n", "\n")
    };
    let split = |separators: &[char]| {
        let text = last();
        text.split(separators)
            .map(str::trim)
            .filter(|part| !part.is_empty())
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let number = |text: &String| {
        text.parse::<i64>().map_err(|_| Error::invalid("", "must be a whole number"))
    };
    Ok(Some(match kind {
        "image" => return Ok(upload.map(|content| images::data_uri(content).into())),
        "file" => {
            let text = upload.map(|content| input::decode_text(content)).transpose();
            return Ok(text
                .map_err(|fault| Error::invalid("", fault.to_string()))?
                .map(Value::from));
        }
        "secret" => return Ok(texts().pop().map(Value::from)),
        "remove" => return Ok(texts().pop().map(|_| Value::Null)),
        "flag" => (!texts().is_empty()).into(),
        "list" => texts().into(),
        "list_or_null" => json!(Some(texts()).filter(|chosen| !chosen.is_empty())),
        "numbers" => texts().iter().map(number).collect::<Result<_>>()?,
        "lines" => split(&['\n']).into(),
        "words" => split(&['\n', ',', ';', ' ']).into(),
        "forget" => {
            texts().into_iter().map(|name| (name, Value::Null)).collect::<Map<_, _>>().into()
        }
        "pairs" => {
            split(&['\n']).iter().map(|line| pair(line)).collect::<Result<Map<_, _>>>()?.into()
        }
        _ if last().is_empty() => Value::Null,
        "number" => number(&last())?.into(),
        "json" | "choice" => {
            serde_json::from_str(&last()).map_err(|fault| Error::invalid("", fault.to_string()))?
        }
        "last_day" => json!(end_of_day(&texts(), calendar)?),
        // Its lines keep their numbers, for a refusal to name.
        "source" => String::from_utf8_lossy(values.last().map_or(&[], |value| value)).into(),
        _ => last().into(),
    }))
}

fn pair(line: &str) -> Result<(String, Value)> {
    let (name, value) = line
        .split_once('=')
        .ok_or_else(|| Error::invalid("", "each line must be written as name = value"))?;
    Ok((name.trim().to_owned(), value.trim().into()))
}

/// The stored time comes before the day, and stays unless another day is chosen.
fn end_of_day(texts: &[String], calendar: &Calendar) -> Result<Timestamp> {
    let day = texts.last().map_or("", String::as_str);
    let stored =
        texts.first().and_then(|text| input::parse::<Timestamp>(&text.as_str().into()).ok());
    let stored = stored.filter(|&end| calendar.iso_date(end - Span::seconds(1)) == day);
    stored
        .or(calendar.start_of_day(day, 1))
        .ok_or_else(|| Error::invalid("", "must be a date, written as YYYY-MM-DD"))
}

fn slot<'a>(document: &'a mut Value, path: &str) -> Result<&'a mut Value> {
    let unknown = || Error::invalid(path, "is not a known field");
    input::check_count(path, path.split('.').count(), MAX_DEPTH)?;
    path.split('.').try_fold(document, |parent, step| {
        let row = step.parse::<usize>().ok().filter(|&row| row < MAX_ROWS);
        if parent.is_null() {
            *parent = if row.is_some() { json!([]) } else { json!({}) };
        }
        match (parent, row) {
            // Rows come in order, so that a name cannot make a list longer than the form.
            (Value::Array(rows), Some(row)) if row <= rows.len() => {
                rows.resize(rows.len().max(row + 1), Value::Null);
                Ok(&mut rows[row])
            }
            (Value::Object(fields), None) => Ok(fields.entry(step).or_insert(Value::Null)),
            _ => Err(unknown()),
        }
    })
}

/// Drops the rows that were left blank, and the nulls of the others: a list is never merged.
fn tidy_rows(document: &mut Value) {
    for rows in document
        .as_object_mut()
        .into_iter()
        .flat_map(Map::values_mut)
        .filter_map(Value::as_array_mut)
    {
        rows.retain_mut(|row| {
            let Some(fields) = row.as_object_mut() else { return true };
            fields.retain(|_, value| !value.is_null());
            fields.values().any(|value| *value != json!([]) && *value != false)
        });
    }
}
