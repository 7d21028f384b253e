//! What requests to the API carry: a JSON object, or the parameters of a list.

use axum::Json;
use axum::body::HttpBody;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE, LOCATION};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::IntoParams;
use utoipa::openapi::path::{Parameter, ParameterIn};

use super::{BASE, Problem};
use crate::app::App;
use crate::error::{Error, Result};
use crate::input;
use crate::paging::PageRequest;
use crate::web::{self, Params};

/// Room for a branding with three images.
const MAX_BODY_BYTES: usize = 3 * 1024 * 1024;

/// A JSON object, whatever the `Content-Type` says. No cookie opens the API, so no form can forge one.
pub struct Body(pub Value);

impl FromRequest<App> for Body {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &App) -> Result<Self, Problem> {
        Self::read(request, MAX_BODY_BYTES).await
    }
}

impl Body {
    /// No body at all counts as an empty object, for a route whose fields are all optional.
    pub async fn read_optional(request: Request) -> Result<Self, Problem> {
        match request.body().size_hint().exact() {
            Some(0) => Ok(Self(json!({}))),
            _ => Self::read(request, MAX_BODY_BYTES).await,
        }
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        input::parse(&self.0)
    }

    pub async fn read(request: Request, limit: usize) -> Result<Self, Problem> {
        let bytes = web::read_body(request.into_body(), limit).await?;
        let value: Value =
            serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
                .map_err(|cause| {
                    Problem::new(
                        StatusCode::BAD_REQUEST,
                        format!("the body is not valid JSON: {cause}"),
                    )
                })?;
        if !value.is_object() {
            return Err(Problem::new(StatusCode::BAD_REQUEST, "the body must be a JSON object"));
        }
        Ok(Self(value))
    }

    /// Fills in a field that the path gives. The body may repeat it, but not differ.
    pub fn with_field(self, field: &str, value: &str) -> Result<Value> {
        let Self(mut document) = self;
        if document.get(field).is_some_and(|given| given != value) {
            return Err(Error::invalid(
                field,
                "differs from the one in the path, and cannot change",
            ));
        }
        document[field] = value.into();
        Ok(document)
    }
}

/// `limit`, `cursor` and `q`.
pub struct Paging(pub PageRequest);

impl FromRequestParts<App> for Paging {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let Ok(query) = Params::from_request_parts(parts, app).await;
        Ok(Self(PageRequest::new(query.get("limit"), query.get("cursor"), query.get("q"))?))
    }
}

impl IntoParams for Paging {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        #[derive(IntoParams)]
        #[into_params(parameter_in = Query)]
        #[expect(dead_code, reason = "only describes the parameters")]
        struct Described {
            /// Items to a page.
            #[param(minimum = 1, maximum = 500, default = 50)]
            limit: Option<u32>,
            /// The `next` of the page before.
            cursor: Option<String>,
            /// Text to search for.
            q: Option<String>,
        }
        Described::into_params(|| None)
    }
}

pub fn created(app: &App, collection: &str, id: &str, item: impl Serialize) -> Response {
    let location = app.issuer.url(&format!("{BASE}/{collection}/{id}"));
    (StatusCode::CREATED, [(LOCATION, location)], Json(item)).into_response()
}

/// Parameters of the query. Unknown ones are ignored, and empty ones count as absent.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let Ok(query) = Params::from_request_parts(parts, app).await;
        let encoded = query.encode();
        let fields =
            serde_urlencoded::Deserializer::new(form_urlencoded::parse(encoded.as_bytes()));
        let parsed = serde_path_to_error::deserialize(fields).map_err(|error| {
            let message = error.inner().to_string().replacen("unknown variant", "unknown value", 1);
            Error::invalid(error.path().to_string().trim_start_matches('.'), message)
        });
        Ok(Self(parsed?))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Scope {
    /// Only this tenant's. For a delegated admin it is always their own.
    pub tenant: Option<String>,
}

pub fn download(name: &str, media_type: &str, content: Vec<u8>) -> Response {
    let disposition = format!(r#"attachment; filename="{name}""#);
    ([(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, &disposition)], content).into_response()
}
