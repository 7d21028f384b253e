//! An entry as a link of the chain: what its hash covers. `docs/audit.md` has the format, which
//! stored chains depend on and which therefore cannot change.
//!
//! The two personal parts, the details and the origin, enter the hash as salted digests. Erasing a
//! part puts its digest in place of its salt: the hash stays, and the part cannot be guessed.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{AuditEntry, Party, types};
use crate::clock::Timestamp;
use crate::crypto::{self, Digest, base64url};
use crate::db::row;

const SALT_BYTES: usize = 16;

/// The details that outlive erasure, since they say who was given what, and not who that was.
const LASTING: [&str; 13] = [
    "/amr",
    "/reason",
    "/reverts",
    "/old/tenant",
    "/old/roles",
    "/old/status",
    "/old/instance_admin",
    "/new/tenant",
    "/new/roles",
    "/new/status",
    "/new/instance_admin",
    "/offer/tenant",
    "/offer/roles",
];

row! {
    /// A row of the log, or a line of an archive.
    #[derive(Clone, PartialEq, Serialize, Deserialize)]
    pub struct Stored {
        pub id: String,
        pub occurred_at: Timestamp,
        pub event_type: String,
        pub severity: String,
        pub actor_type: String,
        pub actor_id: Option<String>,
        pub tenant_id: Option<String>,
        pub target_type: Option<String>,
        pub target_id: Option<String>,
        pub details: String,
        pub address: Option<String>,
        pub user_agent: Option<String>,
        pub chain_position: Option<i64>,
        pub chain_hash: Option<Vec<u8>>,
        pub details_proof: Option<Vec<u8>>,
        pub origin_proof: Option<Vec<u8>>,
    }
}

impl Stored {
    pub fn entry(&self) -> AuditEntry {
        let party = |kind: &String, id: &Option<String>| Party {
            kind: kind.clone(),
            id: id.clone(),
            name: None,
        };
        AuditEntry {
            id: self.id.clone(),
            event_type: self.event_type.clone(),
            time: self.occurred_at,
            severity: self.severity.clone(),
            actor: party(&self.actor_type, &self.actor_id),
            target: self.target_type.as_ref().map(|kind| party(kind, &self.target_id)),
            tenant: self.tenant_id.clone(),
            details: self.parsed_details(),
            address: self.address.clone(),
            user_agent: self.user_agent.clone(),
            module: types::module_of(&self.event_type).map(str::to_owned),
            position: self.chain_position,
        }
    }

    pub fn parsed_details(&self) -> Value {
        serde_json::from_str(&self.details).unwrap_or_else(|_| json!({}))
    }

    /// Makes it the link after the one with the hash `previous`, and returns its own.
    pub fn seal(&mut self, position: i64, previous: &[u8]) -> Vec<u8> {
        let salt = || Some(crypto::random_bytes::<SALT_BYTES>().to_vec());
        (self.chain_position, self.details_proof, self.origin_proof) =
            (Some(position), salt(), salt());
        self.chain_hash.insert(self.hash(previous)).clone()
    }

    pub fn hash(&self, previous: &[u8]) -> Vec<u8> {
        let covered = json!([
            self.chain_position,
            self.id,
            self.occurred_at.as_millis(),
            self.event_type,
            self.severity,
            self.actor_type,
            self.actor_id,
            self.tenant_id,
            self.target_type,
            self.target_id,
            self.lasting_values(),
            base64url(digest(&self.details_proof, &self.details)),
            base64url(digest(&self.origin_proof, &self.origin())),
        ]);
        Digest::of([previous, covered.to_string().as_bytes()].concat()).as_ref().to_vec()
    }

    /// The user or invitation whose erasure takes the details.
    pub fn details_subject(&self) -> Option<&str> {
        match self.target_type.as_deref() {
            // It vouches for the erasure of the others.
            _ if self.event_type == "user_erased" => None,
            _ if types::module_of(&self.event_type).is_some() => self.acting_user(),
            Some("user" | "invitation") => self.target_id.as_deref(),
            _ => None,
        }
    }

    /// The user whose erasure takes the address and the user agent.
    pub fn origin_subject(&self) -> Option<&str> {
        let is_unproved =
            self.actor_type == "anonymous" && self.target_type.as_deref() == Some("user");
        self.acting_user().or(self.target_id.as_deref().filter(|_| is_unproved))
    }

    pub fn erase_details(&mut self) {
        self.details_proof =
            self.chain_position.map(|_| digest(&self.details_proof, &self.details));
        self.details = self.lasting_details().to_string();
    }

    pub fn erase_origin(&mut self) {
        self.origin_proof = self.chain_position.map(|_| digest(&self.origin_proof, &self.origin()));
        (self.address, self.user_agent) = (None, None);
    }

    /// For each erased part: whose erasure would explain it. None if nobody's can, or if something
    /// has been written in its place.
    pub fn erased_parts(&self) -> Vec<Option<&str>> {
        let is_blank = self.address.is_none() && self.user_agent.is_none();
        let is_bare = || serde_json::from_str(&self.details).ok() == Some(self.lasting_details());
        let details =
            is_erased(&self.details_proof).then(|| self.details_subject().filter(|_| is_bare()));
        let origin =
            is_erased(&self.origin_proof).then(|| self.origin_subject().filter(|_| is_blank));
        details.into_iter().chain(origin).collect()
    }

    fn acting_user(&self) -> Option<&str> {
        self.actor_id.as_deref().filter(|_| self.actor_type == "user")
    }

    fn origin(&self) -> String {
        json!([self.address, self.user_agent]).to_string()
    }

    fn lasting_values(&self) -> [Value; LASTING.len()] {
        let is_own = types::module_of(&self.event_type).is_none();
        let details = if is_own { self.parsed_details() } else { Value::Null };
        LASTING.map(|path| details.pointer(path).cloned().unwrap_or_default())
    }

    fn lasting_details(&self) -> Value {
        let mut details = json!({ "erased": true });
        for (path, value) in LASTING.into_iter().zip(self.lasting_values()) {
            if !value.is_null() {
                *path.split('/').skip(1).fold(&mut details, |parent, name| &mut parent[name]) =
                    value;
            }
        }
        details
    }
}

fn is_erased(proof: &Option<Vec<u8>>) -> bool {
    proof.as_ref().is_none_or(|proof| proof.len() != SALT_BYTES)
}

fn digest(proof: &Option<Vec<u8>>, part: &str) -> Vec<u8> {
    let bytes = proof.clone().unwrap_or_default();
    match is_erased(proof) {
        true => bytes,
        false => Digest::of([&bytes, part.as_bytes()].concat()).as_ref().to_vec(),
    }
}
