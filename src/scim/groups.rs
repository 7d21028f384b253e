//! `/Groups`: the tenant's teams. A feed says who is in one, and an admin which roles it carries.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde_json::{Value, json};

use super::call::Call;
use super::fault::{Answer, Fault};
use super::filter::Filter;
use super::patch::Operation;
use super::schema::{Kind, MEMBERS};
use super::search::{Found, Selection};
use super::values::elements;
use super::{Revision, store};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::db::Conn;
use crate::directory;
use crate::directory::feed::Feed;
use crate::directory::teaming::{self, By};
use crate::error::{Error, Result};
use crate::teams::{self, Key, Team};

const INDEXED: [&str; 4] = ["id", "displayName", "externalId", "members"];
/// Each is a change of a membership, and other changes wait for them all.
const MAX_MOVED: usize = 1000;

fn resource(call: &Call, team: &Team, member_ids: &[String]) -> Value {
    let member = |id: &String| json!({ "value": id, "$ref": call.location(Kind::User, id) });
    json!({
        "id": team.id,
        "displayName": team.terms.name,
        "externalId": team.terms.external_id,
        "members": member_ids.iter().map(member).collect::<Value>(),
        "meta": call.meta(Kind::Group, &team.id, team.created_at, team.updated_at),
    })
}

async fn selected(
    conn: &mut Conn,
    call: &Call,
    team: &Team,
    selection: &Selection,
) -> Result<Value> {
    Ok(match selection.includes(Kind::Group, MEMBERS) {
        true => resource(call, team, &teams::member_ids(conn, team).await?),
        false => resource(call, team, &[]),
    })
}

pub async fn get(call: &Call, id: &str, selection: &Selection) -> Answer<Value> {
    let conn = &mut call.reader(Kind::Group).await?;
    let team = teams::get(conn, &call.tenant, id).await?;
    Ok(selected(conn, call, &team, selection).await?)
}

pub async fn search(
    call: &Call,
    filter: Option<&Filter>,
    window: Range<usize>,
    selection: &Selection,
) -> Answer<Found> {
    let (conn, tenant) = (&mut call.reader(Kind::Group).await?, &call.tenant);
    let mut found = Vec::new();
    match filter.and_then(|filter| filter.keys(&INDEXED)) {
        None => found = teams::all(conn, tenant).await?,
        Some(keys) => {
            for (attribute, text) in keys {
                let key = match attribute {
                    "id" => Key::Id(text),
                    "displayName" => Key::Name(text),
                    "externalId" => Key::ExternalId(text),
                    _ => Key::Member(text),
                };
                found.extend(teams::find(conn, tenant, key).await?);
            }
        }
    }
    // By id, so that neither a new team nor a new name moves the others between pages.
    found.sort_by(|a, b| a.id.cmp(&b.id));
    found.dedup_by(|a, b| a.id == b.id);
    if let Some(filter) = filter {
        let named = filter.elements_read(MEMBERS.name).ok_or_else(|| {
            Fault::bad("invalidFilter", "the filter can test members only by eq on their value")
        })?;
        let members = members_among(conn, tenant, &named).await?;
        found.retain(|team| {
            filter.passes(&resource(call, team, members.get(&team.id).map_or(&[], Vec::as_slice)))
        });
    }
    let mut documents = Vec::new();
    for team in found.iter().skip(window.start).take(window.len()) {
        documents.push(selected(conn, call, team, selection).await?);
    }
    Ok(Found { total: found.len(), documents })
}

/// Those of `user_ids` who are in each team, by its id.
async fn members_among(
    conn: &mut Conn,
    tenant: &str,
    user_ids: &[&str],
) -> Result<BTreeMap<String, Vec<String>>> {
    let mut members = BTreeMap::<String, Vec<String>>::new();
    for batch in user_ids.chunks(500) {
        let batch: Vec<String> = batch.iter().map(|id| (*id).to_owned()).collect();
        for (user_id, team_id, _) in store::teams_of(conn, tenant, &batch).await? {
            members.entry(team_id).or_default().push(user_id);
        }
    }
    Ok(members)
}

pub async fn create(call: &Call, document: Value) -> Answer<Value> {
    let (mut change, catalog) = call.begin().await?;
    let team =
        teaming::create(&mut change, &catalog, &call.tenant, &terms(&document)?, By::Feed).await?;
    move_members(&mut change, &catalog, &team, &[], &document).await?;
    let made = resource(call, &team, &teams::member_ids(&mut change, &team).await?);
    directory::commit(change).await?;
    Ok(made)
}

pub async fn revise(call: &Call, id: &str, revision: &Revision) -> Answer<()> {
    let ((mut change, catalog), which) = (call.begin().await?, (call.tenant.as_str(), id));
    let team = teaming::managed(&mut change, &catalog, which).await?;
    // A feed fills a large group a few members at a time, so the others are not read.
    let named: Option<Vec<Vec<&str>>> = match revision {
        Revision::Operations(all) => all.iter().map(Operation::members_named).collect(),
        Revision::Whole(_) => None,
    };
    let old = match named {
        Some(named) => members_among(&mut change, &call.tenant, &named.concat())
            .await?
            .remove(id)
            .unwrap_or_default(),
        None => teams::member_ids(&mut change, &team).await?,
    };
    let new = revision.applied_to(&resource(call, &team, &old))?;
    // The members come first, while the catalog still knows the team by its name.
    move_members(&mut change, &catalog, &team, &old, &new).await?;
    teaming::update(&mut change, &catalog, which, &terms(&new)?, By::Feed).await?;
    Ok(directory::commit(change).await?)
}

pub async fn delete(call: &Call, id: &str) -> Answer<()> {
    let (mut change, catalog) = call.begin().await?;
    teaming::delete(&mut change, &catalog, (&call.tenant, id), By::Feed).await?;
    Ok(directory::commit(change).await?)
}

fn terms(document: &Value) -> Result<Value> {
    let name = document["displayName"].as_str();
    let name = name.ok_or_else(|| Error::invalid("displayName", "is required"))?;
    Ok(json!({ "name": name, "external_id": document["externalId"] }))
}

/// Goes from the members `old` to those of `document`.
async fn move_members(
    change: &mut Change,
    catalog: &Catalog,
    team: &Team,
    old: &[String],
    document: &Value,
) -> Answer<()> {
    let old: BTreeSet<&str> = old.iter().map(String::as_str).collect();
    let new: BTreeSet<&str> = elements(&document["members"])
        .iter()
        .filter_map(|member| member["value"].as_str())
        .collect();
    let moved: Vec<&str> = old.difference(&new).chain(new.difference(&old)).copied().collect();
    if moved.len() > MAX_MOVED {
        let fault = format!(
            "members: {} would join or leave; the limit for one request is {MAX_MOVED}",
            moved.len()
        );
        return Err(Fault::bad("tooMany", fault));
    }
    if moved.is_empty() {
        return Ok(());
    }
    let feed = Feed::under(change, catalog, &team.tenant).await?;
    for id in moved {
        let outcome = match old.contains(id) {
            true => feed.take_out(change, team, id).await,
            false => teaming::add_member(change, catalog, team, id).await,
        };
        outcome.map_err(|error| error.about("members", id))?;
    }
    Ok(())
}
