//! The backups that nobody asks for.

use std::fs;

use serde_json::Value;
use wardkey::clock::Span;
use wardkey::config::{Settings, Sources};
use wardkey::db::Lock;

use crate::harness::*;

const ON: (&str, &str) = ("backup_interval", "6h");

/// To just after the next midnight in UTC.
pub fn begin_a_day(wardkey: &Wardkey) {
    wardkey.advance(Span::seconds(86_400 - wardkey.app.clock.now().as_secs() % 86_400 + 600));
}

pub async fn after(wardkey: &Wardkey, wait: Span) -> Vec<String> {
    wardkey.advance(wait);
    wardkey.run_due_jobs().await;
    wardkey.backup_kinds().await
}

#[test]
fn backups_are_on_by_default_and_a_wrong_setting_stops_the_start() {
    let read = |pairs: &[(&str, &str)]| {
        let mut sources = Sources::default();
        pairs.iter().for_each(|(name, value)| sources.add(name, value, (*name).to_owned()));
        Settings::read(&sources).map(|all| all.backups).map_err(|error| error.to_string())
    };
    let default = read(&[]).unwrap();
    assert_eq!(
        (default.interval, default.keep, default.keep_daily, default.before_migration),
        (Some(Span::hours(6)), Span::days(7), Span::days(30), true)
    );
    for (setting, cause) in [
        (("backup_interval", "5s"), "from 15m to 1d, or off"),
        (("backup_keep", "7"), "backup_keep: must be a duration"),
        (("backup_url", "ftp://host/x"), "must be a folder, or s3://"),
        (("backup_url", "s3://key:secret@bucket"), "must be a folder, or s3://"),
        (("backup_url", "s3://bucket"), "need WARDKEY_BACKUP_S3_ACCESS_KEY_ID"),
        (("backup_s3_region", "eu-west-1"), "WARDKEY_BACKUP_URL is not s3://"),
    ] {
        let error = read(&[setting]).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn one_is_made_every_six_hours_and_each_kind_is_kept_for_its_time() {
    let wardkey = Wardkey::start_with(&[ON]).await;
    let shared = wardkey.backup_folder();
    let neighbour = Wardkey::start_with(&[("backup_url", shared.to_str().unwrap())]).await;
    let id = neighbour.back_up().await;
    let of_neighbour = shared.join(id.replace("manual", "scheduled"));
    fs::rename(shared.join(id), &of_neighbour).unwrap();
    begin_a_day(&wardkey);
    wardkey.back_up().await;
    let own = async |wait| after(&wardkey, wait).await[1..].join(" ");

    assert_eq!(own(Span::minutes(5)).await, "manual daily");
    assert_eq!(own(Span::hours(5)).await, "manual daily");
    assert_eq!(own(Span::hours(1)).await, "manual daily scheduled");
    assert_eq!(own(Span::hours(6)).await, "manual daily scheduled scheduled");
    // However old, the one before the newest stays.
    assert_eq!(own(Span::days(8)).await, "manual daily scheduled daily");
    assert_eq!(own(Span::days(1)).await, "manual daily daily daily");
    assert_eq!(own(Span::days(22)).await, "manual daily daily daily");
    assert_eq!(wardkey.events("backup_created").await.len(), 7);
    assert!(of_neighbour.exists());
    assert_eq!(wardkey.list("/backups", "opens_here").await.last().unwrap(), "false");
}

#[tokio::test]
async fn a_failure_tells_the_admins_without_any_rule_and_is_tried_again_after_an_hour() {
    let posted = Posted::start_with(&[ON]).await;
    fs::write(posted.backup_folder(), "a file in the folder's place").unwrap();
    begin_a_day(&posted);
    let mail = posted.mail().await;
    assert_eq!(mail.subject, "Wardkey: Backup failed");
    let browser = posted.signed_in(ADA).await;
    assert_eq!(posted.visit(&browser, "/admin/health").await.text("#unread"), "1");
    let cause = posted.read("/health").await["backups"]["last_error"].to_string();
    assert!(cause.contains("cannot use the folder of backups"), "{cause}");

    fs::remove_file(posted.backup_folder()).unwrap();
    assert!(after(&posted, Span::minutes(30)).await.is_empty());
    assert_eq!(after(&posted, Span::minutes(30)).await, ["daily"]);
    assert_eq!(posted.read("/health").await["backups"]["last_error"], Value::Null);
    posted.advance(Span::hours(13));
    assert_eq!(posted.read("/health").await["backups"]["is_overdue"], true);
}

#[tokio::test]
async fn a_backup_that_fails_its_trial_is_reported_and_displaces_no_good_one() {
    let wardkey = Wardkey::start_with(&[ON]).await;
    begin_a_day(&wardkey);
    for _ in 0..3 {
        after(&wardkey, Span::hours(6)).await;
    }
    // The running server has the role in memory, and does not notice.
    wardkey.storage.execute("UPDATE roles SET definition = '{' WHERE id = 'viewer'".into()).await;
    assert_eq!(
        after(&wardkey, Span::days(40)).await,
        ["daily", "scheduled", "scheduled", "unproved"]
    );
    let cause = wardkey.events("backup_failed").await[0]["details"]["cause"].to_string();
    assert!(cause.contains("holds no working instance"), "{cause}");
}

#[tokio::test]
async fn no_backup_starts_beside_another_or_for_an_unused_instance() {
    let wardkey = Wardkey::empty_with(&[ON]).await;
    begin_a_day(&wardkey);
    assert!(after(&wardkey, Span::minutes(5)).await.is_empty());
    wardkey.apply(DIRECTORY).await;
    // As an attempt does that has outlasted its lease.
    let running = wardkey.app.db.try_lock(Lock::Backup).await.unwrap().unwrap();
    assert!(after(&wardkey, Span::minutes(5)).await.is_empty());
    assert_eq!(wardkey.api("POST /backups", Value::Null).await.problem(), "409");
    running.release().await;
    assert_eq!(after(&wardkey, Span::minutes(5)).await, ["daily"]);
}
