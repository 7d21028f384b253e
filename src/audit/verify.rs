//! Checks the whole chain, archives included, against its signed head and any kept checkpoints.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use utoipa::ToSchema;

use super::chain::{Head, Signer};
use super::link::Stored;
use super::{archive, erasure, store};
use crate::crypto::{MasterKey, base64url};
use crate::db::Conn;
use crate::error::{Error, Result};

const BATCH: i64 = 2000;
const MAX_FINDINGS: usize = 100;

#[derive(Default, Serialize, ToSchema)]
#[schema(as = AuditVerification)]
pub struct Report {
    pub is_intact: bool,
    /// How many entries were checked.
    pub entries: i64,
    /// How many of them were read from archives.
    pub archived: i64,
    /// How many of them have lost personal data to an erasure.
    pub erased: i64,
    /// What is wrong, up to 100 faults.
    pub findings: Vec<String>,
}

#[derive(Default)]
struct Walk {
    report: Report,
    position: i64,
    hash: Vec<u8>,
    /// What the chain must pass through, each with its name.
    heads: Vec<(&'static str, Head)>,
    /// Whose data some entry lacks, with the first such entry.
    lacking: BTreeMap<String, i64>,
    erased_subjects: BTreeSet<String>,
}

/// The checkpoints in a text, however it was saved or quoted. A part of one counts, so that it is reported.
pub fn checkpoints_in(text: &str) -> Result<Vec<&str>> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
    let found: Vec<&str> = words
        .map(|word| word.trim_end_matches('.'))
        .filter(|word| word.starts_with("eyJ"))
        .collect();
    if found.is_empty() {
        return Err(Error::invalid("", "holds no checkpoint; wardkey audit checkpoint prints one"));
    }
    Ok(found)
}

/// Entries may be added, erased and archived meanwhile.
pub async fn verify(conn: &mut Conn, master_key: &MasterKey, kept: &[&str]) -> Result<Report> {
    let mut walk = Walk::default();
    let (sealed_key, own) = store::head(conn).await?;
    let signer = sealed_key.as_ref().and_then(|sealed| Signer::unseal(master_key, sealed).ok());
    let read = |text: &str| signer.as_ref()?.read(text);
    let own = sealed_key.as_ref().map(|_| own.unwrap_or_default());
    let named = kept.iter().map(|&text| ("a kept checkpoint", text));
    for (name, text) in own.iter().map(|text| ("the chain's head", text.as_str())).chain(named) {
        match read(text) {
            Some(head) => walk.heads.push((name, head)),
            None => walk.find(format!(
                "{name} is not signed by this chain's key: it is damaged or another instance's, or the chain was replaced"
            )),
        }
    }

    loop {
        // Live rows first: those that are archived in between are then found in their archive.
        let rows = store::sealed_after(conn, walk.position, BATCH).await?;
        match archive::holding_or_after(conn, master_key, walk.position + 1).await? {
            Some((_, Some(lines))) => {
                let unseen = walk.position + 1;
                for line in lines.iter().filter(|line| line.chain_position >= Some(unseen)) {
                    walk.report.archived += 1;
                    walk.step(line, master_key);
                }
                walk.position = walk.position.max(unseen);
            }
            Some((last, None)) => {
                walk.find(format!("the archive that ends at entry {last} is damaged"));
                (walk.position, walk.hash) = (last, Vec::new());
            }
            None if rows.is_empty() => break,
            None => rows.iter().for_each(|row| walk.step(row, master_key)),
        }
    }

    let signed = store::head(conn).await?.1.and_then(|text| read(&text));
    if walk.position > signed.map_or(0, |head| head.position) {
        walk.find(format!("the entries up to {} go beyond the signed head", walk.position));
    }
    if let Some(id) = store::among_archived(conn).await? {
        walk.find(format!("the entry {id} was inserted: its position belongs to no live entry"));
    }
    for row in store::of_type(conn, erasure::EVENT, "", i64::MAX).await? {
        walk.erased_subjects.extend(erasure::subjects(&row, master_key));
    }
    Ok(walk.finish())
}

impl Walk {
    fn step(&mut self, row: &Stored, master_key: &MasterKey) {
        let (position, expected) = (row.chain_position.unwrap_or_default(), self.position + 1);
        let (hash, erased) = (row.chain_hash.clone().unwrap_or_default(), row.erased_parts());
        let follows_damage = self.hash.is_empty() && expected > 1;
        if position > expected {
            self.find(format!("{} removed", span(expected, position - 1)));
        } else if (row.hash(&self.hash) != hash && !follows_damage) || erased.contains(&None) {
            self.find(format!("entry {position} ({}) was edited or moved", row.id));
        }
        self.report.erased += i64::from(!erased.is_empty());
        for subject in erased.into_iter().flatten() {
            self.lacking.entry(subject.to_owned()).or_insert(position);
        }
        self.erased_subjects.extend(erasure::subjects(row, master_key));
        let differs = |head: &Head| head.position == position && head.hash != base64url(&hash);
        if let Some((name, _)) = self.heads.iter().find(|(_, head)| differs(head)) {
            self.find(format!(
                "the chain up to entry {position} differs from {name}: it was rewritten"
            ));
        }
        self.report.entries += 1;
        (self.position, self.hash) = (position, hash);
    }

    fn finish(mut self) -> Report {
        let furthest = self.heads.iter().max_by_key(|(_, head)| head.position);
        if let Some((name, head)) = furthest.filter(|(_, head)| head.position > self.position) {
            let missing = span(self.position + 1, head.position);
            self.find(format!("the log is truncated: {missing} removed, according to {name}"));
        }
        for (subject, position) in std::mem::take(&mut self.lacking) {
            if !self.erased_subjects.contains(&subject) {
                self.find(format!(
                    "entry {position} lacks data of {subject}, who was never erased"
                ));
            }
        }
        Report { is_intact: self.report.findings.is_empty(), ..self.report }
    }

    fn find(&mut self, fault: String) {
        if self.report.findings.len() < MAX_FINDINGS {
            self.report.findings.push(fault);
        }
    }
}

fn span(first: i64, last: i64) -> String {
    if first == last {
        format!("entry {first} was")
    } else {
        format!("entries {first} to {last} were")
    }
}
