//! Where backups go, how often, and how long they stay. They are on unless they are turned off.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, bail};
use url::Url;

use super::sources::variable_of;
use super::{Sources, either};
use crate::clock::Span;
use crate::input;
use crate::secret::Secret;

const INTERVALS: RangeInclusive<Span> = Span::minutes(15)..=Span::days(1);
const RETENTIONS: RangeInclusive<Span> = Span::hours(1)..=Span::days(3650);
const S3_SETTINGS: [&str; 4] = [
    "backup_s3_access_key_id",
    "backup_s3_secret_access_key",
    "backup_s3_endpoint",
    "backup_s3_region",
];

#[derive(Clone, Debug)]
pub struct BackupSettings {
    /// None for a folder beside the database.
    pub destination: Option<Destination>,
    /// None if no backup is scheduled.
    pub interval: Option<Span>,
    pub keep: Span,
    pub keep_daily: Span,
    pub before_migration: bool,
}

#[derive(Clone, Debug)]
pub enum Destination {
    Folder(PathBuf),
    S3(Box<S3Settings>),
}

#[derive(Clone, Debug)]
pub struct S3Settings {
    pub bucket: String,
    pub prefix: String,
    /// None for Amazon's.
    pub endpoint: Option<Url>,
    pub region: String,
    pub access_key_id: String,
    pub secret_access_key: Secret,
}

impl BackupSettings {
    pub(super) fn read(sources: &Sources) -> anyhow::Result<Self> {
        let interval =
            sources.parse("backup_interval", |text| match text.eq_ignore_ascii_case("off") {
                true => Ok(None),
                false => span(text, INTERVALS).map(Some).map_err(|fault| fault + ", or off"),
            })?;
        let retention = |name| sources.parse(name, |text| span(text, RETENTIONS));
        let before_migration = sources.parse("backup_before_migration", either("on", "off"))?;
        Ok(Self {
            destination: Destination::read(sources)?,
            interval: interval.unwrap_or(Some(Span::hours(6))),
            keep: retention("backup_keep")?.unwrap_or(Span::days(7)),
            keep_daily: retention("backup_keep_daily")?.unwrap_or(Span::days(30)),
            before_migration: before_migration.unwrap_or(true),
        })
    }
}

impl Destination {
    fn read(sources: &Sources) -> anyhow::Result<Option<Self>> {
        let text = sources.parse("backup_url", str::parse::<String>)?;
        if !text.as_ref().is_some_and(|text| text.contains("://")) {
            if let Some(name) = S3_SETTINGS.iter().find(|name| sources.secret(name).is_some()) {
                bail!("{} is set, but WARDKEY_BACKUP_URL is not s3://…", variable_of(name));
            }
            return Ok(text.map(|folder| Self::Folder(folder.into())));
        }
        let Some((bucket, prefix)) = sources.parse("backup_url", bucket_and_prefix)? else {
            return Ok(None);
        };
        let [key_id, secret, endpoint, region] = S3_SETTINGS;
        // Without them the client would go looking for a cloud's metadata service.
        let required = |name| {
            sources
                .secret(name)
                .with_context(|| format!("backups to S3 need {}", variable_of(name)))
        };
        let region =
            sources.parse(region, |text| input::check_id("", text).map(|()| text.to_owned()))?;
        Ok(Some(Self::S3(Box::new(S3Settings {
            bucket,
            prefix,
            endpoint: sources.parse(endpoint, |text| input::parse_web_url("", text))?,
            region: region.unwrap_or_else(|| "us-east-1".to_owned()),
            access_key_id: required(key_id)?.expose().to_owned(),
            secret_access_key: required(secret)?,
        }))))
    }
}

/// No message quotes the URL, in which someone may have put a password.
fn bucket_and_prefix(url: &str) -> Result<(String, String), &'static str> {
    let is_plain =
        |text: &&str| text.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c));
    let path = url.strip_prefix("s3://").filter(is_plain).unwrap_or_default();
    let (bucket, prefix) = path.split_once('/').unwrap_or((path, ""));
    if bucket.is_empty() {
        return Err("must be a folder, or s3://bucket/prefix in letters, digits and - _ . /");
    }
    Ok((bucket.to_owned(), prefix.trim_matches('/').to_owned()))
}

fn span(text: &str, range: RangeInclusive<Span>) -> Result<Span, String> {
    let span = input::parse(&text.into()).ok().filter(|span| range.contains(span));
    span.ok_or_else(|| format!("must be a duration from {} to {}", range.start(), range.end()))
}
