//! `wardkey doctor`: each test makes a mistake, and runs the real binary on it.

mod data;
mod front;
mod services;

use std::process::{Command, Output};

use serde_json::Value;

use crate::harness::*;
use crate::telemetry::refusing_port;

/// The report of one run.
struct Findings {
    report: Value,
}

/// With the storage's settings, and an issuer at which nothing answers. `more` wins over these.
async fn run(storage: &Storage, arguments: &[&str], more: &[(&str, &str)]) -> Output {
    let (_held, nowhere) = refusing_port();
    let mut command = Command::new(env!("CARGO_BIN_EXE_wardkey"));
    command.arg("doctor").args(arguments).current_dir(storage.folder.path()).env_clear();
    let defaults = [
        ("listen", &*nowhere.to_string()),
        ("issuer", &format!("http://{nowhere}")),
        ("database_url", &storage.database_url),
        ("backup_url", "backups"),
    ]
    .map(|(name, value)| (name, value.to_owned()));
    let more = more.iter().map(|&(name, value)| (name, value.to_owned()));
    for (name, value) in defaults.into_iter().chain(more) {
        command.env(format!("WARDKEY_{}", name.to_uppercase()), value);
    }
    tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap()
}

async fn doctor(storage: &Storage, more: &[(&str, &str)]) -> Findings {
    let output = run(storage, &["--json"], more).await;
    let report: Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let findings = Findings { report };
    let is_sound = findings.with_status("failure").is_empty();
    assert_eq!(output.status.code(), Some(i32::from(!is_sound)), "{output:?}");
    assert_eq!(findings.report["ok"], is_sound);
    for finding in findings.all() {
        let needs_action = finding["status"] == "failure" || finding["status"] == "warning";
        assert_eq!(finding["advice"].is_string(), needs_action, "{finding}");
    }
    findings
}

impl Findings {
    fn all(&self) -> &[Value] {
        self.report["findings"].as_array().unwrap()
    }

    /// The checks that have such a finding.
    fn with_status(&self, status: &str) -> Vec<&str> {
        let matching = self.all().iter().filter(|finding| finding["status"] == status);
        matching.map(|finding| finding["check"].as_str().unwrap()).collect()
    }

    /// `expected` is a status and a check, such as `failure mail`. The words may be in the advice.
    #[track_caller]
    fn has(&self, expected: &str, words: &str) -> &Self {
        let (status, check) = expected.split_once(' ').unwrap();
        let is_it = |finding: &Value| {
            finding["status"] == status
                && finding["check"] == check
                && finding.to_string().contains(words)
        };
        assert!(self.all().iter().any(is_it), "no {expected} with {words:?} in {:#}", self.report);
        self
    }
}

#[tokio::test]
async fn in_an_empty_folder_it_creates_nothing() {
    let storage = Storage::new().await;
    let findings = doctor(&storage, &[]).await;
    match storage.is_postgres() {
        true => findings.has("warning migrations", "has no schema"),
        false => findings.has("warning database", "there is no database at"),
    };
    findings.has("warning issuer", "no server listens").has("skipped admin", "needs a migrated");
    assert_eq!(std::fs::read_dir(storage.folder.path()).unwrap().count(), 0);
    assert!(!storage.is_postgres() || storage.contents().await.is_empty());
}

#[tokio::test]
async fn on_a_stopped_instance_it_changes_nothing() {
    let wardkey = Wardkey::start().await;
    wardkey.stop.cancel();
    wardkey.serving.await.unwrap();
    wardkey.app.db.close().await;
    let before = wardkey.storage.contents().await;
    doctor(&wardkey.storage, &[]).await.has("ok admin", "").has("ok backups", "can be written");
    assert!(wardkey.storage.contents().await == before);
    assert!(!wardkey.storage.folder.path().join("backups").exists());
}

#[tokio::test]
async fn for_people_it_prints_each_fault_with_what_to_do_and_goes_on() {
    let (storage, (_held, nowhere)) = (Storage::sqlite(), refusing_port());
    let [database, redis, smtp] =
        ["postgres", "redis", "smtp"].map(|scheme| format!("{scheme}://pat:hunter2@{nowhere}"));
    let all_down = [("database_url", &*database), ("redis_url", &redis), ("smtp_url", &smtp)];
    let output = run(&storage, &[], &all_down).await;
    assert_eq!(output.status.code(), Some(1));
    let [text, errors] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    let lines: Vec<&str> = text.lines().collect();
    for (check, setting) in [("database", "DATABASE"), ("redis", "REDIS"), ("mail", "SMTP")] {
        let at = lines.iter().position(|line| line.starts_with(&format!("FAIL  {check}")));
        let [fault, advice, ..] = lines[at.expect(&text)..] else { panic!("{text}") };
        assert!(fault.contains(&nowhere.to_string()), "{fault}");
        assert!(advice.contains(&format!("WARDKEY_{setting}_URL")), "{advice}");
    }
    assert!(errors.contains("error: 3 failures, "), "{errors}");
    assert!(!text.contains("hunter2") && !errors.contains("hunter2"));
}
