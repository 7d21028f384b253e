//! The instance as a directory file. Applying it changes nothing here, and rebuilds it elsewhere.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use crate::access::{IAM, Membership, Module, Role, Tenant, membership};
use crate::audit::Actor;
use crate::branding::{Branding, images};
use crate::catalog::Catalog;
use crate::clients::Client;
use crate::crypto;
use crate::db::Conn;
use crate::definitions::Definition;
use crate::directory::presets::{self, Preset};
use crate::directory::resources::Resource;
use crate::error::{Error, Result};
use crate::paging::{MAX_LIMIT, PageRequest};
use crate::upstreams::Upstream;
use crate::users::{self, Filter, Sort, Status, User};

const HEADER: &str = "\
# A Wardkey directory. It holds no password, second factor or upstream secret, and of each client
# secret only the digest. For another instance, give each upstream its client_secret.
";

/// In the order in which people write them. The users follow.
const SECTIONS: [&str; 10] = [
    "preset",
    "policy",
    "branding",
    "organisation",
    "modules",
    "roles",
    "tenants",
    "clients",
    "upstreams",
    "teams",
];

#[derive(Serialize)]
struct JsonFile {
    #[serde(flatten)]
    rest: Value,
    users: Vec<Box<RawValue>>,
}

/// TOML, or with `as_json` JSON.
pub async fn export(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    as_json: bool,
) -> Result<String> {
    actor.require_instance_admin()?;
    let preset = presets::current(conn).await?;
    let mut file = json!({
        "preset": preset.as_ref().map(|preset| preset.name),
        "policy": catalog.policy,
        "branding": catalog.branding,
        "organisation": catalog.organisation,
        "modules": section::<Module>(catalog, preset.as_ref())?,
        "roles": section::<Role>(catalog, preset.as_ref())?,
        "tenants": section::<Tenant>(catalog, None)?,
        "clients": section::<Client>(catalog, None)?,
        "upstreams": section::<Upstream>(catalog, None)?,
        "teams": super::teams::entries(conn, catalog).await?,
    });
    for client in file["clients"].as_array_mut().into_iter().flatten() {
        let digest = catalog.client_secrets.digest(client["id"].as_str().unwrap_or_default());
        client["secret_digest"] = json!(digest.map(crypto::base64url));
    }
    inline_images(conn, &mut file["branding"]).await?;
    for tenant in file["tenants"].as_array_mut().into_iter().flatten() {
        inline_images(conn, &mut tenant["branding"]).await?;
    }
    drop_nulls(&mut file);
    if as_json {
        let users = people(conn, |entry| {
            // Text holds no raw line break, so this indents the entry and nothing else.
            RawValue::from_string(format!("{entry:#}").replace('\n', "\n    "))
        });
        let file = JsonFile { rest: file, users: users.await? };
        return serde_json::to_string_pretty(&file).map_err(Error::internal);
    }
    let mut text = HEADER.to_owned();
    for name in SECTIONS
        .into_iter()
        .filter(|&name| ![json!(null), json!([]), json!({})].contains(&file[name]))
    {
        text += &format!(
            "\n{}",
            toml::to_string(&json!({ name: file[name] })).map_err(Error::internal)?
        );
    }
    for entry in people(conn, |entry| toml::to_string(&json!({ "users": [entry] }))).await? {
        text.extend(["\n", &entry]);
    }
    text.truncate(text.trim_end().len());
    Ok(text)
}

fn section<T: Resource>(catalog: &Catalog, preset: Option<&Preset>) -> Result<Vec<Value>> {
    let of_preset = preset.map(Preset::documents::<T>).transpose()?.unwrap_or_default();
    let is_built_in = |item: &&T| T::KIND == Module::KIND && item.id() == IAM;
    let document = |item: &T| {
        let mut document = json!(item);
        let defaults =
            of_preset.iter().find(|default| default["id"] == item.id()).and_then(Value::as_object);
        for name in defaults.into_iter().flat_map(Map::keys) {
            if document[name].is_null() {
                document[name] = false.into();
            }
        }
        document
    };
    Ok(T::in_catalog(catalog)
        .values()
        .filter(|item| !is_built_in(item) && !item.manages_itself())
        .map(document)
        .collect())
}

/// In the order of their addresses. Each is written at once, since a tree takes ten times the memory.
async fn people<T, E: Display>(
    conn: &mut Conn,
    write: impl Fn(Value) -> Result<T, E>,
) -> Result<Vec<T>> {
    let filter = Filter { sort: Some(Sort::Email), ..Filter::default() };
    let (mut written, mut cursor) = (BTreeMap::new(), Some(String::new()));
    let mut managers = BTreeSet::new();
    while let Some(after) = cursor {
        let request = PageRequest { cursor: after, ..PageRequest::first(MAX_LIMIT) };
        let page = users::list(conn, &filter, &request).await?;
        let mut memberships = membership::of_users(conn, &page.items).await?;
        managers.extend(name_managers_by_address(conn, &mut memberships).await?);
        for (user, held) in page.items.into_iter().zip(memberships) {
            let entry = write(person(&user, held)).map_err(Error::internal)?;
            // By id, so that someone whose address changes meanwhile stands only once.
            written.insert(user.id, (user.profile.email, entry));
        }
        cursor = page.next;
    }
    let is_listed = |(id, address): &(String, String)| {
        written.get(id).is_some_and(|(listed, _)| listed == address)
    };
    let are_listed = managers.iter().all(is_listed);
    let mut written = Vec::from_iter(written.into_values());
    written.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
    if !are_listed || !written.is_sorted_by(|(one, _), (other, _)| one < other) {
        return Err(Error::conflict("", "an address has changed during the export; run it again"));
    }
    Ok(written.into_iter().map(|(_, entry)| entry).collect())
}

/// Another instance gives its users other ids. A manager who has left the tenant is dropped.
/// Returns the id and the address of each who is named.
async fn name_managers_by_address(
    conn: &mut Conn,
    all: &mut [Vec<Membership>],
) -> Result<Vec<(String, String)>> {
    let ids = BTreeSet::from_iter(all.iter().flatten().filter_map(|held| held.manager.as_deref()));
    let managers = users::find_all(conn, &Vec::from_iter(ids)).await?;
    let mut addresses = BTreeMap::new();
    for (manager, theirs) in managers.iter().zip(membership::of_users(conn, &managers).await?) {
        for held in theirs {
            addresses.insert((manager.id.clone(), held.tenant), &manager.profile.email);
        }
    }
    let mut named = Vec::new();
    for held in all.iter_mut().flatten() {
        let Some(id) = held.manager.take() else { continue };
        held.manager = addresses.get(&(id.clone(), held.tenant.clone())).map(ToString::to_string);
        named.extend(held.manager.clone().map(|address| (id, address)));
    }
    Ok(named)
}

fn person(user: &User, mut memberships: Vec<Membership>) -> Value {
    let mut entry = json!(user.profile);
    let flags = [
        ("instance_admin", user.instance_admin),
        ("onboarded", user.standing.onboarded),
        ("must_change_password", user.standing.must_change_password),
        ("mailbox_doubted", user.is_doubted()),
    ];
    for (name, _) in flags.into_iter().filter(|(_, is_set)| *is_set) {
        entry[name] = true.into();
    }
    entry["status"] = json!(Some(user.status).filter(|&status| status != Status::Active));
    memberships.iter_mut().for_each(|held| held.team_roles.clear());
    entry["memberships"] = json!(memberships);
    drop_nulls(&mut entry);
    entry
}

async fn inline_images(conn: &mut Conn, branding: &mut Value) -> Result<()> {
    for field in Branding::IMAGES {
        if let Some(id) =
            branding[field].as_str().and_then(|route| route.strip_prefix(images::ROUTE))
            && let Some(image) = images::find(conn, id).await?
        {
            branding[field] = images::data_uri(&image.content).into();
        }
    }
    Ok(())
}

fn drop_nulls(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(drop_nulls);
        }
        _ => {}
    }
}
