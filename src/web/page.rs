//! A page as a handler returns it: a template and its variables. [`super::as_pages`] renders it.

use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::{Map, Value};

use super::{BodyFault, RETRY_AFTER_OUTAGE, status_of};
use crate::captcha::Widget;
use crate::clock::Span;
use crate::config::CaptchaSettings;
use crate::error::Error;
use crate::ratelimit::Exceeded;
use crate::templates::Language;

/// Also the error type of every handler that answers with pages.
#[derive(Clone)]
pub struct Page {
    pub(super) template: &'static str,
    pub(super) variables: Map<String, Value>,
    pub(super) leads_to_client: bool,
    pub(super) has_previews: bool,
    pub(super) embedded: Box<Embedded>,
    pub(super) language: Option<Language>,
    pub(super) tenant: Option<String>,
    pub(super) captcha: Option<&'static Widget>,
    status: StatusCode,
    retry_after: Option<Span>,
}

/// The origins of an application's logo, and of logout frames.
#[derive(Clone, Default)]
pub(super) struct Embedded {
    pub image: Option<String>,
    pub frames: Vec<String>,
}

impl Page {
    pub fn new(template: &'static str) -> Self {
        Self {
            template,
            variables: Map::new(),
            leads_to_client: false,
            has_previews: false,
            embedded: Box::default(),
            language: None,
            tenant: None,
            captcha: None,
            status: StatusCode::OK,
            retry_after: None,
        }
    }

    /// A page that only says something: the messages `{id}-title` and `{id}-body`.
    pub fn notice(status: StatusCode, id: &str) -> Self {
        Self::new("notice.html")
            .status(status)
            .with("id", id)
            .with("is_error", !status.is_success())
    }

    /// Shows a notice as plain news, although its status is not a success.
    pub fn calm(self) -> Self {
        self.with("is_error", false)
    }

    /// Adds a technical explanation to a notice, for the developer of an application.
    pub fn detail(self, detail: impl ToString) -> Self {
        self.with("detail", detail.to_string())
    }

    /// Gives a notice a way onward. `label` is a message id.
    pub fn action(self, label: &str, url: &str) -> Self {
        self.with("action", serde_json::json!({ "label": label, "url": url }))
    }

    pub fn with(mut self, name: &str, value: impl Serialize) -> Self {
        self.variables.insert(name.to_owned(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    pub fn status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    /// Shows a form again, with the message `error` above it.
    pub fn refused(self, status: StatusCode, error: &str) -> Self {
        self.status(status).with("error", error)
    }

    /// The first language that is given holds, unless the visitor has picked one.
    pub fn or_in(self, language: Option<Language>) -> Self {
        Self { language: self.language.or(language), ..self }
    }

    /// The first tenant that is given lends its branding.
    pub fn or_of(self, tenant: Option<&str>) -> Self {
        Self { tenant: self.tenant.or(tenant.map(str::to_owned)), ..self }
    }

    pub fn with_captcha(self, settings: Option<&CaptchaSettings>) -> Self {
        let Some(settings) = settings else { return self };
        let widget = Widget::of(settings.provider);
        Self { captcha: Some(widget), ..self }
            .with("captcha", widget)
            .with("site_key", &settings.site_key)
    }

    /// Sets the header, and the variable `minutes`.
    pub fn retry_after(self, wait: Span) -> Self {
        Self { retry_after: Some(wait), ..self }.with("minutes", (wait.as_secs() + 59) / 60)
    }

    /// Lets it frame another of Wardkey's pages, and show an image that is not uploaded yet.
    pub fn with_previews(self) -> Self {
        Self { has_previews: true, ..self }
    }

    /// Sets the variable `application_logo`.
    pub fn with_application_logo(mut self, url: Option<&str>) -> Self {
        self.embedded.image = url.and_then(origin_of);
        self.with("application_logo", url)
    }

    /// Sets the variable `frames`.
    pub fn with_frames(mut self, urls: &[String]) -> Self {
        self.embedded.frames = urls.iter().filter_map(|url| origin_of(url)).collect();
        self.with("frames", urls)
    }

    /// Marks a page whose form may end at an application, or at an upstream provider.
    pub fn leading_to_client(self) -> Self {
        Self { leads_to_client: true, ..self }
    }
}

fn origin_of(url: &str) -> Option<String> {
    Some(url::Url::parse(url).ok()?.origin().ascii_serialization())
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        let retry_after = self.retry_after.map(|wait| [(RETRY_AFTER, wait.as_secs().to_string())]);
        (self.status, retry_after, axum::Extension(self), ()).into_response()
    }
}

impl From<Error> for Page {
    fn from(error: Error) -> Self {
        match status_of(&error) {
            status @ StatusCode::SERVICE_UNAVAILABLE => {
                Self::notice(status, "unavailable").retry_after(RETRY_AFTER_OUTAGE)
            }
            status @ StatusCode::INTERNAL_SERVER_ERROR => Self::notice(status, "failed"),
            _ => Self::notice(StatusCode::BAD_REQUEST, "bad-request").detail(error),
        }
    }
}

impl From<BodyFault> for Page {
    fn from(fault: BodyFault) -> Self {
        Self::notice(fault.status(), "bad-request").detail(fault)
    }
}

impl From<Exceeded> for Page {
    fn from(Exceeded { retry_after }: Exceeded) -> Self {
        Self::notice(StatusCode::TOO_MANY_REQUESTS, "rate-limited").retry_after(retry_after)
    }
}
