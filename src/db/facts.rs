//! What `wardkey doctor` asks about a database. Nothing here writes.

use std::net::IpAddr;
use std::path::PathBuf;

use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::sqlite::SqliteConnectOptions;

use super::{Conn, query, row};
use crate::clock::Timestamp;
use crate::error::Result;
use crate::secret::Secret;

row! {
    /// How a PostgreSQL server is set up, for this user and database.
    pub struct Server {
        pub version: String,
        pub is_read_only: bool,
        pub syncs: bool,
        pub waits_for_sync: bool,
        pub writes_full_pages: bool,
        /// The lowest of the limits of the server, the database and the user.
        pub most_connections: i64,
        /// Under all three, without the one that asks.
        pub free_connections: i64,
    }
}

/// What a PostgreSQL URL demands of its connections.
#[derive(Debug, PartialEq)]
pub enum Protection {
    /// Loopback, or a Unix socket.
    Local,
    /// Nothing: TLS is off, or used only if it is offered.
    None,
    Encrypted,
    Verified,
}

/// The file that a SQLite URL names, which need not exist.
pub fn sqlite_file(url: &Secret) -> Option<PathBuf> {
    let url = Some(url.expose()).filter(|url| url.starts_with("sqlite:"));
    let url = url.filter(|url| !url.contains(":memory:") && !url.contains("mode=memory"))?;
    std::path::absolute(url.parse::<SqliteConnectOptions>().ok()?.get_filename()).ok()
}

pub fn protection(url: &Secret) -> Option<Protection> {
    let options: PgConnectOptions = url.expose().parse().ok()?;
    let host = options.get_host().trim_matches(['[', ']']);
    let is_local = options.get_socket().is_some()
        || host.starts_with('/')
        || host == "localhost"
        || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
    Some(match options.get_ssl_mode() {
        _ if is_local => Protection::Local,
        PgSslMode::Disable | PgSslMode::Allow | PgSslMode::Prefer => Protection::None,
        PgSslMode::Require => Protection::Encrypted,
        PgSslMode::VerifyCa | PgSslMode::VerifyFull => Protection::Verified,
    })
}

/// PostgreSQL only. Any user may count the rows of `pg_stat_activity`.
pub async fn server(conn: &mut Conn) -> Result<Server> {
    let select = query(
        "WITH others AS (
             SELECT datname, usename FROM pg_stat_activity
             WHERE datid IS NOT NULL AND usesysid IS NOT NULL AND pid <> pg_backend_pid()
         ), limits (most, used) AS (
             SELECT current_setting('max_connections')::int
                 - current_setting('superuser_reserved_connections')::int,
                 (SELECT COUNT(*) FROM others)
             UNION ALL
             SELECT datconnlimit, (SELECT COUNT(*) FROM others WHERE datname = current_database())
             FROM pg_database WHERE datname = current_database() AND datconnlimit >= 0
             UNION ALL
             SELECT rolconnlimit, (SELECT COUNT(*) FROM others WHERE usename = session_user)
             FROM pg_roles WHERE rolname = session_user AND rolconnlimit >= 0
         )
         SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
             current_setting('transaction_read_only') = 'on' AS is_read_only,
             current_setting('fsync') = 'on' AS syncs,
             current_setting('synchronous_commit') <> 'off' AS waits_for_sync,
             current_setting('full_page_writes') = 'on' AS writes_full_pages,
             MIN(most)::bigint AS most_connections,
             GREATEST(MIN(most - used), 0)::bigint AS free_connections
         FROM limits",
    );
    select.one(conn).await
}

/// PostgreSQL only.
pub async fn server_time(conn: &mut Conn) -> Result<Timestamp> {
    let select = query("SELECT (EXTRACT(EPOCH FROM clock_timestamp()) * 1000)::bigint");
    select.one(conn).await.map(|(time,)| time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_mode_that_insists_protects_a_remote_connection() {
        for (url, expected) in [
            ("postgres://[::1]/w?sslmode=disable", Protection::Local),
            ("postgres:///w?host=/run/postgresql", Protection::Local),
            ("postgres://db.example/w?sslmode=prefer", Protection::None),
            ("postgres://db.example/w?sslmode=require", Protection::Encrypted),
            ("postgres://db.example/w?sslmode=verify-full", Protection::Verified),
        ] {
            assert_eq!(protection(&Secret::new(url)), Some(expected), "{url}");
        }
    }
}
