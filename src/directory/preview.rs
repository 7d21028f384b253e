//! Who would gain and who would lose what, from the function that also fills their tokens.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use utoipa::ToSchema;

use crate::access::membership::{self, Holdings};
use crate::catalog::Catalog;
use crate::db::Conn;
use crate::error::Result;
use crate::paging::PageRequest;
use crate::users::{self, Filter};

const NAMED: usize = 20;
/// Stands for all permissions in all tenants.
const INSTANCE_ADMIN: &str = "instance admin";

/// Everyone in one tenant for whom the change means the same.
#[derive(Serialize, ToSchema)]
pub struct Effect {
    /// Null for the rights of an instance admin.
    pub tenant: Option<String>,
    /// A change of reach is a gain of the new form, and a loss of the old.
    pub gains: Vec<String>,
    pub loses: Vec<String>,
    /// How many users.
    pub count: usize,
    /// The email addresses of up to 20 of them.
    pub people: Vec<String>,
    /// The ids of machine clients.
    pub clients: Vec<String>,
}

/// Who holds what, before or after a change.
pub struct State<'a> {
    pub catalog: &'a Catalog,
    pub holdings: &'a Holdings,
}

/// The roles of all users, with instance admins in the tenant that has no id.
pub async fn all_holdings(conn: &mut Conn) -> Result<Holdings> {
    let mut holdings = membership::holdings(conn, None, None).await?;
    let admins = Filter { instance_admin: Some(true), ..Filter::default() };
    let admins = users::list(conn, &admins, &PageRequest::first(i32::MAX as usize)).await?.items;
    holdings.extend(
        admins
            .into_iter()
            .map(|user| ((String::new(), user.id), [INSTANCE_ADMIN.to_owned()].into())),
    );
    Ok(holdings)
}

/// `conn` must know the users of both states. `names_people` is false for an admin who may not see them.
pub async fn effects(
    conn: &mut Conn,
    states: [State<'_>; 2],
    only_in: Option<&str>,
    names_people: bool,
) -> Result<Vec<Effect>> {
    let of_clients = states.each_ref().map(|state| {
        let clients = state.catalog.clients.values();
        let held =
            clients.flat_map(|client| client.memberships.iter().map(move |held| (client, held)));
        held.map(|(client, held)| ((held.tenant.clone(), client.id.clone()), held.roles.clone()))
            .collect::<Holdings>()
    });
    let (no_roles, mut effects) = (BTreeSet::new(), BTreeMap::new());
    for (sides, are_clients) in
        [(states.each_ref().map(|state| state.holdings), false), (of_clients.each_ref(), true)]
    {
        // Most members share their roles with many others, and are resolved once.
        let mut alike = BTreeMap::<_, Vec<&String>>::new();
        for member @ (tenant, id) in
            sides[0].keys().chain(sides[1].keys().filter(|member| !sides[0].contains_key(member)))
        {
            if only_in.is_none_or(|only| only == tenant) {
                alike
                    .entry((tenant, sides.map(|side| side.get(member).unwrap_or(&no_roles))))
                    .or_default()
                    .push(id);
            }
        }
        for ((tenant, [old, new]), ids) in alike {
            let (old, new) =
                (permissions(&states[0], tenant, old), permissions(&states[1], tenant, new));
            if old != new {
                let [users, clients]: &mut [Vec<&String>; 2] =
                    effects.entry((tenant, &new - &old, &old - &new)).or_default();
                if are_clients { clients } else { users }.extend(ids);
            }
        }
    }

    let mut described = Vec::new();
    for ((tenant, gains, loses), [ids, clients]) in effects {
        let named: Vec<&str> =
            ids.iter().take(if names_people { NAMED } else { 0 }).map(|id| id.as_str()).collect();
        let mut people: Vec<String> = users::find_all(conn, &named)
            .await?
            .into_iter()
            .map(|user| user.profile.email)
            .collect();
        people.sort_unstable();
        described.push(Effect {
            tenant: Some(tenant.clone()).filter(|id| !id.is_empty()),
            gains: gains.into_iter().collect(),
            loses: loses.into_iter().collect(),
            count: ids.len(),
            people,
            clients: clients.into_iter().cloned().collect(),
        });
    }
    Ok(described)
}

fn permissions(state: &State<'_>, tenant: &str, roles: &BTreeSet<String>) -> BTreeSet<String> {
    match tenant {
        "" => roles.clone(),
        _ => state
            .catalog
            .access
            .resolve_all(Some(tenant), roles)
            .permissions()
            .into_iter()
            .collect(),
    }
}
