//! Who is behind a request, and the headers that tell the application.

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::site::Site;
use super::{Question, sign_in};
use crate::access::Reach;
use crate::clients::Scope;
use crate::clock::Span;
use crate::grants::Grant;
use crate::oidc::access_token::{self, AccessToken, Bearer};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::error::OAuthError;
use crate::oidc::{Presented, resource, subject, token};
use crate::policy::Policy;
use crate::sessions;
use crate::users::{self, Profile};
use crate::web::Params;

/// A page makes many requests, and few of them need to write.
const RENEW_AFTER: Span = Span::seconds(30);
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');
const HEADERS: [&str; 6] = [
    "x-wardkey-user",
    "x-wardkey-email",
    "x-wardkey-name",
    "x-wardkey-tenant",
    "x-wardkey-roles",
    "x-wardkey-reach",
];

pub struct Identity {
    pub claims: AccessToken,
    /// None for a machine.
    profile: Option<Profile>,
}

impl Identity {
    pub async fn of_token(
        question: &Question<'_>,
        token: &str,
    ) -> Result<Option<Self>, OAuthError> {
        let app = question.app;
        let (snapshot, conn) = (app.snapshot().await?, &mut app.db.reader());
        let claims = Presented::bearer(token).verify(app, &snapshot, conn).await?;
        let Some(claims) = claims.filter(|claims| question.gate.takes(claims)) else {
            return Ok(None);
        };
        let user = match claims.user_id() {
            Some(id) => users::find_active(conn, id).await?,
            None => None,
        };
        Ok(Some(Self { claims, profile: user.map(|user| user.profile) }))
    }

    /// With the claims that a refresh would give now.
    pub async fn of_cookie(
        question: &Question<'_>,
        site: &Site<'_>,
    ) -> Result<Option<Self>, OAuthError> {
        let grant = sign_in::grant(question, site).await?;
        let Some(grant) = grant.filter(|grant| question.gate.is_for(grant.tenant.as_ref())) else {
            return Ok(None);
        };
        let (app, client) = (question.app, site.client);
        let request =
            ClientRequest::on_behalf(app, question.caller, &client.id, Params::default()).await?;
        let subject = &subject::of(app, question.caller, client, &grant.user_id).await?;
        let member = match token::member_of(&request, &grant).await {
            Err(error) if error.code == "invalid_grant" => return Ok(None),
            member => member?,
        };
        let catalog = &request.snapshot.catalog;
        note_use(&request, &grant, &catalog.policy_for(&member.memberships)).await?;
        let bearer = Bearer {
            client,
            subject,
            grant: Some(&grant),
            membership: member.membership.as_ref(),
            instance_admin: member.user.instance_admin,
            scope: &grant.terms.scope.iter().filter(|&scope| client.may_have(scope)).collect(),
            modules: &resource::of_grant(catalog, client, &grant),
        };
        let claims = access_token::claims(app, &request.snapshot, &bearer, request.now);
        Ok(Some(Self { claims, profile: Some(member.user.profile) }))
    }

    pub fn headers(&self, reach: Option<Reach>) -> HeaderMap {
        let Self { claims, profile } = self;
        let with = |scope| profile.as_ref().filter(|_| claims.scope.has(scope));
        // Such applications take the address for the person, so one without proof is withheld.
        let email = with(Scope::Email).filter(|own| own.email_verified).map(|own| &own.email);
        let roles = Vec::from_iter(claims.roles.iter().map(String::as_str)).join(",");
        headers([
            Some(claims.sub.as_str()),
            email.map(String::as_str),
            with(Scope::Profile).and_then(|own| own.name.as_deref()),
            claims.tenant.as_deref(),
            Some(&roles),
            reach.map(Reach::name),
        ])
    }
}

pub fn nobody() -> HeaderMap {
    headers(Default::default())
}

/// Each is always sent, if empty, so that it replaces one that the browser made up.
fn headers(values: [Option<&str>; HEADERS.len()]) -> HeaderMap {
    let header = |(name, value): (&'static str, Option<&str>)| {
        let value = utf8_percent_encode(value.unwrap_or_default(), ESCAPED).to_string();
        (HeaderName::from_static(name), HeaderValue::try_from(value).expect("it is ASCII now"))
    };
    HEADERS.into_iter().zip(values).map(header).collect()
}

async fn note_use(
    request: &ClientRequest,
    grant: &Grant,
    policy: &Policy,
) -> Result<(), OAuthError> {
    let ClientRequest { app, now, .. } = request;
    let session = sessions::find(&mut app.db.reader(), &grant.session_id, *now).await?;
    if session.is_some_and(|session| session.last_used_at + RENEW_AFTER <= *now) {
        let mut tx = app.db.begin().await?;
        sessions::renew(&mut tx, &grant.session_id, policy, *now).await?;
        tx.commit().await?;
    }
    Ok(())
}
