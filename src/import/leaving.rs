//! Every account with its credentials, for moving to another product. Only the command line has it.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::person::Link;
use super::store;
use crate::access::{Membership, membership};
use crate::audit::Actor;
use crate::clock::Timestamp;
use crate::credentials::passwords;
use crate::crypto::MasterKey;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::factors::{self, totp};
use crate::paging::{MAX_LIMIT, PageRequest};
use crate::policy::FactorKind;
use crate::users::{self, Filter, Profile, Standing, Status};

/// One line of the export.
#[derive(Serialize, Deserialize)]
pub(super) struct Leaver {
    pub id: String,
    pub profile: Profile,
    pub status: Status,
    pub instance_admin: bool,
    pub standing: Standing,
    pub created_at: Timestamp,
    /// A manager is named by their address.
    pub memberships: Vec<Membership>,
    pub password_hash: Option<String>,
    /// An `otpauth` URI.
    pub totp: Option<String>,
    /// The kinds of those that are bound to this instance.
    pub other_factors: Vec<FactorKind>,
    pub providers: Vec<Link>,
}

impl Leaver {
    pub const FIELDS: [&str; 11] = [
        "id",
        "profile",
        "status",
        "instance_admin",
        "standing",
        "created_at",
        "memberships",
        "password_hash",
        "totp",
        "other_factors",
        "providers",
    ];
}

/// Writes JSON Lines, and returns their number.
pub async fn export(
    conn: &mut Conn,
    master_key: &MasterKey,
    actor: &Actor,
    output: &mut impl Write,
) -> Result<u64> {
    if *actor != Actor::CommandLine {
        return Err(Error::Forbidden("only the command line exports credentials".into()));
    }
    let (mut request, mut count) = (PageRequest::first(MAX_LIMIT), 0);
    loop {
        let page = users::list(conn, &Filter::default(), &request).await?;
        let ids: Vec<&str> = page.items.iter().map(|user| user.id.as_str()).collect();
        if ids.is_empty() {
            return Ok(count);
        }
        let (hashes, links) =
            (passwords::of_users(conn, &ids).await?, store::identities(conn, &ids).await?);
        let (factors, held) =
            (factors::of_users(conn, &ids).await?, membership::of_users(conn, &page.items).await?);
        let manager_ids: Vec<&str> =
            held.iter().flatten().filter_map(|held| held.manager.as_deref()).collect();
        let managers = users::find_all(conn, &manager_ids).await?;
        for (user, mut memberships) in page.items.into_iter().zip(held) {
            for held in &mut memberships {
                let manager =
                    managers.iter().find(|manager| Some(&manager.id) == held.manager.as_ref());
                held.manager = manager.map(|manager| manager.profile.email.clone());
            }
            let own = factors.iter().filter(|factor| factor.user_id == user.id);
            let (apps, others): (Vec<_>, Vec<_>) =
                own.partition(|factor| factor.kind == FactorKind::Totp);
            let leaver = Leaver {
                password_hash: hashes
                    .iter()
                    .find(|(id, _)| *id == user.id)
                    .map(|(_, hash)| hash.expose().to_owned()),
                totp: apps
                    .first()
                    .map(|app| totp::Key::of(app, master_key).map(|key| key.uri()))
                    .transpose()?,
                other_factors: others.iter().map(|factor| factor.kind).collect(),
                providers: links
                    .iter()
                    .filter(|(id, _)| *id == user.id)
                    .map(|(_, link)| link.clone())
                    .collect(),
                memberships,
                id: user.id,
                profile: user.profile,
                status: user.status,
                instance_admin: user.instance_admin,
                standing: user.standing,
                created_at: user.created_at,
            };
            serde_json::to_writer(&mut *output, &leaver).map_err(Error::internal)?;
            writeln!(output).map_err(Error::internal)?;
            count += 1;
        }
        let Some(next) = page.next else { return Ok(count) };
        request.cursor = next;
    }
}
