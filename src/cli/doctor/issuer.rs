//! Whether the issuer's URL leads to this instance, asked as an application would ask.

use std::net::SocketAddr;
use std::time::Duration;

use reqwest::header::{DATE, LOCATION};
use reqwest::{Method, RequestBuilder};
use serde_json::Value;
use tokio::net::TcpStream;
use url::Url;

use super::clock::{self, Reading};
use super::proxy;
use super::report::Report;
use crate::app::App;
use crate::cli::health::from_this_machine;
use crate::clock::{Clock, Span, Timestamp};
use crate::config::{Issuer, Settings};
use crate::error::{Error, Result};
use crate::input;
use crate::oidc::DISCOVERY;
use crate::outbound::{self, Answer, Origin, Outbound};

const LOCAL_PATIENCE: Duration = Duration::from_secs(2);
const SET_ISSUER: &str = "Set WARDKEY_ISSUER to the URL that browsers and applications use, the \
                          same on every node and for every command.";

/// The outside of the deployment.
pub struct Front {
    issuer: Issuer,
    outbound: Outbound,
}

impl Front {
    pub fn request(&self, route: &str) -> Result<RequestBuilder> {
        self.request_at(&self.issuer.url(route))
    }

    fn request_at(&self, url: &str) -> Result<RequestBuilder> {
        let url = Url::parse(url).map_err(Error::internal)?;
        self.outbound.request(Origin::Operator, Method::GET, &url)
    }

    async fn get(&self, route: &str) -> Result<Answer> {
        outbound::send(self.request(route)?).await
    }

    /// Whether the issuer's own port answers in plain http. The request carries nothing.
    async fn speaks_plain_http(&self) -> bool {
        let port =
            Url::parse(self.issuer.as_str()).ok().and_then(|url| url.port_or_known_default());
        let url = format!("http://{}:{}/", self.issuer.host(), port.unwrap_or(443));
        let Ok(request) = self.request_at(&url) else { return false };
        // 400 is how a server that wants TLS turns such a request away.
        outbound::status_of(request).await.is_ok_and(|status| status != 400)
    }
}

pub async fn check(report: &mut Report, settings: &Settings, clock: &Clock, app: Option<&App>) {
    let front = Front { issuer: settings.issuer(), outbound: Outbound::new(&settings.outbound) };
    let (issuer, listen) = (front.issuer.as_str(), settings.listen);
    if !listen.ip().is_loopback() && Url::parse(issuer).is_ok_and(|url| input::is_loopback(&url)) {
        let found = format!("the server listens on {listen}, but its links lead to {issuer}");
        report.on("issuer").warn(found, SET_ISSUER);
    }
    proxy::check_settings(report, settings);

    let asked_at = clock.now();
    let is_this_instance = match front.get(DISCOVERY).await {
        Ok(answer) => {
            if let Some(date) = date_of(&answer) {
                let told = date..=date + Span::seconds(1);
                clock::compare(
                    report,
                    issuer,
                    &Reading { asked_at, told, answered_at: clock.now() },
                );
            }
            names_this_issuer(report, &front.issuer, &answer)
                && has_these_keys(report, &front, app).await
        }
        Err(cause) => {
            explain_silence(report, &front, listen, &cause.to_string()).await;
            false
        }
    };
    match app.filter(|_| is_this_instance) {
        Some(app) => proxy::check_arrival(report, &front, app).await,
        None => report.on("proxy").skip("the issuer is not known to lead to this instance"),
    }
}

fn date_of(answer: &Answer) -> Option<Timestamp> {
    let parser = jiff::fmt::rfc2822::DateTimeParser::new();
    let date = parser.parse_timestamp(answer.headers.get(DATE)?.as_bytes()).ok()?;
    Some(Timestamp::from_millis(date.as_millisecond()))
}

async fn explain_silence(report: &mut Report, front: &Front, listen: SocketAddr, cause: &str) {
    let (issuer, mut check) = (front.issuer.as_str(), report.on("issuer"));
    if cause.contains("peer certificate") {
        let advice = "Serve a valid certificate for this name, with its chain. If your own \
                      authority signed it, set WARDKEY_OUTBOUND_CA.";
        check.fail(format!("the certificate of {issuer} is refused: {cause}"), advice);
    } else if front.issuer.is_https() && !is_of_network(cause) && front.speaks_plain_http().await {
        let advice = "End TLS in a proxy, or set WARDKEY_TLS_CERT and WARDKEY_TLS_KEY.";
        check.fail(format!("{issuer} is https, but its port speaks plain http"), advice);
    } else if is_listening(listen).await {
        let found = format!("a server listens on {listen}, but {issuer} does not answer: {cause}");
        let advice = "Check the scheme, name and port in WARDKEY_ISSUER, the proxy, and that this \
                      machine can reach it.";
        check.fail(found, advice);
    } else {
        let found = format!("no server listens on {listen}, and {issuer} does not answer: {cause}");
        check
            .warn(found, "Start the server and run this again, to check the issuer and the proxy.");
    }
}

/// Then a second try in another scheme would only take as long again.
fn is_of_network(cause: &str) -> bool {
    ["dns error", "tcp connect error", "timed out"].iter().any(|words| cause.contains(words))
}

async fn is_listening(listen: SocketAddr) -> bool {
    let address = from_this_machine(listen);
    matches!(tokio::time::timeout(LOCAL_PATIENCE, TcpStream::connect(address)).await, Ok(Ok(_)))
}

fn names_this_issuer(report: &mut Report, issuer: &Issuer, answer: &Answer) -> bool {
    let (url, status, mut check) = (issuer.url(DISCOVERY), answer.status, report.on("issuer"));
    let document: Value = serde_json::from_slice(&answer.body).unwrap_or_default();
    let location = answer.headers.get(LOCATION).and_then(|value| value.to_str().ok());
    match (document["issuer"].as_str(), location) {
        (Some(named), _) if named == issuer.as_str() => return true,
        (Some(named), _) => check.fail(
            format!("the server at {} calls itself {named}; clients refuse that", issuer.as_str()),
            SET_ISSUER,
        ),
        (None, Some(location)) if status.is_redirection() => check.fail(
            format!("{url} redirects to {}", location.split('?').next().unwrap_or_default()),
            format!("{SET_ISSUER} The proxy must ask for no sign-in of its own."),
        ),
        _ if status.is_server_error() => check.fail(
            format!("{url} answers {status}"),
            "Start the server, and point the proxy at the address in WARDKEY_LISTEN.",
        ),
        _ => check.fail(
            format!("{url} answers {status}, and no discovery document"),
            "Have the proxy pass on every path under the issuer unchanged, without removing a prefix.",
        ),
    }
    false
}

async fn has_these_keys(report: &mut Report, front: &Front, app: Option<&App>) -> bool {
    let (issuer, mut check) = (front.issuer.as_str(), report.on("issuer"));
    let Some(app) = app else {
        check.skip(format!("{issuer} answers, but there are no keys to compare with its own"));
        return false;
    };
    let body = front.get("/jwks").await.map(|answer| answer.body).unwrap_or_default();
    let document: Value = serde_json::from_slice(&body).unwrap_or_default();
    let Some(published) = document["keys"].as_array() else {
        let found = format!("{} gives no key set", front.issuer.url("/jwks"));
        check.fail(found, "Have the proxy pass on every path under the issuer unchanged.");
        return false;
    };
    let (ring, now) = (app.last_known_snapshot().keys, app.clock.now());
    let is_published = |id: &str| published.iter().any(|key| key["kid"] == id);
    if !ring.all().any(|key| is_published(key.id())) {
        check.fail(
            format!("{issuer} publishes none of the keys in {}", app.db.location()),
            "It leads to another instance, or this command has another WARDKEY_DATABASE_URL than \
             the server.",
        );
        return false;
    }
    if ring.published(now).all(|key| is_published(key.id())) {
        check.pass(format!("{issuer} answers under that name, with this database's keys"));
    } else {
        check.warn(
            format!("{issuer} publishes an outdated key set"),
            "Let no cache keep /jwks for longer than its Cache-Control says.",
        );
    }
    true
}
