//! Entries past their retention: runs of the chain as JSON, gzipped and sealed under the master key.

use std::io::Write;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::Serialize;
use utoipa::ToSchema;

use super::link::Stored;
use super::{Actor, AuditEntry, Caller, Event, search, store};
use crate::clock::Timestamp;
use crate::crypto::{Key, MasterKey};
use crate::db::{Conn, Tx, row};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::sealing;

const ENTRIES_PER_ARCHIVE: i64 = 2000;

row! {
    #[derive(Serialize, ToSchema)]
    pub struct Archive {
        /// Also its id.
        pub first_position: i64,
        pub last_position: i64,
        pub starts_at: Timestamp,
        pub ends_at: Timestamp,
    }
}

/// Moves the oldest run of entries from before `cutoff` into an archive. False if there is none.
pub async fn move_oldest(
    tx: &mut Tx,
    master_key: &MasterKey,
    cutoff: Timestamp,
    now: Timestamp,
) -> Result<bool> {
    let sealer = sealing::key(tx, master_key).await?;
    store::lock_head(tx).await?;
    let archived = store::last_archived(tx).await?;
    let mut rows = store::sealed_after(tx, archived, ENTRIES_PER_ARCHIVE).await?;
    rows.truncate(rows.iter().take_while(|row| row.occurred_at < cutoff).count());
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else { return Ok(false) };
    let archive = Archive {
        first_position: first.chain_position.unwrap_or_default(),
        last_position: last.chain_position.unwrap_or_default(),
        starts_at: first.occurred_at,
        ends_at: last.occurred_at,
    };
    store::move_to_archive(tx, &archive, pack(&sealer, archive.last_position, &rows)?).await?;
    let event = Event::new("audit_archived").detail("archive", &archive);
    super::record(tx, &Caller::local(Actor::System), event, now).await.map(|()| true)
}

/// Newest first.
pub async fn list(conn: &mut Conn, request: &PageRequest) -> Result<Page<Archive>> {
    let before = request.cursor.parse().unwrap_or(i64::MAX);
    let archives = store::archives_before(conn, before, request.fetch_count()).await?;
    Ok(Page::take_by(archives, request, |archive| archive.first_position.to_string()))
}

pub async fn entries(conn: &mut Conn, master_key: &MasterKey, id: &str) -> Result<Vec<AuditEntry>> {
    let missing = || Error::not_found("archive", id);
    let first: i64 = id.parse().map_err(|_| missing())?;
    match holding_or_after(conn, master_key, first).await? {
        Some((_, None)) => {
            Err(Error::conflict("", "the archive is damaged; run wardkey audit verify"))
        }
        Some((_, Some(rows)))
            if rows.first().is_some_and(|row| row.chain_position == Some(first)) =>
        {
            search::named(conn, &rows).await
        }
        _ => Err(missing()),
    }
}

/// The last position of the first archive that reaches `position`, and its entries unless it is damaged.
pub(super) async fn holding_or_after(
    conn: &mut Conn,
    master_key: &MasterKey,
    position: i64,
) -> Result<Option<(i64, Option<Vec<Stored>>)>> {
    let unpack = |last, sealed: &[u8]| {
        serde_json::from_reader(std::io::BufReader::new(GzDecoder::new(
            &master_key.unseal(&place(last), sealed).ok()?[..],
        )))
        .ok()
    };
    Ok(store::archive_reaching(conn, position)
        .await?
        .map(|(last, sealed)| (last, unpack(last, &sealed))))
}

pub(super) fn pack(sealer: &Key, last_position: i64, rows: &[Stored]) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder
        .write_all(&serde_json::to_vec(rows).map_err(Error::internal)?)
        .map_err(Error::internal)?;
    sealer.seal(&place(last_position), &encoder.finish().map_err(Error::internal)?)
}

fn place(last_position: i64) -> String {
    format!("audit archive to {last_position}")
}
