//! The filters that the console's pages need beyond the usual ones.

use minijinja::{Environment, Value};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::calendar::Calendar;
use crate::clock::{Span, Timestamp};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

pub fn add_to(environment: &mut Environment<'static>) {
    environment.add_filter("pretty", |value: Value| {
        serde_json::to_string_pretty(&value).unwrap_or_default()
    });
    environment.add_filter("in_url", in_url);
    environment.add_filter("local", local);
}

/// `clock` has the `time_zone` and the `date_format` of an organisation.
fn local(time: &str, form: &str, clock: Value) -> Option<String> {
    let (time, clock): (Timestamp, _) =
        (serde_json::from_value(time.into()).ok()?, serde_json::to_value(&clock).ok()?);
    let calendar = Calendar::new(
        clock["time_zone"].as_str(),
        serde_json::from_value(clock["date_format"].clone()).ok(),
    );
    Some(match form {
        "date" => calendar.date(time),
        "iso" => calendar.iso_date(time),
        // An end at midnight makes the day before it the last.
        "last_day" => calendar.date(time - Span::seconds(1)),
        "last_iso" => calendar.iso_date(time - Span::seconds(1)),
        _ => calendar.date_and_time(time),
    })
}

/// Makes a text one segment of a path, or one value of a query.
pub fn in_url(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}
