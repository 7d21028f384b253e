//! A client's registration. Fields that RFC 7591 has carry its names.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Scope, Scopes, redirect};
use crate::access::{Membership, membership};
use crate::crypto::jws::Algorithm;
use crate::definitions::Definition;
use crate::error::{Error, Result, Within};
use crate::input;

const MAX_URIS: usize = 100;
const MAX_MODULES: usize = 50;
const MAX_MEMBERSHIPS: usize = 10_000;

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
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    ClientCredentials,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AuthMethod {
    ClientSecretBasic,
    ClientSecretPost,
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
        self.client_name.as_deref().unwrap_or(&self.id)
    }
}

impl Client {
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
        self.redirect_uris.iter().any(|registered| redirect::matches(registered, requested))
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

    pub(super) fn tidy(&mut self) -> Result<()> {
        input::check_id("id", &self.id)?;
        input::tidy_text("client_name", &mut self.client_name)?;
        input::tidy_web_url("client_uri", &mut self.client_uri)?;
        input::tidy_text("scope", &mut self.scope)?;
        let mut scopes = self.scope.iter().flat_map(|names| names.split_whitespace());
        if let Some(unknown) = scopes.find(|name| Scope::from_name(name).is_none()) {
            let known = Scopes::from_iter(Scope::ALL);
            return Err(Error::invalid(
                "scope",
                format!("{unknown:?} is not a scope; the scopes are: {known}"),
            ));
        }
        for (field, uris) in [
            ("redirect_uris", &self.redirect_uris),
            ("post_logout_redirect_uris", &self.post_logout_redirect_uris),
        ] {
            input::check_count(field, uris.len(), MAX_URIS)?;
            for (index, uri) in uris.iter().enumerate() {
                redirect::check_registrable(&format!("{field}[{index}]"), uri)?;
            }
        }
        input::check_count("modules", self.modules.len(), MAX_MODULES)?;
        input::check_count("memberships", self.memberships.len(), MAX_MEMBERSHIPS)?;
        membership::check_distinct(&self.memberships)?;
        for (index, membership) in self.memberships.iter_mut().enumerate() {
            membership.tidy().within(format_args!("memberships[{index}]"))?;
        }
        self.check_grant_types()
    }

    fn check_grant_types(&self) -> Result<()> {
        let (signs_in, is_machine) = (
            self.may_use(GrantType::AuthorizationCode),
            self.may_use(GrantType::ClientCredentials),
        );
        let (field, fault) = if signs_in && self.redirect_uris.is_empty() {
            ("redirect_uris", "a client with the authorization_code grant needs at least one")
        } else if self.may_use(GrantType::RefreshToken) && !signs_in {
            ("grant_types", "refresh_token needs authorization_code")
        } else if is_machine && self.is_public() {
            ("grant_types", "client_credentials needs a client with a secret")
        } else if !is_machine && !self.memberships.is_empty() {
            ("memberships", "only a client with the client_credentials grant acts as a member")
        } else {
            return Ok(());
        };
        Err(Error::invalid(field, fault))
    }
}
