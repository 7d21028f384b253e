//! Resource indicators (RFC 8707): which of a client's modules a token is for.

use std::collections::BTreeSet;

use super::error::OAuthError;
use crate::access::Module;
use crate::config::Issuer;
use crate::web::Params;

/// Those of `allowed` that the `resource` parameters name; all of them if there is none.
/// The issuer may be named too, for a token that no module accepts.
pub fn narrow<'a>(
    mut allowed: Vec<&'a Module>,
    params: &Params,
    issuer: &Issuer,
) -> Result<Vec<&'a Module>, OAuthError> {
    let named: BTreeSet<&str> = params.all("resource").collect();
    let is_allowed =
        |uri: &str| uri == issuer.as_str() || allowed.iter().any(|module| module.audience == uri);
    if let Some(uri) = named.iter().find(|uri| !is_allowed(uri)) {
        return Err(OAuthError::new(
            "invalid_target",
            format!("no module that is open to this request has the audience {uri}"),
        ));
    }
    allowed.retain(|module| named.is_empty() || named.contains(module.audience.as_str()));
    Ok(allowed)
}
