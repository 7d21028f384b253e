//! Twilio's Messages API, with the magic numbers of its test accounts.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use serde_json::json;
use wardkey::crypto::random_bytes;

use super::http::{self, Answer, Fields, Request};
use super::listener::{Listener, Serving};

const ACCOUNT_SID: &str = "AC00000000000000000000000000000001";
const AUTH_TOKEN: &str = "the-twilio-auth-token";
const FROM: &str = "+15005550006";
/// The account's one messaging service.
pub const SERVICE_SID: &str = "MG00000000000000000000000000000001";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// 429 with code 20429.
    TooManyRequests,
    ServerError,
    /// The message goes out but no answer comes back, so a retry sends it twice.
    Hang,
}

#[derive(Clone, Debug)]
pub struct Sms {
    pub to: String,
    /// `From`, or else `MessagingServiceSid`.
    pub from: String,
    pub body: String,
    pub validity_period: Option<u32>,
}

pub struct Twilio {
    account: Arc<Mutex<Account>>,
    url: String,
    _serving: Serving,
}

#[derive(Default)]
struct Account {
    faults: VecDeque<Fault>,
    sent: Vec<Sms>,
}

impl Twilio {
    pub async fn start() -> Self {
        let (listener, account) = (Listener::bind().await, Arc::default());
        let url = format!("http://127.0.0.1:{}", listener.port);
        Self { _serving: http::serve(listener, &account, Account::answer), account, url }
    }

    pub fn settings(&self) -> Vec<(&str, &str)> {
        vec![
            ("twilio_account_sid", ACCOUNT_SID),
            ("twilio_auth_token", AUTH_TOKEN),
            ("twilio_from", FROM),
            ("twilio_url", &self.url),
        ]
    }

    /// Faults queue up, and each meets one valid request.
    pub fn fail_next(&self, fault: Fault) {
        self.account.lock().unwrap().faults.push_back(fault);
    }

    /// The messages sent since the last call, oldest first.
    pub fn take(&self) -> Vec<Sms> {
        std::mem::take(&mut self.account.lock().unwrap().sent)
    }
}

impl Sms {
    /// The run of exactly six digits.
    #[track_caller]
    pub fn code(&self) -> String {
        let code = self.body.split(|c: char| !c.is_ascii_digit()).find(|run| run.len() == 6);
        let Some(code) = code else { panic!("no code: {}", self.body) };
        code.to_owned()
    }
}

impl Account {
    fn answer(&mut self, request: &Request) -> Answer {
        if request.basic() != Some((ACCOUNT_SID.to_owned(), AUTH_TOKEN.to_owned())) {
            return error(401, 20003, "Authenticate");
        }
        if !request.is_post(&format!("/2010-04-01/Accounts/{ACCOUNT_SID}/Messages.json")) {
            return error(404, 20404, "The requested resource was not found");
        }
        let sms = match read(&request.form().unwrap_or_default()) {
            Ok(sms) => sms,
            Err((code, message)) => return error(400, code, &message),
        };
        let answer = match self.faults.pop_front() {
            Some(Fault::TooManyRequests) => return error(429, 20429, "Too Many Requests"),
            Some(Fault::ServerError) => return error(500, 20500, "Internal Server Error"),
            Some(Fault::Hang) => Answer::Never,
            None => created(&sms),
        };
        self.sent.push(sms);
        answer
    }
}

/// As Twilio's do, the messages quote the number, which a client should keep out of its log.
fn read(form: &Fields) -> Result<Sms, (u32, String)> {
    let (to, body) = (form.get("To"), form.get("Body"));
    let (from, service) = (form.get("From"), form.get("MessagingServiceSid"));
    let refuse = |code, message: &str| Err((code, message.to_owned()));
    let refuse_to = |code, why| Err((code, format!("The 'To' number {to} {why}")));
    let refuse_from = |code, why| Err((code, format!("The 'From' number {from} {why}")));
    match to {
        "" => return refuse(21604, "A 'To' number is required"),
        "+15005550002" => return refuse_to(21612, "has no route"),
        "+15005550003" => return refuse_to(21408, "is in a region that is not enabled"),
        "+15005550004" => return refuse_to(21610, "has unsubscribed"),
        "+15005550009" => return refuse_to(21614, "cannot receive SMS"),
        _ if to == "+15005550001" || !is_e164(to) => return refuse_to(21211, "is not valid"),
        _ => {}
    }
    match from {
        _ if !["", SERVICE_SID].contains(&service) => return refuse(21701, "No such service"),
        "" if service.is_empty() => return refuse(21603, "A 'From' number is required"),
        "" | FROM => {}
        "+15005550008" => return refuse_from(21611, "has a full queue"),
        _ if from == "+15005550001" || !is_e164(from) => return refuse_from(21212, "is not valid"),
        _ => return refuse_from(21606, "does not belong to this account"),
    }
    match body.chars().count() {
        0 => return refuse(21602, "A body is required"),
        1601.. => return refuse(21617, "The body exceeds 1600 characters"),
        _ => {}
    }
    let validity_period = match form.get("ValidityPeriod") {
        "" => None,
        seconds => match seconds.parse() {
            Ok(seconds @ 1..=36_000) => Some(seconds),
            _ => return refuse(21624, "ValidityPeriod must be from 1 to 36000"),
        },
    };
    let from = if from.is_empty() { service } else { from };
    Ok(Sms { to: to.to_owned(), from: from.to_owned(), body: body.to_owned(), validity_period })
}

fn is_e164(number: &str) -> bool {
    let digits = number.strip_prefix('+').unwrap_or_default();
    (7..=15).contains(&digits.len())
        && !digits.starts_with('0')
        && digits.bytes().all(|c| c.is_ascii_digit())
}

fn created(sms: &Sms) -> Answer {
    // A service picks its number later.
    let by_service = sms.from == SERVICE_SID;
    // ASCII is close enough to GSM-7 for a count that nothing depends on.
    let segments = sms.body.chars().count().div_ceil(if sms.body.is_ascii() { 160 } else { 70 });
    let message = json!({
        "sid": format!("SM{:032x}", u128::from_le_bytes(random_bytes())),
        "account_sid": ACCOUNT_SID,
        "to": sms.to,
        "from": (!by_service).then_some(&sms.from),
        "messaging_service_sid": by_service.then_some(SERVICE_SID),
        "body": sms.body,
        "status": if by_service { "accepted" } else { "queued" },
        "num_segments": segments.to_string(),
        "error_code": null,
        "error_message": null,
        "date_created": "Thu, 01 Jan 2026 00:00:00 +0000",
        "date_sent": null,
    });
    Answer::json(201, message)
}

fn error(status: u16, code: u32, message: &str) -> Answer {
    let more_info = format!("https://www.twilio.com/docs/errors/{code}");
    let body =
        json!({ "code": code, "message": message, "more_info": more_info, "status": status });
    Answer::json(status, body)
}
