//! The catalog: the policy, the access model, clients, upstreams and branding, which every node
//! holds in memory.

pub mod demo;
mod letterhead;
mod rules;
pub mod token_size;

use std::collections::BTreeMap;

use crate::access::{AccessModel, Membership, Module, Tenant};
use crate::branding::{self, Branding, Organisation};
use crate::clients::{self, Client, ClientSecrets, SelfRegistered};
use crate::db::Conn;
use crate::definitions::{self, Definition};
use crate::error::{Error, Result, Within};
use crate::policy::{self, Method, Policy};
use crate::templates::Language;
use crate::upstreams::{Connections, Upstream};

pub struct Catalog {
    pub policy: Policy,
    pub access: AccessModel,
    pub clients: BTreeMap<String, Client>,
    pub client_secrets: ClientSecrets,
    pub upstreams: BTreeMap<String, Upstream>,
    pub connections: Connections,
    pub branding: Branding,
    pub organisation: Organisation,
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
            upstreams: definitions::all(conn).await?,
            connections: Connections::load(conn).await?,
            branding: branding::load(conn).await?,
            organisation: branding::organisation::load(conn).await?,
        })
    }

    /// By its `client_id`, or by the id under which it is stored.
    pub fn enabled_client(&self, id: &str) -> Option<&Client> {
        let is_allowed = |client: &Client| {
            self.policy.client_metadata_documents
                || client.self_registered != Some(SelfRegistered::Document)
        };
        let client = self.clients.get(&*clients::stored_id(id));
        client.filter(|client| !client.disabled && is_allowed(client))
    }

    /// By its `client_id` alone. Under its stored id, a client would get past its metadata document.
    pub fn named_client(&self, client_id: &str) -> Option<&Client> {
        self.enabled_client(client_id).filter(|client| client.client_id() == client_id)
    }

    /// The upstreams through which people can sign in.
    pub fn enabled_upstreams(&self) -> impl Iterator<Item = &Upstream> {
        let allowed = self.policy.sign_in_methods.contains(&Method::Upstream);
        self.upstreams.values().filter(move |upstream| allowed && !upstream.disabled)
    }

    pub fn enabled_upstream(&self, id: &str) -> Option<&Upstream> {
        self.enabled_upstreams().find(|upstream| upstream.id == id)
    }

    /// The tenant that is named, or else the only one that there is.
    pub fn named_or_sole_tenant(&self, named: Option<&str>) -> Option<&Tenant> {
        let tenants = &self.access.tenants;
        named.map_or(tenants.values().next().filter(|_| tenants.len() == 1), |id| tenants.get(id))
    }

    pub fn branding_of(&self, tenant: Option<&str>) -> Branding {
        let own = self.named_or_sole_tenant(tenant).and_then(|tenant| tenant.branding.as_ref());
        own.map_or_else(|| self.branding.clone(), |own| own.over(&self.branding))
    }

    pub fn organisation_of(&self, tenant: Option<&str>) -> Organisation {
        let own = self.named_or_sole_tenant(tenant).and_then(|tenant| tenant.organisation.as_ref());
        own.map_or_else(|| self.organisation.clone(), |own| own.over(&self.organisation))
    }

    /// For someone whose own language is not known.
    pub fn language_of(&self, tenant: Option<&str>) -> Language {
        let own = self
            .named_or_sole_tenant(tenant)
            .and_then(|tenant| tenant.organisation.as_ref()?.language);
        own.unwrap_or(self.policy.default_language)
    }

    /// The routes of all images that some branding shows.
    pub fn images(&self) -> impl Iterator<Item = &String> {
        let of_tenants = self.access.tenants.values().flat_map(|tenant| &tenant.branding);
        of_tenants.chain([&self.branding]).flat_map(Branding::images)
    }

    /// What someone who signs up is given.
    pub fn sign_up_membership(&self) -> Option<Membership> {
        Some(Membership::new(
            self.policy.sign_up_tenant.as_ref()?,
            self.policy.sign_up_roles.clone(),
        ))
    }

    pub fn modules_of(&self, client: &Client) -> Vec<&Module> {
        let is_open = |module: &&Module| match client.self_registered {
            Some(_) => module.allow_self_registered,
            None => client.modules.contains(&module.id),
        };
        self.access.modules.values().filter(is_open).collect()
    }

    /// Whatever refers to something missing, or would make a token too large.
    pub fn faults(&self) -> Vec<Fault> {
        let (access, sizes) = (&self.access, token_size::Budget::of(self));
        let mut faults = faults_of(&access.modules, |module| self.check_module(module));
        faults.extend(faults_of(&access.roles, |role| {
            access.check_role(role).and_then(|()| sizes.check_role(role))
        }));
        faults.extend(faults_of(&access.tenants, |tenant| {
            access.check_tenant(tenant)?;
            tenant
                .policy
                .iter()
                .try_for_each(|own| own.check_fits(&self.policy))
                .within("policy")?;
            sizes.check_overrides(tenant)
        }));
        faults.extend(faults_of(&self.clients, |client| self.check_client(client, &sizes)));
        faults.extend(faults_of(&self.upstreams, |upstream| upstream.check_references(access)));
        let of_policy = self.check_policy().err();
        faults.extend(of_policy.map(|error| Fault { kind: "policy", id: String::new(), error }));
        faults
    }

    fn check_policy(&self) -> Result<()> {
        let of_demo = (self.policy.demo_tenant.as_ref())
            .map(|tenant| Membership::new(tenant, self.policy.demo_roles.clone()));
        for (prefix, membership) in [("sign_up", self.sign_up_membership()), ("demo", of_demo)] {
            if let Some(Err(Error::Invalid { field, message })) =
                membership.map(|membership| self.access.check_membership(&membership))
            {
                return Err(Error::invalid(format!("{prefix}_{field}"), message));
            }
        }
        Ok(())
    }

    fn check_module(&self, module: &Module) -> Result<()> {
        match module.audit_clients.iter().find(|id| !self.clients.contains_key(*id)) {
            Some(id) => Err(Error::invalid("audit_clients", format!("there is no client {id:?}"))),
            None => self.access.check_module(module),
        }
    }

    fn check_client(&self, client: &Client, sizes: &token_size::Budget<'_>) -> Result<()> {
        for (field, algorithm) in client.response_algorithms() {
            if algorithm.is_some_and(|algorithm| !self.policy.signs_with(algorithm)) {
                return Err(Error::invalid(field, "EdDSA needs the policy's eddsa_keys"));
            }
        }
        for (index, id) in client.modules.iter().enumerate() {
            if !self.access.modules.contains_key(id) {
                return Err(Error::invalid(
                    format!("modules[{index}]"),
                    format!("there is no module {id:?}"),
                ));
            }
        }
        for (index, membership) in client.memberships.iter().enumerate() {
            if membership.suspended {
                let field = format!("memberships[{index}].suspended");
                return Err(Error::invalid(field, "is for users; disable the client instead"));
            }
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
