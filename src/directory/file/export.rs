//! The instance as a directory file. Applying it changes nothing here, and rebuilds it elsewhere.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use crate::access::{IAM, Module, Role, Tenant, membership};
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
use crate::users::{self, Filter, Sort, Status};

const HEADER: &str = "\
# A Wardkey directory. It holds no password, second factor or upstream secret, and of each client
# secret only the digest. For another instance, give each upstream its client_secret.
";

/// In the order in which people write them.
const SECTIONS: [&str; 11] = [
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
    "users",
];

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
        "users": people(conn).await?,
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
    Ok(text.trim_end().to_owned())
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

async fn people(conn: &mut Conn) -> Result<Vec<Value>> {
    let (filter, mut all) =
        (Filter { sort: Some(Sort::Email), ..Filter::default() }, BTreeMap::new());
    let mut cursor = Some(String::new());
    while let Some(after) = cursor {
        let page = users::list(
            conn,
            &filter,
            &PageRequest { cursor: after, ..PageRequest::first(MAX_LIMIT) },
        )
        .await?;
        let memberships = membership::of_users(conn, &page.items).await?;
        all.extend(
            page.items
                .into_iter()
                .zip(memberships)
                .map(|(user, held)| (user.id.clone(), (user, held))),
        );
        cursor = page.next;
    }
    let entries = all.values().map(|(user, memberships)| {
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
        // By address, since another instance gives its users other ids.
        let by_address = memberships.iter().cloned().map(|mut held| {
            let manager = held.manager.take().and_then(|id| all.get(&id));
            let manager = manager
                .filter(|(_, theirs)| theirs.iter().any(|other| other.tenant == held.tenant));
            held.manager = manager.map(|(manager, _)| manager.profile.email.clone());
            held.team_roles.clear();
            json!(held)
        });
        entry["memberships"] = by_address.collect();
        (&user.profile.email, entry)
    });
    Ok(entries.collect::<BTreeMap<_, _>>().into_values().collect())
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
