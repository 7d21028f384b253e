//! Token exchange (RFC 8693): a module trades a user's token for one to another module.
//!
//! The new token keeps the user, tenant, roles, sign-in and grant of the first, lives no longer, and
//! names what else ends the first. So nothing is stored, and any verifier sees both end together.

use std::collections::BTreeSet;

use super::{Tokens, narrowed_scope, require_same_tenant};
use crate::access::{Holder, IAM_AUDIENCE, Module};
use crate::catalog::demo;
use crate::crypto;
use crate::oidc::access_token::{self, AccessToken, Act};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::error::{OAuthError, required};
use crate::oidc::member::Member;
use crate::oidc::resource;
use crate::revocation::Subject;
use crate::web::Params;

const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";
const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";
const MAX_ACTORS: usize = 4;

pub async fn trade(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let ClientRequest { app, snapshot, params, now, .. } = request;
    let (client, catalog, conn) = (request.client(), &snapshot.catalog, &mut app.db.reader());
    check_types(params)?;
    let unusable = || {
        OAuthError::invalid_request(
            "subject_token must be a user's valid access token for one of the client's modules",
        )
    };
    let own_modules = catalog.modules_of(client);
    let first =
        access_token::verify(app, snapshot, conn, required(params, "subject_token")?).await?;
    let first = first
        .filter(|first| own_modules.iter().any(|module| first.aud.contains(&module.audience)))
        .filter(|first| !first.demo || client.allow_demo)
        .ok_or_else(unusable)?;
    let (user_id, tenant) = (first.user_id().ok_or_else(unusable)?, first.tenant.as_deref());
    require_same_tenant(params, tenant)?;
    if std::iter::successors(first.act.as_ref(), |act| act.act.as_deref()).count() >= MAX_ACTORS {
        let fault =
            format!("subject_token has been exchanged {MAX_ACTORS} times, which is the limit");
        return Err(OAuthError::invalid_request(fault));
    }
    let modules = targets(request, own_modules, &first)?;
    let scope = narrowed_scope(&first.scope, params)?;
    let member =
        Member::load(&request.app, catalog, user_id, tenant).await?.ok_or_else(unusable)?;

    let is_confined = first.sign_in.as_ref().is_some_and(|sign_in| sign_in.tenant_only);
    let roles = &first.demo_role.clone().map_or(first.roles.clone(), |role| BTreeSet::from([role]));
    let instance_admin = member.user.instance_admin && !is_confined;
    let mut permissions =
        catalog.access.permissions(Holder { tenant, roles, instance_admin }, &modules);
    permissions.retain(|permission| !first.demo || demo::only_views(permission));
    let claims = AccessToken {
        derived_from: first.own_subjects().map(Subject::text).collect(),
        aud: modules.iter().map(|module| module.audience.clone()).collect(),
        client_id: client.client_id().to_owned(),
        iat: now.as_secs(),
        exp: first.exp.min((*now + catalog.policy.access_token_ttl).as_secs()),
        jti: crypto::base64url(crypto::random_bytes::<16>()),
        rev: snapshot.revisions.revision,
        scope: scope.iter().filter(|&scope| client.may_have(scope)).collect(),
        userinfo_claims: BTreeSet::new(),
        permissions,
        act: Some(Act { sub: client.client_id().to_owned(), act: first.act.map(Box::new) }),
        ..first
    };
    Ok(Tokens { issued_token_type: Some(ACCESS_TOKEN), ..Tokens::with_claims(request, claims)? })
}

fn check_types(params: &Params) -> Result<(), OAuthError> {
    let is_access_token = |name: &str| [ACCESS_TOKEN, JWT].contains(&name);
    let fault = if !is_access_token(required(params, "subject_token_type")?) {
        format!("subject_token_type must be {ACCESS_TOKEN}")
    } else if !params.get("requested_token_type").is_none_or(is_access_token) {
        format!("requested_token_type must be {ACCESS_TOKEN}")
    } else if params.has("actor_token") {
        "actor_token is not taken: the client itself is the actor".to_owned()
    } else {
        return Ok(());
    };
    Err(OAuthError::invalid_request(fault))
}

/// The modules that `resource` names by their audience, or `audience` by that or by their id.
fn targets<'a>(
    request: &ClientRequest,
    mut open: Vec<&'a Module>,
    first: &AccessToken,
) -> Result<Vec<&'a Module>, OAuthError> {
    let catalog = &request.snapshot.catalog;
    let earlier = first.derived_from.iter().filter_map(|text| text.strip_prefix("client:"));
    let holders =
        earlier.chain([first.client_id.as_str()]).filter_map(|id| catalog.enabled_client(id));
    for third_party in holders.filter(|client| client.needs_consent()) {
        let own = catalog.modules_of(third_party);
        open.retain(|module| own.contains(module));
    }
    open.retain(|module| {
        let is_opened = first.aud.contains(&module.audience);
        // A module that an admin calls must not thereby manage Wardkey, or shed a token's key.
        (is_opened || module.audience != IAM_AUDIENCE)
            && !(is_opened && first.cnf.is_some())
            && (module.allow_demo || !first.demo)
    });
    let by_audience = request.params.all("audience").map(|name| {
        open.iter().find(|module| module.id == name).map_or(name, |module| &module.audience)
    });
    let named: Params = (request.params.all("resource").chain(by_audience))
        .map(|uri| ("resource".to_owned(), uri.to_owned()))
        .collect();
    let modules = resource::narrow(open, &named, &request.app.issuer)?;
    if !named.has("resource") || modules.is_empty() {
        return Err(OAuthError::new("invalid_target", "name a module with resource or audience"));
    }
    Ok(modules)
}
