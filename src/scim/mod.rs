//! SCIM 2.0 (RFC 7643 and 7644): a tenant's members as users, and its teams as groups.
//!
//! This module only translates. What a feed may do is for `directory::feed` and
//! `directory::teaming` to say.

mod call;
mod discovery;
mod fault;
pub mod filter;
mod groups;
mod mapping;
pub mod patch;
mod people;
pub mod schema;
mod search;
mod store;
pub mod values;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use axum::{Json, Router};
use serde_json::Value;

use self::call::Call;
use self::fault::{Answer, Fault};
use self::patch::Operation;
use self::schema::Kind;
use self::search::{Search, Selection};
use crate::app::App;
use crate::web::{self, Params};

/// A tenant's base URL is this, a slash and its id.
const BASE: &str = "/scim/v2";
const MEDIA_TYPE: &str = "application/scim+json";
/// Room for the whole list of a group's 25,000 members. A larger one is changed by PATCH.
const MAX_BODY_BYTES: usize = 3 * 1024 * 1024;

/// What a PUT or a PATCH asks for.
enum Revision {
    Whole(Value),
    Operations(Vec<Operation>),
}

pub fn routes() -> Router<App> {
    Router::new().route(&format!("{BASE}/{{*route}}"), any(answer))
}

/// Routes by itself, since feeds differ in letter case and in where they put a slash.
async fn answer(
    State(app): State<App>,
    route: Result<Path<String>, PathRejection>,
    request: Request,
) -> Answer<Response> {
    let Path(route) = route.map_err(|_| no_such_route())?;
    let steps: Vec<&str> = route.split('/').filter(|step| !step.is_empty()).collect();
    let [tenant, collection, id, extra] = [0, 1, 2, 3].map(|index| steps.get(index).copied());
    let (mut parts, body) = request.into_parts();
    let call = Call::authenticate(&app, &mut parts, tenant.unwrap_or_default()).await?;
    if extra.is_some() {
        return Err(no_such_route());
    }
    let query = Params::parse(parts.uri.query().unwrap_or_default().as_bytes());
    let (method, collection) =
        (parts.method.as_str(), collection.unwrap_or_default().to_lowercase());
    let body = match method {
        "POST" | "PUT" | "PATCH" => web::read_body(body, MAX_BODY_BYTES).await?,
        _ => Default::default(),
    };
    let kinds: &[Kind] = match (collection.as_str(), id) {
        ("users", _) => &[Kind::User],
        ("groups", _) => &[Kind::Group],
        ("" | ".search", None) => &Kind::ALL,
        ("bulk" | "me", _) => {
            return Err(Fault::new(StatusCode::NOT_IMPLEMENTED, "there is no /Bulk and no /Me"));
        }
        _ => {
            let found = discovery::document(&call, &collection, id).ok_or_else(no_such_route)?;
            return if method == "GET" { Ok(reply(found)) } else { Err(wrong_method()) };
        }
    };
    let search = match (method, id.or(Some(collection.as_str()).filter(|&name| name == ".search")))
    {
        ("GET", None) => Search::of_query(&query)?,
        ("POST", Some(".search")) => Search::of_body(&values::object(&body)?)?,
        _ => {
            let &[kind] = kinds else { return Err(wrong_method()) };
            let selection = Selection::of_query(&query);
            return Box::pin(resource(&call, (method, kind, id), &body, &selection)).await;
        }
    };
    Box::pin(search.run(&call, kinds)).await.map(reply)
}

async fn resource(
    call: &Call,
    (method, kind, id): (&str, Kind, Option<&str>),
    body: &[u8],
    selection: &Selection,
) -> Answer<Response> {
    let document = match (method, id) {
        ("GET", Some(id)) => match kind {
            Kind::User => people::get(call, id).await?,
            Kind::Group => groups::get(call, id, selection).await?,
        },
        ("POST", None) => {
            let sent = values::resource(kind, &values::object(body)?)?;
            let made = match kind {
                Kind::User => Box::pin(people::create(call, sent)).await?,
                Kind::Group => Box::pin(groups::create(call, sent)).await?,
            };
            let location = call.location(kind, made["id"].as_str().unwrap_or_default());
            let made = reply(selection.apply(kind, made));
            return Ok((StatusCode::CREATED, [(LOCATION, location)], made).into_response());
        }
        ("PUT" | "PATCH", Some(id)) => {
            let message = values::object(body)?;
            let revision = match method {
                "PUT" => values::resource(kind, &message).map(Revision::Whole),
                _ => patch::parse(kind, &message).map(Revision::Operations),
            };
            if kind == Kind::User {
                Box::pin(people::revise(call, id, revision, patch::deactivates(&message))).await?
            } else {
                Box::pin(groups::revise(call, id, &revision?)).await?;
                // Entra expects no body, and a large group is costly to send after each new member.
                if method == "PATCH" && !selection.names_attributes() {
                    return Ok(StatusCode::NO_CONTENT.into_response());
                }
                groups::get(call, id, selection).await?
            }
        }
        ("DELETE", Some(id)) => {
            match kind {
                Kind::User => Box::pin(people::delete(call, id)).await?,
                Kind::Group => Box::pin(groups::delete(call, id)).await?,
            }
            return Ok(StatusCode::NO_CONTENT.into_response());
        }
        _ => return Err(wrong_method()),
    };
    Ok(reply(selection.apply(kind, document)))
}

impl Revision {
    fn applied_to(&self, current: &Value) -> Answer<Value> {
        match self {
            Self::Whole(document) => Ok(document.clone()),
            Self::Operations(operations) => patch::apply(operations, current.clone()),
        }
    }
}

fn reply(document: Value) -> Response {
    ([(CONTENT_TYPE, MEDIA_TYPE)], Json(document)).into_response()
}

fn no_such_route() -> Fault {
    Fault::new(StatusCode::NOT_FOUND, "there is no such route; /ResourceTypes lists them")
}

fn wrong_method() -> Fault {
    Fault::new(StatusCode::METHOD_NOT_ALLOWED, "this route does not take this method")
}
