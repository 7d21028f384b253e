//! What the checks found, for people and for programs.

use serde::Serialize;

use crate::clock::Span;

/// In the order in which they are printed.
const CHECKS: [&str; 18] = [
    "database",
    "migrations",
    "durability",
    "connections",
    "database_tls",
    "disk",
    "master_key",
    "signing_keys",
    "certificate",
    "issuer",
    "proxy",
    "clock",
    "redis",
    "mail",
    "backups",
    "jobs",
    "admin",
    "policy",
];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Ok,
    Skipped,
    Warning,
    Failure,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub status: Status,
    pub message: String,
    /// What to do. Every warning and failure has it.
    pub advice: Option<String>,
}

#[derive(Default)]
pub struct Report {
    pub findings: Vec<Finding>,
}

/// Adds the findings of one check.
pub struct Check<'a> {
    name: &'static str,
    report: &'a mut Report,
}

impl Check<'_> {
    pub fn pass(&mut self, message: impl Into<String>) {
        self.add(Status::Ok, message.into(), None);
    }

    pub fn skip(&mut self, reason: impl Into<String>) {
        self.add(Status::Skipped, reason.into(), None);
    }

    pub fn warn(&mut self, message: impl Into<String>, advice: impl Into<String>) {
        self.add(Status::Warning, message.into(), Some(advice.into()));
    }

    pub fn fail(&mut self, message: impl Into<String>, advice: impl Into<String>) {
        self.add(Status::Failure, message.into(), Some(advice.into()));
    }

    /// For a check that has several ways to find fault.
    pub fn pass_if_silent(&mut self, message: impl Into<String>) {
        if self.report.findings.iter().all(|finding| finding.check != self.name) {
            self.pass(message);
        }
    }

    fn add(&mut self, status: Status, message: String, advice: Option<String>) {
        let rank = |check| CHECKS.iter().position(|&known| known == check).unwrap_or(CHECKS.len());
        let findings = &mut self.report.findings;
        let place = findings.partition_point(|finding| rank(finding.check) <= rank(self.name));
        // Part of it may be a remote server's words, which must not steer a terminal.
        let message = message.replace(char::is_control, " ");
        findings.insert(place, Finding { check: self.name, status, message, advice });
    }
}

impl Report {
    pub fn on(&mut self, name: &'static str) -> Check<'_> {
        Check { name, report: self }
    }

    pub fn is_sound(&self) -> bool {
        self.count(Status::Failure) == 0
    }

    pub fn summary(&self) -> String {
        let (failures, warnings) = (self.count(Status::Failure), self.count(Status::Warning));
        format!("{}, {}", counted(failures as i64, "failure"), counted(warnings as i64, "warning"))
    }

    /// Without the summary of a report that has failures, since that is the command's error.
    pub fn text(&self) -> String {
        let mut lines = Vec::new();
        for Finding { check, status, message, advice } in &self.findings {
            let status = match status {
                Status::Ok => "ok",
                Status::Skipped => "skip",
                Status::Warning => "WARN",
                Status::Failure => "FAIL",
            };
            lines.push(format!("{status:<6}{check:<14}{message}"));
            lines.extend(advice.iter().map(|advice| format!("{:20}{advice}", "")));
        }
        lines.extend(self.is_sound().then(|| self.summary()));
        lines.join("\n")
    }

    pub fn json(&self) -> serde_json::Result<String> {
        let report = serde_json::json!({ "ok": self.is_sound(), "findings": self.findings });
        serde_json::to_string_pretty(&report)
    }

    fn count(&self, status: Status) -> usize {
        self.findings.iter().filter(|finding| finding.status == status).count()
    }
}

pub fn counted(number: i64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Such as "3 hours", rounded down.
pub fn roughly(span: Span) -> String {
    let seconds = span.as_secs().max(0);
    let units = [(86_400, "day"), (3_600, "hour"), (60, "minute")];
    let (size, unit) =
        units.into_iter().find(|(size, _)| seconds >= 2 * size).unwrap_or((1, "second"));
    counted(seconds / size, unit)
}
