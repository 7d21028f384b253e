//! What a proxy demands, as its configuration says in the query.
//!
//! A parameter that is unknown, empty or repeated is refused: ignoring one would let more people in.

use std::collections::BTreeMap;

use crate::access::{Module, Reach};
use crate::catalog::Catalog;
use crate::clients::Client;
use crate::oidc::access_token::AccessToken;
use crate::oidc::error::OAuthError;

const PARAMETERS: [&str; 5] = ["client", "audience", "permission", "tenant", "preflight"];

pub struct Gate<'a> {
    /// The client as which browsers sign in. Without one, only bearer tokens pass.
    pub client: Option<&'a Client>,
    pub tenant: Option<String>,
    /// A CORS preflight never has credentials.
    pub passes_preflights: bool,
    /// Whose tokens count: with a permission, only the modules that declare it.
    modules: Vec<&'a Module>,
    /// With the narrowest reach that will do.
    permission: Option<(String, Reach)>,
}

impl<'a> Gate<'a> {
    pub fn read(catalog: &'a Catalog, query: &str) -> Result<Self, OAuthError> {
        let mut given = BTreeMap::new();
        for (name, value) in form_urlencoded::parse(query.as_bytes()).into_owned() {
            if !PARAMETERS.contains(&name.as_str()) {
                return Err(fault(format!("{name} is none of {}", PARAMETERS.join(", "))));
            } else if value.is_empty() || given.insert(name.clone(), value).is_some() {
                return Err(fault(format!("{name} is empty, or is given twice")));
            }
        }
        let (client, mut modules) = match (given.get("client"), given.get("audience")) {
            (Some(id), None) => {
                let client = catalog.enabled_client(id);
                let client = client.ok_or_else(|| fault("client names none, or a disabled one"))?;
                (Some(client), catalog.modules_of(client))
            }
            (None, Some(audience)) => {
                let mut modules = catalog.access.modules.values();
                let module = modules.find(|module| module.audience == *audience);
                (None, vec![module.ok_or_else(|| fault("no module has this audience"))?])
            }
            _ => return Err(fault("give either client or audience")),
        };
        let permission = given.get("permission").map(|text| {
            let known =
                Reach::split(text.strip_suffix(":tenant").unwrap_or(text)).filter(|(name, _)| {
                    modules.retain(|module| module.permissions.iter().any(|own| own == name));
                    !modules.is_empty()
                });
            let unknown =
                || fault("permission is not declared by these modules, or its reach is unknown");
            known.map(|(name, reach)| (name.to_owned(), reach)).ok_or_else(unknown)
        });
        let (permission, tenant) = (permission.transpose()?, given.remove("tenant"));
        if tenant.as_ref().is_some_and(|id| !catalog.access.tenants.contains_key(id)) {
            return Err(fault("there is no such tenant"));
        }
        let passes_preflights = match given.get("preflight").map(String::as_str) {
            None => false,
            Some("pass") => true,
            Some(_) => return Err(fault("preflight can only be pass")),
        };
        Ok(Self { client, tenant, passes_preflights, modules, permission })
    }

    pub fn takes(&self, token: &AccessToken) -> bool {
        self.modules.iter().any(|module| token.aud.contains(&module.audience))
            && (!token.demo || self.client.is_some_and(|client| client.allow_demo))
    }

    pub fn is_for(&self, tenant: Option<&String>) -> bool {
        self.tenant.as_ref().is_none_or(|wanted| Some(wanted) == tenant)
    }

    /// The reach with which the permission is held, or what is lacking.
    pub fn admit(&self, claims: &AccessToken, method: &str) -> Result<Option<Reach>, String> {
        if !self.is_for(claims.tenant.as_ref()) {
            return Err("the token is for another tenant".to_owned());
        } else if claims.tenant.is_none() && claims.user_id().is_none() {
            return Err("the client is a member of no tenant".to_owned());
        } else if claims.demo && !["GET", "HEAD"].contains(&method) {
            return Err("a demo visitor can only look".to_owned());
        }
        let Some((wanted, least)) = &self.permission else { return Ok(None) };
        let mut held = claims.permissions.iter().filter_map(|permission| Reach::split(permission));
        let found = held.find(|(name, reach)| name == wanted && reach >= least);
        let lack = || format!("this needs the permission {wanted}{}", least.suffix());
        found.map(|(_, reach)| Some(reach)).ok_or_else(lack)
    }
}

pub fn fault(cause: impl AsRef<str>) -> OAuthError {
    OAuthError::invalid_request(format!("the proxy is set up wrongly: {}", cause.as_ref()))
}
