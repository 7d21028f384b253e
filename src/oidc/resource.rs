//! Resource indicators (RFC 8707): which of a client's modules a token is for.

use std::collections::BTreeSet;

use url::Url;

use super::error::OAuthError;
use crate::access::Module;
use crate::catalog::Catalog;
use crate::clients::Client;
use crate::config::Issuer;
use crate::grants::Grant;
use crate::web::Params;

/// Those of the client's modules that the grant opens today.
pub fn of_grant<'a>(catalog: &'a Catalog, client: &Client, grant: &Grant) -> Vec<&'a Module> {
    let mut modules = catalog.modules_of(client);
    modules.retain(|module| {
        grant.terms.audiences.as_ref().is_none_or(|granted| granted.contains(&module.audience))
            && (module.allow_demo || !grant.authentication.is_demo())
    });
    modules
}

/// Those of `allowed` that the `resource` parameters name; all of them if there is none.
/// The issuer may be named too, for a token that no module accepts.
pub fn narrow<'a>(
    mut allowed: Vec<&'a Module>,
    params: &Params,
    issuer: &Issuer,
) -> Result<Vec<&'a Module>, OAuthError> {
    let mut named = BTreeSet::new();
    for uri in params.all("resource") {
        // Clients send `https://host` with a slash, or its scheme and host in capitals.
        let is_same =
            |audience: &str| Url::parse(audience).is_ok_and(|url| Url::parse(uri) == Ok(url));
        let audiences =
            || allowed.iter().map(|&module| module.audience.as_str()).chain([issuer.as_str()]);
        let found = audiences()
            .find(|&audience| audience == uri)
            .or_else(|| audiences().find(|audience| is_same(audience)));
        named.insert(found.ok_or_else(|| {
            OAuthError::new(
                "invalid_target",
                format!("no module that is open to this request has the audience {uri}"),
            )
        })?);
    }
    allowed.retain(|module| named.is_empty() || named.contains(module.audience.as_str()));
    Ok(allowed)
}
