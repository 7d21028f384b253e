//! Answers with one of the [`super::screens`].

use std::collections::BTreeSet;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value, json};

use super::client::{Refusal, fill};
use super::context;
use super::operator::Operator;
use super::screens::{Needs, Screen};
use crate::directory::authority::Authority;
use crate::directory::presets;
use crate::error::{Error, Result};
use crate::web::{Page, Params, with_query};

/// A page looks up no more names than this.
const MAX_NAMES: usize = 60;

pub type Data = Map<String, Value>;

pub async fn answer(screen: &'static Screen, operator: Operator) -> Response {
    let shown = page(screen, &operator).await;
    shown.map(|page| page.with("news", operator.query.get("done"))).into_response()
}

pub async fn page(screen: &Screen, operator: &Operator) -> Result<Page, Page> {
    let authority = operator.authority().await?;
    let (template, data, refusal) = match gather(screen, operator, &authority).await {
        Ok(Some(data)) => (screen.template, data, None),
        Ok(None) => ("console/choose_tenant.html", Data::new(), None),
        Err(refusal) => ("console/refused.html", Data::new(), Some(refusal)),
    };
    let page = context::page(operator, &authority, template).await?.with("route", screen.route);
    let page = data.into_iter().fold(page, |page, (name, value)| page.with(&name, value));
    match refusal {
        Some(refusal) => Err(page
            .status(refusal.status)
            .with("status", refusal.status.as_u16())
            .with("reason", refusal)),
        None => Ok(if screen.has_previews { page.with_previews() } else { page }),
    }
}

/// None if the page is about one tenant, and none is chosen.
async fn gather(
    screen: &Screen,
    operator: &Operator,
    authority: &Authority<'_>,
) -> Result<Option<Data>, Refusal> {
    match screen.needs {
        Needs::AnyAdmin => {}
        Needs::InstanceAdmin => operator.admin.actor().require_instance_admin()?,
        Needs::Permission(name) => {
            authority.post().map_or(Ok(()), |post| post.require(name).map(drop))?
        }
        Needs::Throughout(name) => authority.require_throughout(name)?,
    }
    if operator.home().is_none() && screen.reads.iter().any(|(_, route)| route.contains("{home}")) {
        return Ok(None);
    }
    let mut data = Data::new();
    for (name, route) in screen.reads {
        let filled = fill(route, |name| value_of(operator, name));
        let read = match filled {
            Some(route) => {
                operator.api.call(&operator.admin, &format!("GET {route}"), &Value::Null).await
            }
            None => Ok(Value::Null),
        };
        let value = match (read, name.strip_suffix('?')) {
            (
                Err(Refusal { status: StatusCode::FORBIDDEN | StatusCode::NOT_FOUND, .. }),
                Some(_),
            ) => Value::Null,
            (read, _) => read?,
        };
        data.insert(name.trim_end_matches('?').to_owned(), value);
    }
    let names = names(operator, &data, screen.naming).await;
    data.insert("names".to_owned(), names.into());
    let filters: Vec<_> = operator
        .query
        .pairs()
        .filter(|(name, _)| !["cursor", "done", "lang"].contains(name))
        .collect();
    data.insert("filters".to_owned(), json!(with_query("", &filters).trim_start_matches('?')));
    for kind in ["role", "module"] {
        let Some(id) = data.get(kind).and_then(|item| item["id"].as_str()) else { continue };
        let of_preset = presets::declares(&mut operator.admin.reader(), kind, id).await?;
        data.insert("of_preset".to_owned(), of_preset.into());
    }
    (screen.view)(operator, &mut data)?;
    Ok(Some(data))
}

/// What stands for `{name}` in a route.
pub fn value_of(operator: &Operator, name: &str) -> String {
    match name {
        "scope" => operator.scope.clone().unwrap_or_default(),
        "home" => operator.home().unwrap_or_default().to_owned(),
        "query" => forwarded(operator, &operator.query),
        name => operator.param(name).to_owned(),
    }
}

/// The page's own query, with its days as the API's times.
fn forwarded(operator: &Operator, query: &Params) -> String {
    let calendar = operator.calendar();
    let pairs = query.pairs().filter(|(name, _)| *name != "tenant").map(|(name, value)| {
        let time = match name {
            "from" => calendar.start_of_day(value, 0),
            "to" => calendar.start_of_day(value, 1),
            _ => None,
        };
        (name, time.map_or_else(|| value.to_owned(), |time| time.to_string()))
    });
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// The email addresses of the users whose ids stand in the field `naming`, as far as the admin sees them.
async fn names(operator: &Operator, data: &Data, naming: &str) -> Data {
    fn collect<'a>(value: &'a Value, naming: &str, is_named: bool, ids: &mut BTreeSet<&'a str>) {
        match value {
            Value::String(id) if is_named => drop(ids.insert(id)),
            Value::Array(items) => {
                items.iter().for_each(|item| collect(item, naming, is_named, ids))
            }
            Value::Object(fields) => {
                fields.iter().for_each(|(name, field)| collect(field, naming, name == naming, ids))
            }
            _ => {}
        }
    }
    let (mut ids, mut names) = (BTreeSet::new(), Data::new());
    data.values()
        .filter(|_| !naming.is_empty())
        .for_each(|value| collect(value, naming, false, &mut ids));
    for id in ids.into_iter().take(MAX_NAMES) {
        let call = fill("GET /users/{id}", |_| id.to_owned()).unwrap_or_default();
        if let Ok(user) = operator.api.call(&operator.admin, &call, &Value::Null).await {
            names.insert(id.to_owned(), user["email"].clone());
        }
    }
    names
}

pub fn find(route: &str) -> Result<&'static Screen> {
    let found = super::screens().find(|screen| screen.route == route);
    found.ok_or_else(|| Error::Internal(format!("the console has no page {route}")))
}
