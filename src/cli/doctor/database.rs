//! Whether the database answers, fits this version, and keeps what it acknowledges.

use std::path::Path;

use super::clock::{self, Reading};
use super::report::{Report, counted};
use crate::clock::Clock;
use crate::config::Settings;
use crate::db::Db;
use crate::db::facts::{self, Protection, Server};
use crate::db::migrate;
use crate::error::Result;

const MIB: u64 = 1024 * 1024;
/// Room for SQLite's log to reach its usual size twice over.
const LEAST_FREE_BYTES: u64 = 64 * MIB;
const IF_UNEXPECTED: &str = "The first start creates it. If you expected your own, check the \
                             working folder and WARDKEY_DATABASE_URL.";

/// One that Wardkey has used.
pub struct Database {
    pub db: Db,
    /// Whether it has had exactly this version's migrations.
    pub is_current: bool,
}

pub async fn check(report: &mut Report, settings: &Settings, clock: &Clock) -> Option<Database> {
    let file = facts::sqlite_file(&settings.database_url);
    // Connecting would create it.
    if let Some(file) = &file
        && (matches!(file.try_exists(), Ok(false)) || file.metadata().is_ok_and(|f| f.len() == 0))
    {
        let absent = format!("there is no database at {}", file.display());
        report.on("database").warn(absent, IF_UNEXPECTED);
        return None;
    }
    let db = match Db::connect(&settings.database_url, clock).await {
        Ok(db) => db,
        Err(cause) => {
            report.on("database").fail(
                format!("{cause:#}"),
                "Check WARDKEY_DATABASE_URL, that the database is up, and that this user may use it.",
            );
            return None;
        }
    };
    let examined = async {
        match &file {
            Some(file) => check_sqlite(report, file),
            None => check_postgres(report, settings, &db, clock).await?,
        }
        check_migrations(report, &db).await
    };
    match examined.await {
        Ok(Some(is_current)) => return Some(Database { db, is_current }),
        Ok(None) => {}
        Err(cause) => report.on("database").fail(
            format!("{} cannot be read: {cause}", db.location()),
            "Check that it is Wardkey's, and that this user may read its tables.",
        ),
    }
    db.close().await;
    None
}

/// Whether the schema is this version's. None if there is none.
async fn check_migrations(report: &mut Report, db: &Db) -> Result<Option<bool>> {
    let (applied, mut check) = (migrate::applied(&mut db.reader()).await?, report.on("migrations"));
    if applied.is_empty() {
        check.warn(format!("{} has no schema", db.location()), IF_UNEXPECTED);
        return Ok(None);
    }
    let pending = migrate::pending(&applied);
    match &pending {
        Ok(pending) if pending.is_empty() => {
            check.pass(format!("all {} are applied", applied.len()));
        }
        Ok(pending) => check.warn(
            format!("{} to apply", counted(pending.len() as i64, "migration")),
            "The next start of this version migrates, and older versions then refuse to start.",
        ),
        Err(mismatch) => check.fail(
            mismatch.to_string(),
            "Run the version that last migrated it, or restore a backup from before that.",
        ),
    }
    Ok(Some(pending.is_ok_and(|pending| pending.is_empty())))
}

fn check_sqlite(report: &mut Report, file: &Path) {
    report.on("database").pass(format!("SQLite at {}", file.display()));
    match free_bytes(file) {
        Some(free) => judge_disk(report, free, file.metadata().map_or(0, |found| found.len())),
        None => report.on("disk").skip("this system does not say how much is free"),
    }
}

#[cfg(unix)]
fn free_bytes(file: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(file).ok()?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<u64> {
    None
}

fn judge_disk(report: &mut Report, free: u64, size: u64) {
    let mut check = report.on("disk");
    let found = format!("{} MiB are free, beside a database of {} MiB", free / MIB, size / MIB);
    if free < LEAST_FREE_BYTES {
        check.fail(found, "Free some space: on a full disk, nobody can sign in.");
    } else if free < LEAST_FREE_BYTES + 2 * size {
        check.warn(found, "Free some space: a backup, a restore or a migration may not fit.");
    } else {
        check.pass(found);
    }
}

async fn check_postgres(
    report: &mut Report,
    settings: &Settings,
    db: &Db,
    clock: &Clock,
) -> Result<()> {
    let conn = &mut db.reader();
    let server = facts::server(conn).await?;
    judge_server(report, &db.location(), &server, settings.database_connections.into());

    let (asked_at, told) = (clock.now(), facts::server_time(conn).await?);
    let reading = Reading { asked_at, told: told..=told, answered_at: clock.now() };
    clock::compare(report, "the database server", &reading);

    let mut check = report.on("database_tls");
    let advice = "Add ?sslmode=verify-full to WARDKEY_DATABASE_URL, and &sslrootcert=FILE if your \
                  own authority signed its certificate.";
    match facts::protection(&settings.database_url) {
        Some(Protection::Local) => check.pass("the connection stays on this machine"),
        Some(Protection::Verified) => check.pass("encrypted, and the server is verified"),
        Some(Protection::Encrypted) => check.warn("the server is not verified", advice),
        Some(Protection::None) | None => check.warn("the URL does not insist on TLS", advice),
    }
    Ok(())
}

fn judge_server(report: &mut Report, location: &str, server: &Server, wanted: i64) {
    let mut check = report.on("database");
    if server.is_read_only {
        check.fail(format!("{location} is read-only"), "Name the primary, not a standby.");
    } else {
        check.pass(format!("PostgreSQL {} at {location}", server.version));
    }

    let mut check = report.on("durability");
    if !server.syncs {
        check.fail("fsync is off: a power loss can destroy the database", "Set fsync = on.");
    }
    if !server.waits_for_sync {
        check.fail(
            "synchronous_commit is off: a crash can undo a revocation, or make a spent code good",
            "Set synchronous_commit = on, at least for this database.",
        );
    }
    if !server.writes_full_pages {
        check.warn(
            "full_page_writes is off: a power loss can leave torn pages",
            "Set full_page_writes = on, unless the storage writes pages whole, as ZFS does.",
        );
    }
    check.pass_if_silent("fsync, synchronous_commit and full_page_writes are on");

    let Server { most_connections: most, free_connections: free, .. } = server;
    let found = format!("{free} of {most} are free, and a node may take {wanted}");
    let mut check = report.on("connections");
    if *free < wanted {
        let advice = "Raise PostgreSQL's limit or lower WARDKEY_DATABASE_CONNECTIONS, unless \
                      PgBouncer stands between. A rolling restart needs room for one more node.";
        check.warn(found, advice);
    } else {
        check.pass(found);
    }
}

#[cfg(test)]
mod tests {
    use super::super::report::Status;
    use super::*;

    #[test]
    fn a_disk_needs_room_for_the_log_and_for_copies() {
        for (free, size, expected) in
            [(63, 1, Status::Failure), (1000, 500, Status::Warning), (1100, 500, Status::Ok)]
        {
            let report = &mut Report::default();
            judge_disk(report, free * MIB, size * MIB);
            assert_eq!(report.findings[0].status, expected, "{free} {size}");
        }
    }
}
