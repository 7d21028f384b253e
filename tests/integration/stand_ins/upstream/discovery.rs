//! Where each flavour has its endpoints, and what it says about itself.

use serde_json::json;

use super::claims::merge;
use super::{Answer, Flavour, Provider};

pub struct Paths {
    pub issuer: String,
    authorize: String,
    token: String,
    keys: String,
    userinfo: String,
}

impl Paths {
    pub fn of(flavour: Flavour) -> Self {
        let [issuer, authorize, token, keys, userinfo] = match flavour {
            Flavour::Google => {
                ["", "/o/oauth2/v2/auth", "/token", "/oauth2/v3/certs", "/v1/userinfo"]
                    .map(str::to_owned)
            }
            Flavour::Microsoft(authority) => [
                format!("/{authority}/v2.0"),
                format!("/{authority}/oauth2/v2.0/authorize"),
                format!("/{authority}/oauth2/v2.0/token"),
                format!("/{authority}/discovery/v2.0/keys"),
                "/oidc/userinfo".to_owned(),
            ],
            Flavour::Generic => ["", "/auth", "/token", "/jwks", "/me"].map(str::to_owned),
        };
        Self { issuer, authorize, token, keys, userinfo }
    }
}

impl Flavour {
    pub(super) fn is_microsoft(self) -> bool {
        matches!(self, Self::Microsoft(_))
    }

    /// The GUID, if the authority is a single tenant.
    pub(super) fn tenant(self) -> Option<&'static str> {
        match self {
            Self::Microsoft("organizations" | "common") | Self::Google | Self::Generic => None,
            Self::Microsoft(tenant) => Some(tenant),
        }
    }

    pub(super) fn client_authentication(self) -> &'static [&'static str] {
        match self {
            Self::Generic => &["client_secret_basic"],
            _ => &["client_secret_post", "client_secret_basic"],
        }
    }
}

impl Provider {
    pub(super) fn discovery_url(&self) -> String {
        format!("{}{}/.well-known/openid-configuration", self.base, self.paths.issuer)
    }

    pub(super) fn authorize_url(&self) -> String {
        self.url(&self.paths.authorize, false)
    }

    pub(super) fn token_url(&self) -> String {
        self.url(&self.paths.token, self.flavour == Flavour::Google)
    }

    pub(super) fn keys_url(&self) -> String {
        self.url(&self.paths.keys, self.flavour == Flavour::Google)
    }

    pub(super) fn userinfo_url(&self) -> String {
        self.url(&self.paths.userinfo, self.flavour != Flavour::Generic)
    }

    fn url(&self, path: &str, elsewhere: bool) -> String {
        format!("{}{path}", if elsewhere { &self.elsewhere } else { &self.base })
    }

    /// Microsoft's issuer for one tenant, or without one its literal template.
    pub(super) fn tenant_issuer(&self, tenant: Option<&str>) -> String {
        format!("{}/{}/v2.0", self.base, tenant.unwrap_or("{tenantid}"))
    }

    pub(super) fn discovery(&self) -> Answer {
        if !self.discovery_up {
            return Answer::page(503);
        }
        let mut document = json!({
            "issuer": self.base,
            "authorization_endpoint": self.authorize_url(),
            "token_endpoint": self.token_url(),
            "jwks_uri": self.keys_url(),
            "userinfo_endpoint": self.userinfo_url(),
            "response_types_supported": ["code"],
            "subject_types_supported": ["public"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "scopes_supported": ["openid", "email", "profile"],
            "token_endpoint_auth_methods_supported": self.flavour.client_authentication(),
            "code_challenge_methods_supported": ["S256"],
            "authorization_response_iss_parameter_supported": true,
        });
        let own = match self.flavour {
            Flavour::Google => json!({ "code_challenge_methods_supported": ["plain", "S256"] }),
            Flavour::Microsoft(_) => json!({
                "issuer": self.tenant_issuer(self.flavour.tenant()),
                "subject_types_supported": ["pairwise"],
                "code_challenge_methods_supported": null,
                "authorization_response_iss_parameter_supported": null,
            }),
            Flavour::Generic => json!({}),
        };
        merge(&mut document, &own);
        Answer::json(200, document)
    }
}
