//! A client's registration. Fields that RFC 7591 has carry its names.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Scope, Scopes, redirect};
use crate::access::Membership;
use crate::crypto::jws::Algorithm;
use crate::crypto::{self, Digest};
use crate::definitions::Definition;
use crate::input;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Client {
    /// The `client_id`.
    #[schema(example = "crm-web")]
    pub id: String,
    /// Shown on the sign-in and consent pages.
    pub client_name: Option<String>,
    /// The application's home page, to which a sign-in that has expired leads back.
    pub client_uri: Option<String>,
    #[serde(default = "code_grant")]
    pub grant_types: Vec<GrantType>,
    #[serde(default)]
    #[schema(example = json!(["http://localhost:3000/callback"]))]
    pub redirect_uris: Vec<String>,
    #[serde(default)]
    pub post_logout_redirect_uris: Vec<String>,
    /// `none` makes a public client. Null allows the secret both by Basic and in the body.
    pub token_endpoint_auth_method: Option<AuthMethod>,
    /// RS256 unless set.
    #[serde(default = "rs256")]
    pub id_token_signed_response_alg: Algorithm,
    /// ES256 unless set.
    #[serde(default = "es256")]
    pub access_token_signed_response_alg: Algorithm,
    /// The scopes that the client may be given, with spaces between them. Null allows all.
    pub scope: Option<String>,
    /// The ids of the modules that its tokens are for. `iam` is the management API.
    #[serde(default)]
    pub modules: Vec<String>,
    /// What the client itself may do, under the client credentials grant.
    #[serde(default)]
    pub memberships: Vec<Membership>,
    /// Asks each user once for consent: for applications of third parties.
    #[serde(default)]
    pub require_consent: bool,
    /// Offers the demo sign-in, while demo mode is on.
    #[serde(default)]
    pub allow_demo: bool,
    #[serde(default)]
    pub disabled: bool,

    /// Shown on the sign-in and consent pages, as are the links to the next two.
    pub logo_uri: Option<String>,
    pub policy_uri: Option<String>,
    pub tos_uri: Option<String>,
    /// Where a third party starts a sign-in at the application (OpenID Connect Core §4).
    pub initiate_login_uri: Option<String>,

    /// Gets a logout token when a session in which it signed someone in is signed out.
    pub backchannel_logout_uri: Option<String>,
    /// `sid` is sent either way.
    #[serde(default)]
    pub backchannel_logout_session_required: bool,
    /// Is loaded in a frame when the user signs out.
    pub frontchannel_logout_uri: Option<String>,
    /// `iss` and `sid` are sent either way.
    #[serde(default)]
    pub frontchannel_logout_session_required: bool,

    /// Its public keys, as a JWK set or as the JSON text of one.
    pub jwks: Option<Value>,
    /// Where its public keys are, in place of `jwks`.
    pub jwks_uri: Option<String>,
    /// The one algorithm of its assertions. Null allows all.
    pub token_endpoint_auth_signing_alg: Option<Algorithm>,
    /// The one algorithm of its request objects. Null allows all.
    pub request_object_signing_alg: Option<Algorithm>,
    /// The URLs from which its request objects may be fetched.
    #[serde(default)]
    pub request_uris: Vec<String>,
    /// Makes userinfo answer with a JWT.
    pub userinfo_signed_response_alg: Option<Algorithm>,

    /// `public` unless set. With `pairwise`, its `sub` for a user differs from other sectors'.
    pub subject_type: Option<SubjectType>,
    /// Its host is the sector. Without it, that of the redirect URIs is.
    pub sector_identifier_uri: Option<String>,

    #[serde(default)]
    pub require_signed_request_object: bool,
    #[serde(default)]
    pub require_pushed_authorization_requests: bool,
    /// Requires a DPoP proof with every token request.
    #[serde(default)]
    pub dpop_bound_access_tokens: bool,
    /// `fapi2` enforces the FAPI 2.0 Security Profile.
    pub profile: Option<ClientProfile>,

    /// How it came to register itself. While this is set it manages its own registration, asks for
    /// consent, and gets just the modules with `allow_self_registered`. Null takes it over.
    pub self_registered: Option<SelfRegistered>,
    /// The URL of its client ID metadata document, which is its `client_id`.
    pub metadata_url: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SubjectType {
    Public,
    Pairwise,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ClientProfile {
    Fapi2,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SelfRegistered {
    /// With an initial access token.
    Token,
    Open,
    /// By a client ID metadata document.
    Document,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    ClientCredentials,
    #[serde(rename = "urn:ietf:params:oauth:grant-type:device_code")]
    DeviceCode,
    #[serde(rename = "urn:ietf:params:oauth:grant-type:token-exchange")]
    TokenExchange,
}

impl GrantType {
    pub const ALL: [Self; 5] = [
        Self::AuthorizationCode,
        Self::RefreshToken,
        Self::ClientCredentials,
        Self::DeviceCode,
        Self::TokenExchange,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AuthMethod {
    ClientSecretBasic,
    ClientSecretPost,
    PrivateKeyJwt,
    None,
}

fn code_grant() -> Vec<GrantType> {
    vec![GrantType::AuthorizationCode]
}

fn rs256() -> Algorithm {
    Algorithm::RS256
}

fn es256() -> Algorithm {
    Algorithm::ES256
}

impl Definition for Client {
    const KIND: &'static str = "client";
    const COLLECTION: &'static str = "clients";

    fn id(&self) -> &str {
        &self.id
    }

    fn label(&self) -> &str {
        self.client_name.as_deref().unwrap_or(self.client_id())
    }

    fn manages_itself(&self) -> bool {
        self.self_registered.is_some()
    }
}

/// The id under which the client with this `client_id` is stored. A URL cannot stand in a route.
pub fn stored_id(client_id: &str) -> Cow<'_, str> {
    if !client_id.starts_with("https://") {
        return client_id.into();
    }
    format!("url-{}", crypto::base64url(&Digest::of(client_id).as_ref()[..24])).into()
}

impl Client {
    /// What the protocol calls it.
    pub fn client_id(&self) -> &str {
        self.metadata_url.as_deref().unwrap_or(&self.id)
    }

    pub fn has_secret(&self) -> bool {
        !matches!(
            self.token_endpoint_auth_method,
            Some(AuthMethod::None | AuthMethod::PrivateKeyJwt)
        )
    }

    /// The fields that say how Wardkey signs for it.
    pub fn response_algorithms(&self) -> [(&'static str, Option<Algorithm>); 3] {
        [
            ("id_token_signed_response_alg", Some(self.id_token_signed_response_alg)),
            ("access_token_signed_response_alg", Some(self.access_token_signed_response_alg)),
            ("userinfo_signed_response_alg", self.userinfo_signed_response_alg),
        ]
    }

    pub fn is_fapi(&self) -> bool {
        self.profile == Some(ClientProfile::Fapi2)
    }

    pub fn needs_dpop(&self) -> bool {
        self.dpop_bound_access_tokens || self.is_fapi()
    }

    pub fn needs_pushed_requests(&self) -> bool {
        self.require_pushed_authorization_requests || self.is_fapi()
    }

    pub fn needs_consent(&self) -> bool {
        self.require_consent || self.manages_itself()
    }

    /// Whether it has registered without any admin's leave.
    pub fn is_strangers(&self) -> bool {
        matches!(self.self_registered, Some(SelfRegistered::Open | SelfRegistered::Document))
    }

    pub fn hears_of_logout(&self) -> bool {
        self.backchannel_logout_uri.is_some() || self.frontchannel_logout_uri.is_some()
    }

    /// With whom it shares its pairwise subjects (OIDC Core §8.1). None if its subjects are public.
    pub fn sector(&self) -> Option<String> {
        if self.subject_type != Some(SubjectType::Pairwise) {
            return None;
        }
        let named = self.sector_identifier_uri.as_deref().and_then(redirect::site);
        let host = named.or_else(|| self.redirect_uris.iter().find_map(|uri| redirect::site(uri)));
        // Naming a host proves nothing if codes can also reach the client past that host.
        let is_unproved = self.manages_itself()
            && (self.may_use(GrantType::DeviceCode)
                || (self.sector_identifier_uri.is_none()
                    && self.redirect_uris.iter().any(|uri| redirect::site(uri).is_none())));
        Some(host.filter(|_| !is_unproved).unwrap_or_else(|| format!("client {}", self.id)))
    }

    pub fn is_public(&self) -> bool {
        self.token_endpoint_auth_method == Some(AuthMethod::None)
    }

    pub fn may_use(&self, grant_type: GrantType) -> bool {
        self.grant_types.contains(&grant_type)
    }

    pub fn may_have(&self, scope: Scope) -> bool {
        let usable = scope != Scope::OfflineAccess || self.may_use(GrantType::RefreshToken);
        usable && self.scope.as_deref().is_none_or(|allowed| Scopes::parse(allowed).has(scope))
    }

    pub fn has_redirect_uri(&self, requested: &str) -> bool {
        self.redirect_uris.iter().any(|registered| {
            redirect::matches(registered, requested)
                || (self.manages_itself() && redirect::matches_on_localhost(registered, requested))
        })
    }

    pub fn has_post_logout_redirect_uri(&self, requested: &str) -> bool {
        self.post_logout_redirect_uris
            .iter()
            .any(|registered| redirect::matches(registered, requested))
    }

    /// Where to send someone back to it: its `client_uri`, or else the site of `redirect_uri` or
    /// of the first one that it has registered.
    pub fn home(&self, redirect_uri: Option<&str>) -> Option<String> {
        self.client_uri.clone().or_else(|| {
            let uri = redirect_uri.or(self.redirect_uris.first().map(String::as_str))?;
            Some(format!("{}/", input::parse_web_url("", uri).ok()?.origin().ascii_serialization()))
        })
    }
}
