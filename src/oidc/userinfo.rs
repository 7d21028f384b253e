//! The userinfo endpoint (OIDC Core §5.3). It answers from current data, and honours revocation.

use axum::extract::{Request, State};
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::error::{OAuthError, refuse_repeated};
use super::member::Member;
use super::{Presented, user_claims};
use crate::app::App;
use crate::clients::Scope;
use crate::web::{self, BodyFault, Params};

pub async fn answer(State(app): State<App>, request: Request) -> Result<Response, OAuthError> {
    let Some(token) = presented_token(&app, request).await? else {
        // RFC 6750 §3.1: no error code for a request without credentials.
        return Ok((StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")]).into_response());
    };
    let invalid = || {
        let fault =
            "the access token is malformed, has expired or is revoked, or needs a DPoP proof";
        OAuthError::new("invalid_token", fault)
    };
    let (snapshot, conn) = (app.snapshot().await?, &mut app.db.reader());
    let token = token.verify(&app, &snapshot, conn).await?.ok_or_else(invalid)?;
    let user_id =
        (token.user_id().filter(|_| token.scope.has(Scope::OpenId))).ok_or_else(|| {
            OAuthError::new(
                "insufficient_scope",
                "userinfo needs a user's token with the scope openid",
            )
        })?;
    let member = Member::load(&app, &snapshot.catalog, user_id, token.tenant.as_deref())
        .await?
        .ok_or_else(invalid)?;
    let mut claims =
        user_claims::of(&member, &snapshot.catalog.access, &token.scope, &token.userinfo_claims);
    claims.insert("sub".to_owned(), token.sub.into());
    let client = snapshot.catalog.enabled_client(&token.client_id);
    let Some(algorithm) = client.and_then(|client| client.userinfo_signed_response_alg) else {
        return Ok(web::json(&claims));
    };
    claims.insert("iss".to_owned(), token.iss.into());
    claims.insert("aud".to_owned(), token.client_id.into());
    let signed = snapshot.keys.signer(algorithm, app.clock.now())?.sign("JWT", &claims)?;
    Ok(([(CONTENT_TYPE, "application/jwt")], signed).into_response())
}

/// From the header or a posted form, never from the query, which ends up in logs (RFC 6750 §2).
async fn presented_token(app: &App, request: Request) -> Result<Option<Presented>, OAuthError> {
    let (parts, body) = request.into_parts();
    let in_header = Presented::read(app, &parts).await?;
    let form = match parts.method == Method::POST {
        true => Box::pin(Params::from_form(&parts.headers, body)).await,
        false => Ok(Params::default()),
    };
    let form = match form {
        Err(BodyFault::NotAForm) => Params::default(),
        form => form?,
    };
    refuse_repeated(&form, &["access_token"])?;
    match (in_header, form.get("access_token")) {
        (Some(_), Some(_)) => Err(OAuthError::invalid_request(
            "send the access token in the header or the body, not both",
        )),
        (in_header, in_body) => Ok(in_header.or(in_body.map(Presented::bearer))),
    }
}
