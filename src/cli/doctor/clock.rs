//! This machine's time, against the others' and against what is stored.

use std::ops::RangeInclusive;

use super::report::{Report, roughly};
use crate::app::App;
use crate::audit::{self, Filter};
use crate::clock::{Span, Timestamp};
use crate::error::Result;
use crate::paging::PageRequest;

/// Far more than a synchronised clock is ever off.
const NOTICEABLE: Span = Span::seconds(2);
/// A whole step of TOTP, and half of a code's life.
const HARMFUL: Span = Span::seconds(30);
const ADVICE: &str = "Synchronise every machine by NTP. Codes, tokens and TOTP depend on it.";

/// Another machine's time, which it told at some moment between two of this one's.
pub struct Reading {
    pub asked_at: Timestamp,
    pub told: RangeInclusive<Timestamp>,
    pub answered_at: Timestamp,
}

pub fn compare(report: &mut Report, other: &str, reading: &Reading) {
    // Only what the journey and the rounding cannot explain.
    let ahead = reading.asked_at - *reading.told.end();
    let behind = *reading.told.start() - reading.answered_at;
    let (skew, direction) = if ahead > behind { (ahead, "ahead of") } else { (behind, "behind") };
    let found = format!("this machine is {} {direction} {other}", roughly(skew));
    if !judge(report, skew, found) {
        report.on("clock").pass(format!("agrees with {other}"));
    }
}

pub async fn check_stored(report: &mut Report, app: &App) -> Result<()> {
    let (all, newest) = (Filter::default(), PageRequest::first(1));
    let Some(entry) = audit::list(&mut app.db.reader(), &all, &newest).await?.items.pop() else {
        return Ok(());
    };
    let skew = entry.time - app.clock.now();
    let found = format!(
        "the audit log has an entry {} in the future: this clock is behind, or a node's was ahead",
        roughly(skew)
    );
    if !judge(report, skew, found) {
        report.on("clock").pass("no audit entry is dated in the future");
    }
    Ok(())
}

/// True if the skew was worth a finding.
fn judge(report: &mut Report, skew: Span, found: String) -> bool {
    if skew > HARMFUL {
        report.on("clock").fail(found, ADVICE);
    } else if skew > NOTICEABLE {
        report.on("clock").warn(found, ADVICE);
    }
    skew > NOTICEABLE
}

#[cfg(test)]
mod tests {
    use super::super::report::Status;
    use super::*;

    #[test]
    fn a_slow_answer_is_not_taken_for_a_wrong_clock() {
        let at = |seconds: i64| Timestamp::from_millis(seconds * 1000);
        for (told, status, words) in [
            (109, Status::Ok, "agrees with it"),
            (95, Status::Warning, "this machine is 5 seconds ahead of it"),
            (410, Status::Failure, "this machine is 5 minutes behind it"),
        ] {
            let report = &mut Report::default();
            let reading =
                Reading { asked_at: at(100), told: at(told)..=at(told), answered_at: at(110) };
            compare(report, "it", &reading);
            assert_eq!((report.findings[0].status, &*report.findings[0].message), (status, words));
        }
    }
}
