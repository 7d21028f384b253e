//! Stores one batch of rows, in one change.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::judge::{Judge, Verdict};
use super::person::{Person, Row};
use super::{Import, Report, store};
use crate::access::membership;
use crate::change::Change;
use crate::credentials::passwords;
use crate::db::Conn;
use crate::directory::{members, recovery};
use crate::error::Result;
use crate::users::{self, Login, Status, User};
use crate::{factors, invitations};

/// An entry for each would keep sign-ins' entries from being sealed in time, and flood webhooks.
const USERS_PER_EVENT: usize = 100;

pub async fn batch(
    import: &Import<'_>,
    change: &mut Change,
    judge: &mut Judge<'_>,
    mut rows: Vec<Row>,
    report: &mut Report,
) -> Result<()> {
    let known = judge.look_up(change, &rows).await?;
    let names: HashSet<String> = rows
        .iter()
        .filter_map(|row| row.person.as_ref().ok()?.membership.manager.clone())
        .collect();
    let managers = members_named(change, import.tenant, &names).await?;
    let mut new = Vec::new();
    for Row { place, person, .. } in rows.drain(..) {
        let mut person = person?;
        person.membership.manager =
            person.membership.manager.and_then(|name| managers.get(&name).cloned());
        match judge.judge(&mut person, &known) {
            Ok(Verdict::Create) => new.push(person),
            Ok(Verdict::Join(user)) => {
                members::save(change, judge.catalog, &user, person.membership).await?;
                report.joined += 1;
            }
            Ok(Verdict::Skip) => report.skipped += 1,
            Err(error) => report.fail(&place, error, usize::MAX)?,
        }
    }
    let invited: Vec<String> = new
        .iter()
        .map(|person| person.profile.email.clone())
        .filter(|email| known.invited.contains_key(email))
        .collect();
    let without_way_in = create(import, change, new, report).await?;
    for email in invited {
        invitations::revoke_for_member(change, &email, import.tenant).await?;
    }
    for id in without_way_in.iter().filter(|_| import.options.send_mail) {
        let link = recovery::issue_reset_link(change, judge.catalog, id).await;
        match link {
            Ok(link) => report.mailed += u64::from(change.send(link.mail).await?),
            Err(crate::error::Error::Forbidden(_)) => {
                report.note("no link was mailed to users of your own rank", None)
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Returns the ids of the active ones who have no password and no provider.
async fn create(
    import: &Import<'_>,
    change: &mut Change,
    people: Vec<Person>,
    report: &mut Report,
) -> Result<Vec<String>> {
    let now = change.now();
    let (mut accounts, mut memberships) = (Vec::new(), Vec::new());
    let (mut hashes, mut keys, mut links, mut without_way_in) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for person in people {
        let made = User::new(person.profile, now);
        let user = User {
            id: person.id.unwrap_or(made.id),
            status: person.status.unwrap_or(Status::Active),
            standing: person.standing,
            created_at: person.created_at.map_or(now, |time| time.min(now)),
            ..made
        };
        if user.is_active() && person.password.is_none() && person.links.is_empty() {
            without_way_in.push(user.id.clone());
        }
        hashes.extend(person.password.map(|hash| (user.id.clone(), hash)));
        keys.extend(person.totp.map(|key| (user.id.clone(), key)));
        links.extend(person.links.into_iter().map(|link| (accounts.len(), link)));
        memberships.push((user.id.clone(), person.membership));
        accounts.push(user);
    }
    if accounts.is_empty() {
        return Ok(Vec::new());
    }
    users::create_all(change, &accounts).await?;
    membership::enrol_all(change, import.tenant, &memberships).await?;
    passwords::set_first(change, &hashes).await?;
    for (id, key) in keys {
        factors::carry_over(change, &id, key.as_factor(0)).await?;
    }
    for (index, link) in links {
        if !store::insert_identity(change, &accounts[index], &link, now).await? {
            report.note(
                "not carried over: a link to a provider's account that another user has",
                None,
            );
        }
    }
    for members in memberships.chunks(USERS_PER_EVENT) {
        let users = members
            .iter()
            .map(|(id, held)| json!({ "id": id, "roles": held.held_roles(), "teams": held.teams }));
        change
            .record(import.event("users_imported").detail("users", users.collect::<Value>()))
            .await?;
    }
    report.created += accounts.len() as u64;
    Ok(without_way_in)
}

/// The ids of the tenant's members, by those of `logins` that are theirs.
pub async fn members_named(
    conn: &mut Conn,
    tenant: &str,
    logins: &HashSet<String>,
) -> Result<HashMap<String, String>> {
    let logins: Vec<Login> = logins.iter().map(|login| Login::new(login)).collect();
    let mut named = HashMap::new();
    for logins in logins.chunks(super::source::BATCH) {
        let found = users::find_by_logins(conn, logins).await?;
        let ids: Vec<&str> = found.iter().map(|user| user.id.as_str()).collect();
        let members = store::members_among(conn, tenant, &ids).await?;
        for user in found.iter().filter(|user| members.contains(&user.id)) {
            named.extend(
                user.profile
                    .logins()
                    .iter()
                    .map(|login| (login.as_str().to_owned(), user.id.clone())),
            );
        }
    }
    Ok(named)
}
