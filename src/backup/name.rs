//! A stored backup is known by its file name alone, so that the list outlives the database.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clock::Timestamp;
use crate::crypto::{self, MasterKey};

const TIME_FORMAT: &str = "%Y%m%dT%H%M%SZ";

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Backup {
    /// The name of its file.
    #[schema(example = "wardkey-20300131T180000Z-daily-3fa9c1-7b2e.wkb")]
    pub id: String,
    pub kind: Kind,
    pub created_at: Timestamp,
    pub bytes: u64,
    /// False if it was made under another master key. Such a backup never expires here.
    pub opens_here: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = BackupKind)]
pub enum Kind {
    Scheduled,
    /// The first scheduled one of a day.
    Daily,
    Manual,
    Uploaded,
    /// From before a migration.
    Upgrade,
    /// From before a restore.
    Safety,
    /// Its trial restore failed.
    Unproved,
}

impl Backup {
    pub(super) fn new(kind: Kind, time: Timestamp, bytes: u64, key: &MasterKey) -> Self {
        let stamp = jiff::Timestamp::from_second(time.as_secs()).unwrap_or_default();
        let kind_name = serde_json::json!(kind);
        let id = format!(
            "wardkey-{}-{}-{}-{}.wkb",
            stamp.strftime(TIME_FORMAT),
            kind_name.as_str().unwrap_or_default(),
            mark_of(key),
            hex(&crypto::random_bytes::<2>()),
        );
        let created_at = Timestamp::from_millis(stamp.as_millisecond());
        Self { id, kind, created_at, bytes, opens_here: true }
    }

    /// None for any other name, so none of these can lead out of its folder.
    pub fn named(id: &str, bytes: u64, key: &MasterKey) -> Option<Self> {
        let parts = id.strip_prefix("wardkey-")?.strip_suffix(".wkb")?.split('-');
        let [stamp, kind, mark, random] = Vec::from_iter(parts)[..] else { return None };
        let is_hex = |text: &str, length| {
            text.len() == length && text.bytes().all(|byte| byte.is_ascii_hexdigit())
        };
        let time: jiff::Timestamp = stamp.parse().ok()?;
        let is_sound =
            time.strftime(TIME_FORMAT).to_string() == stamp && is_hex(mark, 6) && is_hex(random, 4);
        Some(Self {
            id: is_sound.then(|| id.to_owned())?,
            kind: serde_json::from_value(kind.into()).ok()?,
            created_at: Timestamp::from_millis(time.as_millisecond()),
            bytes,
            opens_here: mark == mark_of(key),
        })
    }
}

/// Keeps instances that share a folder from counting, and deleting, each other's backups.
fn mark_of(key: &MasterKey) -> String {
    hex(&key.keyed_hash("names of backups", b"")[..3])
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
