//! The client credentials grant (RFC 6749 §4.4). It is served from memory, and writes nothing.

use super::Tokens;
use crate::access::Membership;
use crate::clients::{Client, Scopes};
use crate::oidc::access_token::Bearer;
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::error::OAuthError;
use crate::oidc::resource;

pub fn issue(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let ClientRequest { app, snapshot, params, .. } = request;
    let client = request.client();
    let membership = membership(client, params.get("tenant"))?;
    if membership.is_some_and(|membership| !membership.holds_at(request.now)) {
        return Err(OAuthError::invalid_request(
            "the client's membership of this tenant has ended",
        ));
    }
    let modules = &resource::narrow(snapshot.catalog.modules_of(client), params, &app.issuer)?;
    // Every scope speaks of a user, and there is none.
    let scope = &Scopes::default();
    Tokens::new(
        request,
        &Bearer {
            client,
            subject: &client.id,
            grant: None,
            membership,
            instance_admin: false,
            scope,
            modules,
        },
    )
}

fn membership<'a>(
    client: &'a Client,
    tenant: Option<&str>,
) -> Result<Option<&'a Membership>, OAuthError> {
    match (tenant, &client.memberships[..]) {
        (Some(tenant), memberships) => match memberships
            .iter()
            .find(|membership| membership.tenant == tenant)
        {
            None => Err(OAuthError::invalid_request("the client is not a member of this tenant")),
            found => Ok(found),
        },
        (None, []) => Ok(None),
        (None, [sole]) => Ok(Some(sole)),
        (None, _) => Err(OAuthError::invalid_request(
            "the client is a member of several tenants; name one with tenant",
        )),
    }
}
