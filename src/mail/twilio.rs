//! SMS through Twilio's Messages API.

use reqwest::{Method, StatusCode};
use serde_json::Value;

use super::Failure;
use crate::clock::Span;
use crate::config::TwilioSettings;
use crate::outbound::{self, Origin, Outbound};

const MAX_VALIDITY_SECONDS: i64 = 36_000;
/// A 400 that passes: the sender's queue is full.
const QUEUE_FULL: i64 = 21_611;

/// Returns Twilio's id of the message.
pub async fn send(
    outbound: &Outbound,
    account: &TwilioSettings,
    to: &str,
    body: &str,
    validity: Option<Span>,
) -> Result<String, Failure> {
    let TwilioSettings { url, account_sid, auth_token, from } = account;
    let mut url = url.clone();
    let base = url.path().trim_end_matches('/').to_owned();
    url.set_path(&format!("{base}/2010-04-01/Accounts/{account_sid}/Messages.json"));
    let is_service = from.len() == 34 && from.starts_with("MG");
    let sender = if is_service { "MessagingServiceSid" } else { "From" };
    let validity = validity.map(|span| span.as_secs().clamp(1, MAX_VALIDITY_SECONDS).to_string());
    let mut form = vec![("To", to), (sender, from), ("Body", body)];
    form.extend(validity.as_deref().map(|seconds| ("ValidityPeriod", seconds)));

    let request = outbound.request(Origin::Operator, Method::POST, &url)?;
    let answer =
        outbound::send(request.basic_auth(account_sid, Some(auth_token.expose())).form(&form))
            .await?;
    let reply: Value = serde_json::from_slice(&answer.body).unwrap_or_default();
    if let Some(sid) = reply["sid"].as_str().filter(|_| answer.status.is_success()) {
        return Ok(sid.to_owned());
    }
    let explanation = match (reply["code"].as_i64(), reply["message"].as_str()) {
        (Some(code), Some(message)) => format!(": {code} {message}"),
        _ => String::new(),
    };
    let cause = format!("Twilio answers {}{explanation}", answer.status.as_u16());
    Err(match answer.status {
        StatusCode::BAD_REQUEST if reply["code"] != QUEUE_FULL => Failure::Permanent(cause),
        _ => Failure::Temporary(cause),
    })
}
