//! Cells as people and spreadsheets write them. What has two readings is refused, never guessed.

use jiff::civil::{Date, Time};
use serde_json::Value;

use super::report::quoted;
use super::{DateOrder, refusal};
use crate::calendar::Calendar;
use crate::clock::Timestamp;
use crate::error::Result;
use crate::input;

const NOTHING: [&str; 6] = ["", "-", "NULL", "null", "N/A", "\\N"];
const FORMULA_ERRORS: [&str; 7] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
const YES: &str = "true t yes y 1 1.0 on x ✓ oui vrai ja wahr si verified";
const NO: &str = "false f no n 0 0.0 off non faux nein falsch unverified";
/// The starts of their names in English, French and German.
const MONTHS: [&str; 12] = [
    "jan", "feb fev", "mar mrz", "apr avr", "may mai", "jun juin", "jul juil", "aug aou", "sep",
    "oct okt", "nov", "dec dez",
];

/// A cell as one text. None for an empty one.
pub fn text(cell: &Value) -> Option<String> {
    let whole = match cell {
        Value::Null => return None,
        Value::String(text) => text,
        Value::Array(items) => &items.iter().filter_map(text).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => {
            return ["id", "name", "value"].iter().find_map(|name| text(fields.get(*name)?));
        }
        other => &other.to_string(),
    };
    let bare = whole.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}".contains(c));
    // Two ways of keeping a spreadsheet from taking text for a number or a formula.
    let unwrapped =
        bare.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).or_else(|| {
            let is_guarded = |c: char| c.is_ascii_digit() || "=+-@".contains(c);
            bare.strip_prefix('\'').filter(|rest| rest.starts_with(is_guarded))
        });
    Some(unwrapped.unwrap_or(bare).replace('\u{a0}', " "))
        .filter(|text| !NOTHING.contains(&&**text))
}

/// A cell can be wrapped by hand.
pub fn one_line(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

pub fn require_sound(text: &str) -> Result<()> {
    if FORMULA_ERRORS.contains(&text) {
        return Err(refusal(format!("{text} is a formula's error")));
    }
    if text.contains('\u{fffd}') {
        return Err(refusal("has a character that was lost when the file was saved"));
    }
    Ok(())
}

pub fn flag(text: &str) -> Result<bool> {
    let word = input::without_accents(text);
    let found = [(YES, true), (NO, false)].into_iter().find(|(words, _)| is_among(&word, words));
    found.map(|(_, flag)| flag).ok_or_else(|| refusal(format!("{} is not yes or no", quoted(text))))
}

pub fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

pub fn list(text: &str) -> impl Iterator<Item = String> {
    text.split([',', ';', '|', '\n'])
        .map(str::trim)
        .filter(|part| !part.is_empty())
        // More than a member can have, so that the row is refused.
        .take(100)
        .map(str::to_owned)
}

/// Out of `mailto:` and `Pat <pat@example.com>`.
pub fn email(text: &str) -> &str {
    let inner = text.strip_suffix('>').and_then(|rest| rest.split_once('<'));
    inner.map_or(text, |(_, address)| address).trim_start_matches("mailto:")
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// An identifier that a spreadsheet may have made a number: `1042.0`, or `1.042E+3`.
pub fn identifier(text: &str) -> Result<String> {
    if let Some((whole, "0" | "00")) = text.split_once('.').filter(|(whole, _)| is_digits(whole)) {
        return Ok(whole.to_owned());
    }
    let scientific = text.split_once(['E', 'e']).and_then(|(mantissa, power)| {
        let (first, rest) =
            mantissa.split_once(['.', ',']).or(power.starts_with('+').then_some((mantissa, "")))?;
        let is_number = first.len() == 1 && is_digits(&format!("{first}{rest}"));
        Some((first, rest, power.parse::<usize>().ok().filter(|_| is_number)?))
    });
    match scientific {
        None => Ok(text.to_owned()),
        Some((first, rest, power)) if rest.len() == power && power < 15 => {
            Ok(format!("{first}{rest}"))
        }
        Some(_) => Err(refusal(format!(
            "{} has lost digits in a spreadsheet; give its column the format Text, and fill it again",
            quoted(text)
        ))),
    }
}

/// In international form where the country is known, and otherwise as it was typed.
pub fn phone_number(text: &str, prefix: Option<&str>) -> Result<String> {
    let text = identifier(text)?;
    if let Ok(number) = input::parse_phone_number("", &text) {
        return Ok(number);
    }
    match prefix {
        _ if text.starts_with('+') => Ok(text),
        // Too long for a national number, so it has lost only its plus. Brazil's are a digit longer.
        Some(prefix)
            if is_digits(&text)
                && text.starts_with(&prefix[1..])
                && text.len() > 10 + usize::from(prefix == "+55") =>
        {
            input::parse_phone_number("", &format!("+{text}"))
        }
        // Italy's numbers keep their zero.
        Some(prefix @ ("+" | "+39")) => input::parse_phone_number("", &format!("{prefix}{text}")),
        Some(prefix) => {
            let national = text.trim_start_matches('(');
            input::parse_phone_number(
                "",
                &format!("{prefix}{}", national.strip_prefix('0').unwrap_or(national)),
            )
        }
        None if is_digits(&text) && text.len() >= 7 && !text.starts_with('0') => {
            Err(refusal(format!(
                "{text} may have lost its + or its 0 in a spreadsheet; set the option phone_prefix to + \
             if the numbers have their country codes, and else to the code, such as +44"
            )))
        }
        None => Ok(text),
    }
}

/// What the dates of one file say of their order.
#[derive(Default)]
pub struct DateEvidence {
    day_first: Option<String>,
    month_first: Option<String>,
    has_doubt: bool,
}

impl DateEvidence {
    pub fn add(&mut self, text: &str) {
        let Some(Spelled::Numeric { first, second, .. }) = spelled(text) else { return };
        // Nobody writes the month first with dots.
        let is_dotted = text.split(' ').next().is_some_and(|date| date.contains('.'));
        match (first > 12 || is_dotted, second > 12) {
            (true, false) => _ = self.day_first.get_or_insert_with(|| text.to_owned()),
            (false, true) => _ = self.month_first.get_or_insert_with(|| text.to_owned()),
            _ => {}
        }
        self.has_doubt |= first <= 12 && second <= 12 && first != second;
    }

    /// The order that the file proves, with a note that says so.
    pub fn verdict(&self) -> Option<(DateOrder, String)> {
        let (order, part, proof) = match (&self.day_first, &self.month_first) {
            (Some(proof), None) => (DateOrder::DayFirst, "day", proof),
            (None, Some(proof)) => (DateOrder::MonthFirst, "month", proof),
            _ => return None,
        };
        let note = format!("dates were read with the {part} first, as in {}", quoted(proof));
        self.has_doubt.then_some((order, note))
    }
}

enum Spelled {
    Clear { year: i16, month: i8, day: i8 },
    Numeric { first: i8, second: i8, year: i16 },
}

/// The date in `text`, without any time after it.
fn spelled(text: &str) -> Option<Spelled> {
    let text = input::without_accents(split_time(text).0);
    if is_digits(&text) {
        let (year, month, day) = match text.len() {
            8 => (text[..4].parse().ok()?, text[4..6].parse().ok()?, text[6..].parse().ok()?),
            // A spreadsheet's count of days.
            5 => {
                let days = jiff::Span::new().days(text.parse::<i32>().ok()?);
                let date = Date::constant(1899, 12, 30).checked_add(days).ok()?;
                (date.year(), date.month(), date.day())
            }
            _ => return None,
        };
        return Some(Spelled::Clear { year, month, day });
    }
    let parts = text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
    let (numbers, words): (Vec<_>, Vec<_>) =
        parts.partition(|part| part.starts_with(|c: char| c.is_ascii_digit()));
    let numbers: Vec<&str> =
        numbers.iter().map(|part| part.trim_end_matches(char::is_alphabetic)).collect();
    // From the end, since the French for Tuesday starts as March does.
    let month = words.iter().rev().find_map(|word| {
        MONTHS.iter().position(|starts| starts.split(' ').any(|start| word.starts_with(start)))
    });
    let small = |text: &str| text.parse::<i8>().ok();
    let year_in = |text: &str| text.parse::<i16>().ok().filter(|_| [2, 4].contains(&text.len()));
    Some(match (&numbers[..], month.map(|index| index as i8 + 1)) {
        (&[year, day], Some(month)) if year.len() == 4 => {
            Spelled::Clear { year: year_in(year)?, month, day: small(day)? }
        }
        (&[day, year], Some(month)) => {
            Spelled::Clear { year: year_in(year)?, month, day: small(day)? }
        }
        (&[year, month, day], None) if year.len() == 4 => {
            Spelled::Clear { year: year_in(year)?, month: small(month)?, day: small(day)? }
        }
        (&[first, second, year], None) => {
            Spelled::Numeric { first: small(first)?, second: small(second)?, year: year_in(year)? }
        }
        _ => return None,
    })
}

fn split_time(text: &str) -> (&str, &str) {
    let before_hour = text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T', 't']));
    before_hour.map_or((text, ""), |index| (&text[..index], text[index + 1..].trim()))
}

/// How dates are read in one file.
pub struct Dates {
    pub order: Option<DateOrder>,
    pub calendar: Calendar,
    pub now: Timestamp,
}

impl Dates {
    /// A year of two digits is the latest that is at most `years_ahead` from now.
    fn date(&self, text: &str, years_ahead: i16) -> Result<Date> {
        let no_date = || refusal(format!("{} is not a date; write it as 1990-04-23", quoted(text)));
        let (year, month, day) = match spelled(text).ok_or_else(no_date)? {
            Spelled::Clear { year, month, day } => (year, month, day),
            Spelled::Numeric { first, second, year } => match self.order {
                Some(DateOrder::DayFirst) => (year, second, first),
                Some(DateOrder::MonthFirst) => (year, first, second),
                None if first > 12 || first == second => (year, second, first),
                None if second > 12 => (year, first, second),
                None => {
                    return Err(refusal(format!(
                        "{} may have the day or the month first; set the option date_order to \
                         day-first or month-first",
                        quoted(text)
                    )));
                }
            },
        };
        let this_year: i16 = self.calendar.iso_date(self.now)[..4].parse().unwrap_or_default();
        let latest = this_year + years_ahead;
        let year = if year < 100 { latest - (latest - year).rem_euclid(100) } else { year };
        Date::new(year, month, day).ok().filter(|_| year >= 1850).ok_or_else(no_date)
    }

    pub fn birthdate(&self, text: &str) -> Result<String> {
        match text.len() == 4 && is_digits(text) {
            true => Ok(text.to_owned()),
            false => self.date(text, 0).map(|date| date.to_string()),
        }
    }

    /// A day alone stands for its end if `is_end`, and else for its start. Without an offset, the
    /// time zone is the tenant's.
    pub fn time(&self, text: &str, is_end: bool) -> Result<Timestamp> {
        if let Some(time) = instant(text) {
            return Ok(time);
        }
        let (date, no_time) =
            (self.date(text, 50)?, || refusal(format!("{} is not a time", quoted(text))));
        let clock = split_time(text).1.to_uppercase();
        let mut forms = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"].into_iter();
        let time = match clock.is_empty() {
            true => Time::midnight(),
            false => {
                forms.find_map(|form| Time::strptime(form, &clock).ok()).ok_or_else(no_time)?
            }
        };
        // Spreadsheets and databases add midnight to a day.
        let day =
            date.checked_add(jiff::Span::new().days(i8::from(is_end && time == Time::midnight())));
        let zoned = day.and_then(|day| day.to_datetime(time).in_tz(self.calendar.zone_name()));
        let millis = zoned.map_err(|_| no_time())?.timestamp().as_millisecond();
        Ok(Timestamp::from_millis(millis.max(0)))
    }
}

/// A time with its offset, or the seconds or milliseconds since 1970.
pub fn instant(text: &str) -> Option<Timestamp> {
    let millis = match text.len() {
        10 if is_digits(text) => text.parse::<i64>().ok()? * 1000,
        12 | 13 if is_digits(text) => text.parse().ok()?,
        _ => text.replace(" UTC", "Z").parse::<jiff::Timestamp>().ok()?.as_millisecond(),
    };
    Some(Timestamp::from_millis(millis.max(0)))
}
