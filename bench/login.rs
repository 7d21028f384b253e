//! The login form, for the benchmarks.

use reqwest::{Client, Response};
use scraper::{Html, Selector};

/// Opens `url`, which must lead to the login page, and signs in there.
pub async fn sign_in(
    http: &Client,
    issuer: &str,
    url: &str,
    login: &str,
    password: &str,
) -> anyhow::Result<Response> {
    let page = http.get(url).send().await?;
    let action = page.url().clone();
    let page = Html::parse_document(&page.text().await?);
    let hidden = Selector::parse("input[type=hidden]").expect("a selector");
    let mut fields: Vec<_> = page
        .select(&hidden)
        .filter_map(|field| field.attr("name").zip(field.attr("value")))
        .collect();
    fields.extend([("login", login), ("password", password)]);
    Ok(http.post(action).header("origin", issuer).form(&fields).send().await?.error_for_status()?)
}
