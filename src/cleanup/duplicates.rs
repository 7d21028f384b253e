//! Finds likely duplicates in one pass over the accounts. Of each it keeps only the id and a few
//! hashes, and it never compares them in pairs.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use serde::Serialize;
use utoipa::ToSchema;

use super::likeness::Likeness;
use super::store;
use crate::access::post::VIEW_MEMBERS;
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::db::{Conn, Json};
use crate::directory::authority::Authority;
use crate::directory::people::Account;
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};

const BATCH: i64 = 2000;
const MAX_ACCOUNTS: usize = 1_000_000;
/// What more accounts share is a switchboard's number or a common name.
const MAX_GROUP: usize = 10;

#[derive(Serialize, ToSchema)]
pub struct Duplicates {
    /// What all of them have in common.
    pub alike: Vec<Likeness>,
    /// Oldest first.
    pub accounts: Vec<Account>,
}

pub struct Groups {
    tenant: Option<String>,
    /// In the order of their cursors.
    groups: Vec<Group>,
}

struct Group {
    cursor: String,
    alike: BTreeSet<Likeness>,
    ids: Vec<String>,
}

/// The likeliest first.
pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Page<Duplicates>> {
    let groups = Groups::find(conn, catalog, actor, tenant, &request.search).await?;
    let authority = Authority::of(conn, catalog, actor).await?;
    groups.page(conn, &authority, request).await
}

impl Groups {
    /// Those in which some account matches the search text.
    pub async fn find(
        conn: &mut Conn,
        catalog: &Catalog,
        actor: &Actor,
        tenant: Option<&str>,
        search: &str,
    ) -> Result<Self> {
        let tenant =
            Authority::of(conn, catalog, actor).await?.scope(catalog, tenant, &[VIEW_MEMBERS])?;
        // Without a random seed, so that a cursor holds from one request to the next.
        let hasher = BuildHasherDefault::<DefaultHasher>::new();
        let (mut accounts, mut keys) = (Vec::<(String, bool)>::new(), Vec::new());
        loop {
            let last = accounts.last().map_or("", |(id, _)| id);
            let batch = store::traits(conn, tenant.as_deref(), last, BATCH).await?;
            if batch.is_empty() {
                break;
            }
            for (id, text, Json(traits)) in batch {
                let place = accounts.len() as u32;
                keys.extend(traits.keys().map(|key| (hasher.hash_one(&key), place, key.0)));
                accounts.push((id, text.contains(search)));
            }
            if accounts.len() > MAX_ACCOUNTS {
                let message = format!(
                    "duplicates are sought among {MAX_ACCOUNTS} accounts at most; choose a smaller one"
                );
                return Err(Error::invalid("tenant", message));
            }
        }
        keys.sort_unstable();
        let mut shared = BTreeMap::<Vec<u32>, BTreeSet<Likeness>>::new();
        for run in
            keys.chunk_by(|a, b| a.0 == b.0).filter(|run| (2..=MAX_GROUP).contains(&run.len()))
        {
            let places: Vec<u32> = run.iter().map(|&(_, place, _)| place).collect();
            if places.iter().any(|&place| accounts[place as usize].1) {
                shared.entry(places).or_default().insert(run[0].2);
            }
        }
        let group = |(places, alike): (Vec<u32>, BTreeSet<Likeness>)| {
            let ids: Vec<String> =
                places.iter().map(|&place| accounts[place as usize].0.clone()).collect();
            let (unlike, surest) = (3 - alike.len(), alike.first().map_or(0, |&first| first as u8));
            Group { cursor: format!("{unlike}{surest}{:016x}", hasher.hash_one(&ids)), alike, ids }
        };
        let mut groups: Vec<Group> = shared.into_iter().map(group).collect();
        groups.sort_unstable_by(|a, b| a.cursor.cmp(&b.cursor));
        Ok(Self { tenant, groups })
    }

    pub fn count(&self) -> usize {
        self.groups.len()
    }

    pub async fn page(
        &self,
        conn: &mut Conn,
        authority: &Authority<'_>,
        request: &PageRequest,
    ) -> Result<Page<Duplicates>> {
        let start = self.groups.partition_point(|group| group.cursor <= request.cursor);
        let page = Page::take(&self.groups[start..], request, |group| &group.cursor);
        let ids: BTreeSet<&str> =
            page.items.iter().flat_map(|group| &group.ids).map(String::as_str).collect();
        let accounts =
            super::by_id(conn, authority, self.tenant.as_deref(), &Vec::from_iter(ids)).await?;
        Ok(page.map(|group| {
            let mut accounts: Vec<Account> =
                group.ids.iter().filter_map(|id| accounts.get(id)).cloned().collect();
            accounts.sort_by_key(|account| account.user.created_at);
            Duplicates { alike: group.alike.iter().copied().collect(), accounts }
        }))
    }
}
