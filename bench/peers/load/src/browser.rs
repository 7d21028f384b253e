//! As much of a browser as a login form needs: cookies, redirects and hidden fields.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use hyper::Request;
use hyper::header::{ACCEPT, COOKIE, LOCATION, ORIGIN, SET_COOKIE};

use crate::connection::{self, Answer, Connection};
use crate::plan::Plan;

const MAX_REDIRECTS: usize = 8;

struct Browser<'a> {
    connection: &'a mut Connection,
    redirect_uri: &'a str,
    origin: String,
    cookies: BTreeMap<String, String>,
}

/// Starts without cookies, and returns the query with which the client is called back.
pub async fn sign_in(
    connection: &mut Connection,
    plan: &Plan,
    path: String,
    login: &str,
) -> Result<BTreeMap<String, String>> {
    let mut browser = Browser {
        connection,
        redirect_uri: &plan.redirect_uri,
        origin: format!("http://127.0.0.1:{}", plan.port),
        cookies: BTreeMap::new(),
    };
    let (path, page) = browser.visit(path, None).await?;
    let form = (page.text()?.split("<form").skip(1))
        .filter_map(|rest| rest.split("</form>").next())
        .find(|form| form.contains(r#"type="password""#))
        .with_context(|| format!("{path} has no login form"))?;
    let hidden: Vec<_> = (form.split("<input").skip(1))
        .filter(|input| attribute(input, "type").as_deref() == Some("hidden"))
        .filter_map(|input| attribute(input, "name").zip(attribute(input, "value")))
        .collect();
    let typed = [(plan.login_field.as_str(), login), ("password", plan.password.as_str())];
    let fields = hidden.iter().map(|(name, value)| (name.as_str(), value.as_str())).chain(typed);
    let action = attribute(form, "action").unwrap_or(path);
    let (end, answer) = browser.visit(action, Some(connection::form(fields))).await?;
    let query = (end.strip_prefix(&plan.redirect_uri).and_then(|rest| rest.strip_prefix('?')))
        .with_context(|| format!("the sign-in ended at {end} with {}", answer.status))?;
    Ok(form_urlencoded::parse(query.as_bytes()).into_owned().collect())
}

impl Browser<'_> {
    /// Follows redirects up to a page or the client's URI, and returns where it ended.
    async fn visit(
        &mut self,
        mut url: String,
        mut form: Option<String>,
    ) -> Result<(String, Answer)> {
        for _ in 0..MAX_REDIRECTS {
            let path = url.strip_prefix(&self.origin).unwrap_or(&url);
            let mut request = Request::get(path).header(ACCEPT, "text/html");
            if !self.cookies.is_empty() {
                let pairs: Vec<_> = self.cookies.values().map(String::as_str).collect();
                request = request.header(COOKIE, pairs.join("; "));
            }
            let answer = match form.take() {
                Some(form) => {
                    self.connection.post(request.header(ORIGIN, &self.origin), form).await?
                }
                None => self.connection.get(request).await?,
            };
            self.keep_cookies(&answer)?;
            let Some(location) = answer.headers.get(LOCATION) else {
                return Ok((url, answer));
            };
            url = location.to_str()?.to_owned();
            if url.starts_with(self.redirect_uri) {
                return Ok((url, answer));
            }
        }
        bail!("too many redirects, the last to {url}")
    }

    fn keep_cookies(&mut self, answer: &Answer) -> Result<()> {
        for cookie in answer.headers.get_all(SET_COOKIE) {
            let pair = cookie.to_str()?.split(';').next().unwrap_or_default();
            match pair.split_once('=').context("a cookie has no value")? {
                (name, "") => self.cookies.remove(name),
                (name, _) => self.cookies.insert(name.to_owned(), pair.to_owned()),
            };
        }
        Ok(())
    }
}

/// Of the tag in which `html` starts.
fn attribute(html: &str, name: &str) -> Option<String> {
    let tag = html.split('>').next()?;
    let value = tag.split_once(&format!(" {name}=\""))?.1.split('"').next()?;
    Some(value.replace("&#x2f;", "/").replace("&amp;", "&"))
}
