//! The master key, the signing keys and the certificate.

use std::path::Path;

use anyhow::Context;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

use super::database::Database;
use super::report::{Check, Report, roughly};
use crate::app::App;
use crate::clock::{Span, Timestamp};
use crate::config::{Settings, TlsFiles};
use crate::error::Result;
use crate::keys::{self, master};
use crate::server::tls;

/// The job that rotates runs every minute.
const ROTATION_GRACE: Span = Span::hours(1);
const RENEWAL_NOTICE: Span = Span::days(14);

/// True if the database has signing keys, and the master key is theirs.
pub async fn check_master(
    report: &mut Report,
    settings: &Settings,
    database: Option<&Database>,
) -> bool {
    let (source, mut check) = (master::source(settings), report.on("master_key"));
    let mut has_keys = false;
    match database.map(|found| found.db.reader()) {
        None => check.skip("there is no database to compare it with"),
        Some(mut conn) => match master::check(&mut conn, settings).await {
            Ok(None) => check.skip("the database has never had one; the first start sets it"),
            Ok(Some(key)) => {
                check.pass(format!("{source} holds this database's key, {}", key.fingerprint()));
                has_keys = keys::exist(&mut conn).await.unwrap_or(false);
            }
            Err(cause) => check.fail(
                format!("{cause:#}"),
                "Give every node the same key, by WARDKEY_MASTER_KEY or WARDKEY_KEYS_DIR. \
                 A new key opens nothing that is stored.",
            ),
        },
    }
    if master::count(settings).is_ok_and(|count| count > 1) {
        check.warn(
            format!("{source} holds several keys, so a rotation is unfinished"),
            "Run wardkey keys rotate-master if that is still to do; then take the old key out.",
        );
    }
    if settings.master_key.is_none() {
        check_mode(&mut check, &settings.keys_dir.join(master::FILE_NAME));
    }
    has_keys
}

/// Its group may read it, since that is how Kubernetes and systemd hand a secret over.
#[cfg(unix)]
fn check_mode(check: &mut Check<'_>, file: &Path) {
    use std::os::unix::fs::PermissionsExt;
    if let Ok(mode) = file.metadata().map(|found| found.permissions().mode() & 0o777)
        && mode & 0o006 != 0
    {
        check.warn(
            format!("{} has mode {mode:o}, so it is open to every user", file.display()),
            format!("Run chmod 600 {}. If anyone may have read it, replace it.", file.display()),
        );
    }
}

#[cfg(not(unix))]
fn check_mode(_: &mut Check<'_>, _: &Path) {}

pub async fn check_signing(report: &mut Report, app: &App) -> Result<()> {
    let period = app.last_known_snapshot().catalog.policy.signing_key_rotation;
    let since = keys::signing_since(&mut app.db.reader()).await?;
    let age = since.map_or(Span::ZERO, |since| app.clock.now() - since);
    let found = format!("in use for {}, and rotated every {period}", roughly(age));
    if age.as_secs() > period.as_secs() + ROTATION_GRACE.as_secs() {
        let advice =
            "A running server rotates them, so see to its jobs, or run wardkey keys rotate.";
        report.on("signing_keys").warn(found, advice);
    } else {
        report.on("signing_keys").pass(found);
    }
    Ok(())
}

pub fn check_certificate(report: &mut Report, settings: &Settings, now: Timestamp) {
    let Some(files) = &settings.tls else { return };
    let mut check = report.on("certificate");
    let renew = "Renew it, and restart the server.";
    match validity(files) {
        Err(cause) => check.fail(
            format!("{cause:#}"),
            "Name the chain in WARDKEY_TLS_CERT and its key in WARDKEY_TLS_KEY, both as PEM.",
        ),
        Ok([_, end]) if end < now => {
            check.fail(format!("it expired {} ago", roughly(now - end)), renew);
        }
        Ok([start, _]) if now < start => {
            check.fail(format!("it is not valid before {start}"), "Check this machine's clock.");
        }
        Ok([start, end]) => {
            let found = format!("it expires in {}", roughly(end - now));
            // A certificate that lives for days is renewed later than one that lives for months.
            let notice = RENEWAL_NOTICE.min(Span::seconds((end - start).as_secs() / 4));
            if end - now < notice { check.warn(found, renew) } else { check.pass(found) }
        }
    }
    check_mode(&mut check, &files.key);
}

/// The start and the end, of a certificate that a server could use.
fn validity(files: &TlsFiles) -> anyhow::Result<[Timestamp; 2]> {
    tls::acceptor(files)?;
    let text = crate::input::read_text_file(&files.certificate)?;
    let first = CertificateDer::from_pem_slice(text.as_bytes())?;
    let (_, certificate) = x509_parser::parse_x509_certificate(&first)
        .ok()
        .with_context(|| format!("{} is damaged", files.certificate.display()))?;
    let validity = certificate.validity();
    Ok([validity.not_before, validity.not_after]
        .map(|time| Timestamp::from_millis(time.timestamp() * 1000)))
}
