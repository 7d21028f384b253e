//! Parameters, headers and forms.

use std::net::IpAddr;
use std::sync::LazyLock;

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue};
use ipnet::IpNet;
use serde_json::json;
use wardkey::calendar::Calendar;
use wardkey::clients::{Client, Scope, SelfRegistered, metadata, redirect};
use wardkey::console::form::Form;
use wardkey::input;
use wardkey::oidc::ClaimsRequest;
use wardkey::paging::{MAX_LIMIT, PageRequest};
use wardkey::web::{Params, client_address};

use super::accepted;

/// A query string, and the page of a list that it asks for.
pub fn parameters(data: &[u8]) -> bool {
    let params = Params::parse(data);
    assert!(Params::parse(params.encode().as_bytes()).pairs().eq(params.pairs()));
    assert!(params.typed("q").chars().count() <= input::MAX_TEXT_LENGTH);
    let page = PageRequest::new(params.get("limit"), params.get("cursor"), params.get("q"));
    let Some(page) = accepted(page) else { return false };
    assert!((1..=MAX_LIMIT).contains(&page.limit));
    // PostgreSQL refuses a text with a NUL.
    assert!(!page.cursor.contains('\0') && !page.search.contains('\0'));
    true
}

pub fn claims_parameter(text: &str) -> bool {
    static CLIENT: LazyLock<Client> =
        LazyLock::new(|| input::parse(&json!({ "id": "web", "scope": "openid email" })).unwrap());
    let Ok(request) = ClaimsRequest::parse(text, &CLIENT) else { return false };
    assert!(request.scopes().all(|scope| [Scope::OpenId, Scope::Email].contains(&scope)));
    assert!(request.subject.iter().all(|id| input::check_text("", id).is_ok()));
    true
}

/// What a stranger sends to open registration.
pub fn client_metadata(text: &str) -> bool {
    let read = |sent| metadata::read(&sent, "app", SelfRegistered::Open, None);
    let Some(client) = serde_json::from_str(text).ok().and_then(|sent| accepted(read(sent))) else {
        return false;
    };
    assert!(client.modules.is_empty() && client.memberships.is_empty() && !client.allow_demo);
    assert!(client.redirect_uris.iter().all(|uri| redirect::check_registrable("", uri).is_ok()));
    assert_eq!(read(metadata::describe(&client)).unwrap(), client, "what it is told, it may send");
    true
}

/// Lines of `X-Forwarded-For`. They are accepted if they name a caller other than the proxy.
pub fn forwarded_for(data: &[u8]) -> bool {
    let address = |text: &str| text.parse::<IpAddr>().unwrap();
    let (proxy, stranger) = (address("10.0.0.1"), address("192.0.2.7"));
    let trusted: [IpNet; 1] = ["10.0.0.0/8".parse().unwrap()];
    let with_ending = |ending: &[u8]| {
        let mut headers = HeaderMap::new();
        for line in [data, ending].concat().split(|&byte| byte == b'\n') {
            headers.append("x-forwarded-for", HeaderValue::from_bytes(line).ok()?);
        }
        Some(headers)
    };
    let Some(claimed) = with_ending(b"") else { return false };
    assert_eq!(client_address(stranger, &claimed, &trusted), stranger);
    for ending in [&b", 192.0.2.7"[..], b"\n192.0.2.7"] {
        let passed_on = with_ending(ending).unwrap();
        assert_eq!(client_address(proxy, &passed_on, &trusted), stranger, "a claim counted");
    }
    let caller = client_address(proxy, &claimed, &trusted);
    assert_eq!(caller, caller.to_canonical(), "one address has one counter");
    caller != proxy
}

pub fn console_form(data: &[u8]) -> bool {
    let pairs = form_urlencoded::parse(data).into_owned();
    let form: Form = pairs.map(|(name, value)| (name, Bytes::from(value))).collect();
    assert!(form.typed().keys().all(|path| !path.contains(':')));
    let Some(document) = accepted(form.document(&Calendar::new(None, None))) else { return false };
    assert!(document.is_object());
    assert!(document.to_string().len() <= 64 + 16 * data.len(), "it grows with the form alone");
    true
}
