//! Third-party-initiated login (OIDC Core §4): a portal's link that starts a sign-in at a client.

use axum::http::StatusCode;
use axum::response::Response;

use crate::web::{self, Browser, Page, Params};

pub async fn begin(browser: Browser, params: Params) -> Result<Response, Page> {
    let (app, catalog) = (&browser.app, browser.app.snapshot().await?.catalog);
    let refuse = |detail| Page::notice(StatusCode::BAD_REQUEST, "bad-authorization").detail(detail);
    // For a client that a stranger has registered, this would be an open redirect.
    let client =
        catalog.enabled_client(params.text("client_id")).filter(|client| !client.is_strangers());
    let (client, uri) = client
        .and_then(|client| Some((client, client.initiate_login_uri.as_ref()?)))
        .ok_or_else(|| refuse("client_id names no client that has an initiate_login_uri"))?;
    let origin = |uri: &str| url::Url::parse(uri).ok().map(|url| url.origin());
    let target = params.get("target_link_uri");
    if target.is_some_and(|target| {
        client.redirect_uris.iter().chain([uri]).all(|own| origin(own) != origin(target))
    }) {
        return Err(refuse("target_link_uri is not on one of the client's sites"));
    }
    let passed_on = [("login_hint", params.get("login_hint")), ("target_link_uri", target)];
    let mut query = vec![("iss", app.issuer.as_str())];
    query.extend(passed_on.into_iter().filter_map(|(name, value)| Some((name, value?))));
    Ok(web::redirect(&web::with_query(uri, &query)))
}
