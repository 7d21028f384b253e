//! Turns a [`Page`] into HTML: its language, its branding, and the policy under which it runs.

use axum::http::HeaderValue;
use axum::http::header::{CONTENT_LANGUAGE, CONTENT_LENGTH, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::Response;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::{Browser, Page, Params, with_query};
use crate::crypto::Digest;
use crate::error::{Error, Result};
use crate::templates::Language;

/// `repeatable` is the path and query of a request that can be repeated in another language.
pub(super) fn render(
    browser: &Browser,
    page: Page,
    repeatable: Option<(&str, &Params)>,
    mut response: Response,
) -> Result<Response> {
    let (app, prefix) = (&browser.app, browser.app.issuer.prefix());
    let catalog = app.last_known_snapshot().catalog;
    let language =
        browser.language(page.language).unwrap_or(catalog.language_of(page.tenant.as_deref()));
    let branding = catalog.branding_of(page.tenant.as_deref());
    let style = branding.style(prefix);
    let policy = security_policy(&page, &style);
    let brand = json!({
        "name": branding.name(),
        "logo": branding.logo,
        "favicon": branding.favicon.as_ref().or(branding.logo.as_ref()),
        "has_background": branding.background_color.is_some() || branding.background_image.is_some(),
        "style": style,
    });
    let repeatable = repeatable.filter(|_| response.status().is_success());
    let links =
        repeatable.map(|(route, query)| other_languages(language, &app.issuer.path(route), query));
    let page = page
        .with("base", prefix)
        .with("csrf", browser.csrf_token().expose())
        .with("brand", brand)
        .with("other_languages", links.unwrap_or(json!([])));
    *response.body_mut() =
        app.templates.render(language, page.template, &page.variables.into())?.into();
    let headers = response.headers_mut();
    headers.remove(CONTENT_LENGTH);
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
    headers.insert(CONTENT_LANGUAGE, HeaderValue::from_static(language.tag()));
    headers.insert(CONTENT_SECURITY_POLICY, policy.try_into().map_err(Error::internal)?);
    Ok(response)
}

fn other_languages(shown: Language, path: &str, query: &Params) -> Value {
    let link = |language: Language| {
        let kept = query.pairs().filter(|(name, _)| *name != "lang");
        let pairs: Vec<(&str, &str)> = kept.chain([("lang", language.tag())]).collect();
        json!({ "tag": language.tag(), "name": language.own_name(), "url": with_query(path, &pairs) })
    };
    Language::ALL.into_iter().filter(|&language| language != shown).map(link).collect()
}

fn security_policy(page: &Page, style: &str) -> String {
    let captcha = page.captcha.map(|widget| format!(" {}", widget.sources)).unwrap_or_default();
    let own_style = match style {
        "" => String::new(),
        _ => format!(" 'sha256-{}'", STANDARD.encode(Digest::of(style))),
    };
    let unsaved = if page.has_previews { " blob:; frame-src 'self'" } else { "" };
    let logo = page.embedded.image.as_ref().map(|origin| format!(" {origin}")).unwrap_or_default();
    let mut policy = format!(
        "default-src 'none'; style-src 'self'{own_style}{captcha}; script-src 'self'{captcha}; \
         connect-src 'self'{captcha}; img-src 'self'{logo}{unsaved}; base-uri 'none'; frame-ancestors 'none'"
    );
    if page.captcha.is_some() {
        policy += &format!("; frame-src{captcha}");
    } else if !page.embedded.frames.is_empty() {
        policy += &format!("; frame-src {}", page.embedded.frames.join(" "));
    }
    // Chromium holds every redirect after a form post to `form-action`, also those that the
    // application makes next. No list of origins can foresee them.
    if !page.leads_to_client {
        policy += "; form-action 'self'";
    }
    policy
}
