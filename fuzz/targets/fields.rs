//! Single values.

use std::fmt::Debug;

use axum::http::{HeaderValue, Uri};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use url::Url;
use wardkey::access::{Reach, Rule};
use wardkey::branding::Colour;
use wardkey::calendar::Calendar;
use wardkey::clients::{Scopes, redirect};
use wardkey::clock::{Span, Timestamp};
use wardkey::config::Issuer;
use wardkey::input;
use wardkey::templates::Language;
use wardkey::users::Login;

use super::{accepted, split_line};

/// What is accepted is stored as its text, and must come back the same.
fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(text: &str) -> Option<T> {
    let value: T = accepted(input::parse(&text.into()))?;
    assert_eq!(input::parse::<T>(&json!(value)).unwrap(), value);
    Some(value)
}

pub fn login(text: &str) -> bool {
    let folded = input::fold(text);
    assert_eq!(input::fold(&folded), folded);
    let (email, username) = (accepted(Login::email(text)), accepted(Login::username(text)));
    assert!(email.is_none() || username.is_none());
    assert!(!Login::new(text).as_str().contains(char::is_control));
    let Some(login) = email.or(username) else { return false };
    let stored = login.as_str();
    assert_eq!(Login::new(text), login, "what was registered signs in");
    assert_eq!(Login::email(stored).or(Login::username(stored)).unwrap(), login);
    assert!(!stored.contains(char::is_whitespace) && stored.matches('@').count() <= 1);
    true
}

/// A phone number, a mail domain, a language or a colour.
pub fn contact(text: &str) -> bool {
    let number = accepted(input::parse_phone_number("", text))
        .inspect(|number| assert_eq!(&input::parse_phone_number("", number).unwrap(), number));
    let mut domains = [text.to_owned()];
    let domain = accepted(input::tidy_domains("", &mut domains));
    if let Some(login) = domain.and(Login::email(&format!("a@{}", domains[0])).ok()) {
        assert!(login.is_in(&domains));
    }
    let (language, colour) = (Language::negotiate(text), round_trip::<Colour>(text));
    number.is_some() || domain.is_some() || language.is_some() || colour.is_some()
}

/// A role's rule, or scopes.
pub fn permission(text: &str) -> bool {
    let scopes = round_trip::<Scopes>(text).unwrap();
    assert!(scopes.iter().all(|scope| text.split(' ').any(|word| word == scope.name())));
    let Some(rule) = round_trip::<Rule>(text) else { return !scopes.is_empty() };
    assert_eq!(rule.to_string(), text);
    assert!(!rule.matches("iam.users.manage") || text.starts_with("iam."));
    let (pattern, reach) = Reach::split(text).unwrap();
    assert_eq!(reach, rule.reach);
    assert!(rule.matches(&pattern.replace('*', "view")));
    true
}

/// A duration, a moment or a day.
pub fn time(text: &str) -> bool {
    let span = round_trip::<Span>(text);
    if span == Some(Span::ZERO) {
        // Zero switches a limit off.
        assert!(humantime::parse_duration(text.trim()).unwrap().is_zero(), "it became zero");
    }
    let calendar = Calendar::new(Some("Pacific/Chatham"), None);
    let moment = round_trip::<Timestamp>(text);
    let day = calendar.start_of_day(text, 1);
    for time in moment.into_iter().chain(day) {
        assert!(calendar.date_and_time(time).starts_with(&calendar.iso_date(time)));
        assert!(round_trip::<Timestamp>(&time.to_string()).is_some());
    }
    span.is_some() || moment.is_some() || day.is_some()
}

/// A registered URI, and on the next line a requested one.
pub fn redirect_uri(text: &str) -> bool {
    let (registered, requested) = split_line(text);
    if accepted(redirect::check_registrable("", registered)).is_none() {
        return false;
    }
    HeaderValue::from_str(registered).unwrap();
    // A browser resolves it against Wardkey's page.
    let followed = |uri| Url::parse("https://id.example.com/authorize").unwrap().join(uri).unwrap();
    let mut own = followed(registered);
    assert_eq!(own, Url::parse(registered).unwrap());
    assert!(own.scheme() == "https" || own.scheme().contains('.') || input::is_loopback(&own));

    let matches = redirect::matches(registered, requested)
        || redirect::matches_on_localhost(registered, requested);
    if matches && registered != requested {
        assert!(input::is_loopback(&own));
        own.set_port(followed(requested).port()).unwrap();
        assert_eq!(own, followed(requested), "only the port may differ");
    }
    matches
}

pub fn issuer(text: &str) -> bool {
    let Some(issuer) = accepted(Issuer::parse(text)) else { return false };
    assert_eq!(issuer.as_str(), text);
    let endpoint = Url::parse(&issuer.url("/token")).unwrap();
    assert_eq!(endpoint.origin().ascii_serialization(), issuer.origin());
    assert_eq!(endpoint.path(), issuer.path("/token"));
    assert!(issuer.is_https() || input::is_loopback(&endpoint));
    // Clients read it with parsers that are stricter than a browser's.
    assert!(!text.contains('@'), "it has a user name");
    issuer.path("/token").parse::<Uri>().unwrap();
    true
}
