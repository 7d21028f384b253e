//! `/Users`: every member of the tenant, whoever made them one.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde_json::{Value, json};

use super::call::Call;
use super::fault::{Answer, Fault};
use super::filter::Filter;
use super::schema::Kind;
use super::search::{Found, MAX_RESULTS};
use super::{Revision, mapping, store, values};
use crate::access::membership;
use crate::audit::Event;
use crate::db::Conn;
use crate::directory::{self, feed::Feed};
use crate::error::{Error, Result};
use crate::users::{self, Login};

const INDEXED: [&str; 4] = ["id", "userName", "externalId", "emails"];
/// A filter that no index serves reads every member.
const MAX_SCANNED: usize = 10_000;

struct Person {
    id: String,
    /// The attributes that a feed can set.
    writable: Value,
    groups: Vec<Value>,
    meta: Value,
    /// The account's own, while no feed has given the member a `userName`.
    username: Option<String>,
}

impl Person {
    fn resource(self) -> Value {
        let mut document = self.writable;
        (document["id"], document["meta"]) = (self.id.into(), self.meta);
        document["groups"] = self.groups.into();
        document
    }
}

/// Those of up to 500 users who are members, in the same order.
async fn load(conn: &mut Conn, call: &Call, ids: &[String]) -> Result<Vec<Person>> {
    let members = membership::find_all(conn, ids, &call.tenant).await?;
    if members.is_empty() {
        return Ok(Vec::new());
    }
    let accounts =
        users::find_all(conn, &members.keys().map(String::as_str).collect::<Vec<_>>()).await?;
    let accounts = BTreeMap::from_iter(accounts.into_iter().map(|user| (user.id.clone(), user)));
    let records = store::records(conn, &call.tenant, ids).await?;
    let mut records =
        BTreeMap::from_iter(records.into_iter().map(|record| (record.user_id.clone(), record)));
    let mut groups = BTreeMap::<String, Vec<Value>>::new();
    for (user_id, id, name) in store::teams_of(conn, &call.tenant, ids).await? {
        let group =
            json!({ "value": id, "$ref": call.location(Kind::Group, &id), "display": name });
        groups.entry(user_id).or_default().push(group);
    }
    let person = |id: &String| {
        let (user, held, record) = (accounts.get(id)?, members.get(id)?, records.remove(id));
        let modified =
            user.updated_at.max(record.as_ref().map(|own| own.updated_at).unwrap_or_default());
        Some(Person {
            id: id.clone(),
            username: user.profile.username.clone().filter(|_| record.is_none()),
            writable: mapping::document(record.map(|own| own.document.0), user, held),
            groups: groups.remove(id).unwrap_or_default(),
            meta: call.meta(Kind::User, id, user.created_at, modified),
        })
    };
    Ok(ids.iter().filter_map(person).collect())
}

async fn one(conn: &mut Conn, call: &Call, id: &str) -> Result<Person> {
    load(conn, call, &[id.to_owned()]).await?.pop().ok_or_else(|| Error::not_found("user", id))
}

pub async fn get(call: &Call, id: &str) -> Answer<Value> {
    Ok(one(&mut call.reader(Kind::User).await?, call, id).await?.resource())
}

pub async fn search(call: &Call, filter: Option<&Filter>, window: Range<usize>) -> Answer<Found> {
    let (conn, tenant) = (&mut call.reader(Kind::User).await?, &call.tenant);
    let Some(filter) = filter else {
        let ids = store::member_ids(conn, tenant, window).await?;
        let documents = load(conn, call, &ids).await?.into_iter().map(Person::resource).collect();
        return Ok(Found { total: store::count_members(conn, tenant).await?, documents });
    };
    let (ids, user_names) = candidates(conn, tenant, filter).await?;
    let mut found = Found { total: 0, documents: Vec::new() };
    for batch in ids.chunks(MAX_RESULTS) {
        for mut person in load(conn, call, batch).await? {
            // So a feed that goes by staff IDs finds the members who were here before it.
            if let Some(name) =
                person.username.take().filter(|name| user_names.contains(&Login::new(name)))
            {
                person.writable["userName"] = name.into();
            }
            let document = person.resource();
            if filter.passes(&document) {
                found.documents.extend(window.contains(&found.total).then_some(document));
                found.total += 1;
            }
        }
    }
    Ok(found)
}

/// The ids of all who may pass, and the values of `userName` by which they were looked up.
async fn candidates(
    conn: &mut Conn,
    tenant: &str,
    filter: &Filter,
) -> Answer<(Vec<String>, Vec<Login>)> {
    let Some(keys) = filter.keys(&INDEXED) else {
        let all = store::member_ids(conn, tenant, 0..MAX_SCANNED + 1).await?;
        if all.len() > MAX_SCANNED {
            let names = INDEXED.join(", ");
            let fault =
                format!("with over {MAX_SCANNED} members, a filter needs eq on one of {names}");
            return Err(Fault::bad("tooMany", fault));
        }
        return Ok((all, Vec::new()));
    };
    let (mut ids, mut user_names) = (BTreeSet::new(), Vec::new());
    for (attribute, text) in keys {
        let login = Login::new(text);
        match attribute {
            "id" => ids.extend([text.to_owned()]),
            "externalId" => ids.extend(store::with_external_id(conn, tenant, text).await?),
            _ => ids.extend(users::find_by_login(conn, &login).await?.map(|user| user.id)),
        }
        if attribute == "userName" {
            ids.extend(store::with_user_name(conn, tenant, &login).await?);
            user_names.push(login);
        }
    }
    Ok((ids.into_iter().collect(), user_names))
}

pub async fn create(call: &Call, mut document: Value) -> Answer<Value> {
    let (mut change, catalog) = call.begin().await?;
    let feed = Feed::under(&mut change, &catalog, &call.tenant).await?;
    mapping::check(&document)?;
    require_free_name(&mut change, call, "", &document).await?;
    let (said, active) = (mapping::changes(&json!({}), &document), mapping::is_active(&document));
    let id = feed.create(&mut change, &said, active).await?;
    document["active"] = active.into();
    store::upsert(&mut change, &call.tenant, &id, &document).await?;
    let made = one(&mut change, call, &id).await?;
    directory::commit(change).await?;
    Ok(made.resource())
}

/// A dismissal must not wait on whatever else is wrong with its request, so then it is made alone.
pub async fn revise(
    call: &Call,
    id: &str,
    revision: Answer<Revision>,
    deactivates: bool,
) -> Answer<Value> {
    let mut outcome = match revision {
        Ok(revision) => Box::pin(try_revising(call, id, &revision)).await,
        Err(fault) => Err(fault),
    };
    if deactivates && let Err(fault) = &mut outcome {
        let (mut change, catalog) = call.begin().await?;
        Feed::under(&mut change, &catalog, &call.tenant).await?.deactivate(&mut change, id).await?;
        directory::commit(change).await?;
        fault.detail.push_str("; the user is deactivated all the same");
    }
    outcome
}

async fn try_revising(call: &Call, id: &str, revision: &Revision) -> Answer<Value> {
    let stated = match revision {
        Revision::Whole(document) => document.get("active"),
        Revision::Operations(all) => {
            all.iter().rev().find_map(|operation| operation.value_of("active"))
        }
    };
    // Removing it leaves the default, which is active.
    let active = stated.map(|value| *value != false);
    let (mut change, catalog) = call.begin().await?;
    let feed = Feed::under(&mut change, &catalog, &call.tenant).await?;
    feed.member(&mut change, id).await?;
    let old = one(&mut change, call, id).await?.writable;
    let mut new = revision.applied_to(&old)?;
    if active.is_none() {
        new["active"] = old["active"].clone();
    }
    let new = values::pruned(new);
    mapping::check(&new)?;
    require_free_name(&mut change, call, id, &new).await?;
    if active == Some(true) {
        feed.activate(&mut change, id).await?;
    }
    let is_recorded = feed.edit(&mut change, id, &mapping::changes(&old, &new)).await?
        || mapping::is_active(&old) != mapping::is_active(&new);
    if active == Some(false) {
        feed.deactivate(&mut change, id).await?;
    }
    store::upsert(&mut change, &call.tenant, id, &new).await?;
    let revised = one(&mut change, call, id).await?;
    // The operations have recorded what they changed. Whom the feed takes this member for is worth
    // an entry of its own.
    let is_renamed = ["userName", "externalId"].iter().any(|name| old[*name] != new[*name]);
    if is_renamed || (!is_recorded && revised.writable != old) {
        let event = Event::new("user_updated").target("user", id).tenant(Some(&call.tenant));
        change
            .record(event.old_and_new(json!({ "scim": old }), json!({ "scim": revised.writable })))
            .await?;
    }
    directory::commit(change).await?;
    Ok(revised.resource())
}

pub async fn delete(call: &Call, id: &str) -> Answer<()> {
    let (mut change, catalog) = call.begin().await?;
    Feed::under(&mut change, &catalog, &call.tenant).await?.remove(&mut change, id).await?;
    Ok(directory::commit(change).await?)
}

/// A member whom no feed has written goes by their email address.
async fn require_free_name(conn: &mut Conn, call: &Call, id: &str, document: &Value) -> Result<()> {
    let name = Login::new(mapping::user_name(document));
    let mut is_taken =
        store::with_user_name(conn, &call.tenant, &name).await?.iter().any(|holder| holder != id);
    if let Some(user) = users::find_by_login(conn, &name).await?.filter(|user| user.id != id) {
        let namesake = load(conn, call, &[user.id]).await?.pop();
        is_taken |=
            namesake.is_some_and(|other| Login::new(mapping::user_name(&other.writable)) == name);
    }
    match is_taken {
        true => Err(Error::conflict(
            "userName",
            format!("another user already has {:?}", name.as_str()),
        )),
        false => Ok(()),
    }
}
