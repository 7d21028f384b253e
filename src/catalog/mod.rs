//! The catalog: the policy, the access model and the clients, which every node holds in memory.

pub mod token_size;

use std::collections::BTreeMap;

use crate::access::{AccessModel, Module};
use crate::clients::{Client, ClientSecrets};
use crate::db::Conn;
use crate::definitions::{self, Definition};
use crate::error::{Error, Result, Within};
use crate::policy::{self, Policy};

pub struct Catalog {
    pub policy: Policy,
    pub access: AccessModel,
    pub clients: BTreeMap<String, Client>,
    pub client_secrets: ClientSecrets,
}

/// A definition that does not fit the rest of the catalog.
pub struct Fault {
    pub kind: &'static str,
    pub id: String,
    pub error: Error,
}

impl Catalog {
    pub async fn load(conn: &mut Conn) -> Result<Self> {
        Ok(Self {
            policy: policy::load(conn).await?,
            access: AccessModel::load(conn).await?,
            clients: definitions::all(conn).await?,
            client_secrets: ClientSecrets::load(conn).await?,
        })
    }

    pub fn enabled_client(&self, id: &str) -> Option<&Client> {
        self.clients.get(id).filter(|client| !client.disabled)
    }

    pub fn modules_of(&self, client: &Client) -> Vec<&Module> {
        self.access.modules.values().filter(|module| client.modules.contains(&module.id)).collect()
    }

    /// Whatever refers to something missing, or would make a token too large.
    pub fn faults(&self) -> Vec<Fault> {
        let (access, sizes) = (&self.access, token_size::Budget::of(self));
        let mut faults = faults_of(&access.modules, |module| access.check_module(module));
        faults.extend(faults_of(&access.roles, |role| {
            access.check_role(role).and_then(|()| sizes.check_role(role))
        }));
        faults.extend(faults_of(&access.tenants, |tenant| {
            access.check_tenant(tenant).and_then(|()| sizes.check_overrides(tenant))
        }));
        faults.extend(faults_of(&self.clients, |client| self.check_client(client, &sizes)));
        faults
    }

    fn check_client(&self, client: &Client, sizes: &token_size::Budget<'_>) -> Result<()> {
        for (index, id) in client.modules.iter().enumerate() {
            if !self.access.modules.contains_key(id) {
                return Err(Error::invalid(
                    format!("modules[{index}]"),
                    format!("there is no module {id:?}"),
                ));
            }
        }
        for (index, membership) in client.memberships.iter().enumerate() {
            let checked = self
                .access
                .check_membership(membership)
                .and_then(|()| sizes.check_membership(membership));
            checked.within(format_args!("memberships[{index}]"))?;
        }
        Ok(())
    }
}

fn faults_of<T: Definition>(
    items: &BTreeMap<String, T>,
    check: impl Fn(&T) -> Result<()>,
) -> Vec<Fault> {
    let fault = |item: &T| {
        check(item).err().map(|error| Fault { kind: T::KIND, id: item.id().to_owned(), error })
    };
    items.values().filter_map(fault).collect()
}
