//! Days and times as people in one place write them. Everything that is stored stays in UTC.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{ToSpan, ZonedDateTime};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clock::Timestamp;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum DateFormat {
    #[default]
    #[serde(rename = "YYYY-MM-DD")]
    Iso,
    #[serde(rename = "DD/MM/YYYY")]
    DayFirst,
    #[serde(rename = "MM/DD/YYYY")]
    MonthFirst,
    #[serde(rename = "DD.MM.YYYY")]
    Dotted,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Period {
    Day,
    /// From Monday.
    Week,
    Month,
}

#[derive(Clone)]
pub struct Calendar {
    zone: TimeZone,
    format: DateFormat,
}

pub fn zone_names() -> Vec<String> {
    let mut names: Vec<String> = jiff::tz::db().available().map(|name| name.to_string()).collect();
    names.sort_unstable();
    names
}

/// The name of a time zone, as the database of zones spells it.
pub fn parse_zone(field: &str, name: &str) -> Result<String> {
    let known = TimeZone::get(name).ok().and_then(|zone| zone.iana_name().map(str::to_owned));
    known.ok_or_else(|| Error::invalid(field, "must be a time zone, such as Europe/Paris"))
}

impl Calendar {
    pub fn new(zone: Option<&str>, format: Option<DateFormat>) -> Self {
        let zone = zone.and_then(|name| TimeZone::get(name).ok()).unwrap_or(TimeZone::UTC);
        Self { zone, format: format.unwrap_or_default() }
    }

    pub fn zone_name(&self) -> &str {
        self.zone.iana_name().unwrap_or("UTC")
    }

    pub fn date(&self, time: Timestamp) -> String {
        let pattern = match self.format {
            DateFormat::Iso => "%Y-%m-%d",
            DateFormat::DayFirst => "%d/%m/%Y",
            DateFormat::MonthFirst => "%m/%d/%Y",
            DateFormat::Dotted => "%d.%m.%Y",
        };
        self.local(time).strftime(pattern).to_string()
    }

    pub fn date_and_time(&self, time: Timestamp) -> String {
        format!("{} {}", self.date(time), self.local(time).strftime("%H:%M:%S"))
    }

    /// `YYYY-MM-DD`, whatever the format.
    pub fn iso_date(&self, time: Timestamp) -> String {
        self.local(time).date().to_string()
    }

    /// When the day that is written `YYYY-MM-DD` begins, or the one so many days after it.
    pub fn start_of_day(&self, iso_date: &str, days_later: i64) -> Option<Timestamp> {
        self.midnight(iso_date.parse::<Date>().ok()?.checked_add(days_later.days()).ok()?)
    }

    /// When the period that holds `time` ends.
    pub fn end_of(&self, period: Period, time: Timestamp) -> Timestamp {
        let today = self.local(time).date();
        let days_left = match period {
            Period::Day => 1,
            Period::Week => 7 - today.weekday().to_monday_zero_offset(),
            Period::Month => today.days_in_month() - today.day() + 1,
        };
        let end = self.midnight(today.saturating_add(i64::from(days_left).days()));
        end.unwrap_or(Timestamp::from_millis(i64::MAX))
    }

    fn midnight(&self, date: Date) -> Option<Timestamp> {
        let start = date.to_zoned_datetime(self.zone.clone()).ok()?;
        Some(Timestamp::from_millis(start.timestamp().as_millisecond()))
    }

    fn local(&self, time: Timestamp) -> ZonedDateTime {
        let time = jiff::Timestamp::from_millisecond(time.as_millis());
        time.unwrap_or(jiff::Timestamp::MAX).to_zoned_datetime(self.zone.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_end_at_local_midnight_across_a_change_of_the_clocks() {
        let paris = Calendar::new(Some("Europe/Paris"), Some(DateFormat::DayFirst));
        let sunday = paris.start_of_day("2027-03-28", 0).unwrap();
        assert_eq!(sunday.to_string(), "2027-03-27T23:00:00.000Z");
        assert_eq!(paris.date_and_time(sunday), "28/03/2027 00:00:00");
        let ends = [Period::Day, Period::Week, Period::Month];
        assert_eq!(
            ends.map(|period| paris.end_of(period, sunday).to_string()),
            ["2027-03-28T22:00:00.000Z", "2027-03-28T22:00:00.000Z", "2027-03-31T22:00:00.000Z"]
        );
    }
}
