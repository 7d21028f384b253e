//! Restoring everything. A table that is not named here is replaced by the archive's.

use std::collections::{BTreeMap, BTreeSet};

use super::{INSTANCE, Report, ReturnedKey, ReturnedUser, Was};
use crate::backup::{Trial, store, trial};
use crate::change::Change;
use crate::db::{Conn, OnConflict};
use crate::error::{Error, Result};
use crate::{revocation, sessions};

/// Sign-ins, grants and links. What was spent or revoked since the backup must not work again.
/// Nor must an import that was under way go on.
pub(super) const ENDED: [&str; 11] = [
    "challenges",
    "grants",
    "import_pieces",
    "imports",
    "links",
    "login_flows",
    "registration_tokens",
    "revocations",
    "session_clients",
    "sessions",
    "trusted_devices",
];

enum Fate {
    Kept,
    Emptied,
    Replaced,
    /// Row by row, where other transactions are waiting for one, or the others are to stay.
    Overwritten,
    /// It gains the archive's rows.
    Merged,
}

/// What this database has that is newer than the archive, and must not be taken back.
#[derive(Clone, Copy)]
struct Keeps {
    /// The audit log, and the record of what has been sent and is still to be.
    history: bool,
    /// The archive's may since have been replaced after a leak.
    signing_keys: bool,
}

fn fate(table: &str, keeps: Keeps) -> Fate {
    let unless_history = |fate| if keeps.history { Fate::Kept } else { fate };
    match table {
        INSTANCE => Fate::Overwritten,
        "signing_keys" if keeps.signing_keys => Fate::Kept,
        "audit_chain" | "audit_events" => unless_history(Fate::Overwritten),
        "audit_archives" | "sign_in_counts" => unless_history(Fate::Replaced),
        "audit_shares" | "deliveries" | "jobs" | "quotas" => unless_history(Fate::Merged),
        _ if ENDED.contains(&table) => Fate::Emptied,
        _ => Fate::Replaced,
    }
}

pub async fn restore(
    change: &mut Change,
    trial: &Trial,
    is_rekeyed: bool,
    report: &mut Report,
) -> Result<()> {
    let (archive, master_key) = (&mut trial.db.reader(), change.master_key());
    // A database that was set up to take the archive has a log too, but not the instance's.
    // And one that an older archive has filled lacks the later entries of this one.
    let history = match store::newest_entry(archive).await?.filter(|_| !is_rekeyed) {
        Some(newest) => store::log_has(change, &newest).await?,
        None => false,
    };
    let signing_keys = history && trial::check_signing_keys(change, &master_key).await.is_ok();
    let keeps = Keeps { history, signing_keys };
    report.kept_audit_log = history;
    list_returning_users(change, archive, report).await?;
    list_returning_keys(change, archive, report).await?;

    if is_rekeyed {
        store::delete_sealed_jobs(change).await?;
    }
    if !history {
        store::unseal_log(change).await?;
    }
    // For the notices to the applications.
    sessions::delete_all(change).await?;
    for table in trial.tables.iter().rev() {
        if let Fate::Emptied | Fate::Replaced = fate(table.name(), keeps) {
            table.clear(change).await?;
        }
    }
    for table in &trial.tables {
        let on_conflict = match fate(table.name(), keeps) {
            Fate::Kept | Fate::Emptied => continue,
            Fate::Replaced => OnConflict::Fail,
            Fate::Overwritten => OnConflict::Overwrite,
            Fate::Merged => OnConflict::Skip,
        };
        table.copy(archive, change, on_conflict).await?;
        let (wanted, stored) = (table.count(archive).await?, table.count(change).await?);
        if stored < wanted {
            let name = table.name();
            return Err(Error::Internal(format!("{name} took {stored} of {wanted} rows")));
        }
    }

    let (revision, now) = (change.revision(), change.now());
    store::raise_revision(change, revision).await?;
    store::expire_invitations(change, now).await?;
    revocation::revoke_all_ever_issued(change).await
}

async fn list_returning_users(
    live: &mut Conn,
    archive: &mut Conn,
    report: &mut Report,
) -> Result<()> {
    let mut after = String::new();
    while let batch @ [.., last] = &store::accounts_after(archive, &after).await?[..] {
        after.clone_from(&last.id);
        let present = store::accounts_among(live, batch).await?;
        let present = BTreeMap::from_iter(present.iter().map(|account| (&account.id, account)));
        let held = BTreeSet::from_iter(store::memberships_of(live, batch).await?);
        let archived = store::memberships_of(archive, batch).await?.into_iter();
        let left: BTreeSet<String> =
            archived.filter(|one| !held.contains(one)).map(|(id, _)| id).collect();
        for then in batch {
            let was = match present.get(&then.id) {
                None => Was::Absent,
                Some(_) if then.status != "active" => continue,
                Some(now) if now.status != "active" => Was::Inactive,
                Some(now) if then.instance_admin && !now.instance_admin => Was::NoAdmin,
                Some(_) if left.contains(&then.id) => Was::NoMember,
                Some(_) => continue,
            };
            let (id, email) = (then.id.clone(), then.email_key.clone());
            report.add(ReturnedUser { id, email, instance_admin: then.instance_admin, was });
        }
    }
    Ok(())
}

async fn list_returning_keys(
    live: &mut Conn,
    archive: &mut Conn,
    report: &mut Report,
) -> Result<()> {
    let working =
        BTreeSet::from_iter(store::api_keys(live).await?.into_iter().map(|key| key.digest));
    for key in store::api_keys(archive).await? {
        if !working.contains(&key.digest) {
            report.api_keys.push(ReturnedKey { id: key.id, name: key.name, tenant: key.tenant_id });
        }
    }
    Ok(())
}
