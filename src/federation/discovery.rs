//! A provider's metadata and keys, kept for as long as it says.

use reqwest::Method;
use serde::Deserialize;
use serde_json::Value;
use url::Url;
use uuid::Uuid;

use super::{Provider, refusal};
use crate::error::{Error, Result};
use crate::input;

/// Stands for the directory in the issuer of Microsoft's shared endpoints.
pub(super) const TEMPLATE: &str = "{tenantid}";

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub issuer: String,
    pub authorization_endpoint: Url,
    pub token_endpoint: Url,
    pub jwks_uri: Url,
    pub userinfo_endpoint: Option<Url>,
    #[serde(default)]
    token_endpoint_auth_methods_supported: Vec<String>,
}

impl Metadata {
    pub fn is_template(&self) -> bool {
        self.issuer.contains(TEMPLATE)
    }

    /// Basic is the default, but providers differ over how a secret is encoded in it.
    pub fn prefers_post(&self) -> bool {
        self.token_endpoint_auth_methods_supported.iter().any(|name| name == "client_secret_post")
    }
}

impl Provider<'_> {
    pub(super) async fn metadata(&self) -> Result<Metadata> {
        let configured = self.upstream.issuer();
        let url = format!("{}/.well-known/openid-configuration", configured.trim_end_matches('/'));
        let mut url = Url::parse(&url).map_err(Error::internal)?;
        // A directory can give an application signing keys of its own, which only this reveals.
        if let Some((_, authority)) = self.upstream.microsoft_authority()
            && !["common", "organizations", "consumers"].contains(&authority.as_str())
        {
            url.query_pairs_mut().append_pair("appid", &self.upstream.client_id);
        }
        let document = self.cached(&url, "discovery", false).await?;
        let metadata = Metadata::deserialize(&document)
            .map_err(|cause| refusal(format!("the discovery document is malformed: {cause}")))?;
        if !self.is_own_issuer(&metadata.issuer) {
            let named = &metadata.issuer;
            return Err(refusal(format!(
                "discovery names the issuer {named:?}, not {configured:?}"
            )));
        }
        let Metadata {
            authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint, ..
        } = &metadata;
        for url in
            [authorization_endpoint, token_endpoint, jwks_uri].into_iter().chain(userinfo_endpoint)
        {
            input::parse_secure_url("an endpoint in discovery", url.as_str())?;
        }
        Ok(metadata)
    }

    /// OIDC Discovery §4.3, and Microsoft's two departures from it.
    fn is_own_issuer(&self, named: &str) -> bool {
        let Some((server, authority)) = self.upstream.microsoft_authority() else {
            let configured = self.upstream.issuer();
            return !named.contains(TEMPLATE)
                && named.trim_end_matches('/') == configured.trim_end_matches('/');
        };
        let directory =
            named.strip_prefix(&format!("{server}/")).and_then(|rest| rest.strip_suffix("/v2.0"));
        match authority.as_str() {
            "common" | "organizations" => directory == Some(TEMPLATE),
            id if Uuid::parse_str(id).is_ok() => directory == Some(id),
            // A domain, or `consumers`, stands for one directory's id.
            _ => directory.is_some_and(|id| Uuid::parse_str(id).is_ok()),
        }
    }

    pub(super) async fn cached(&self, url: &Url, what: &str, again: bool) -> Result<Value> {
        let fetch = async { self.fetch_json(self.request(Method::GET, url)?, what).await };
        self.cache.get((url.clone(), self.origin), again, self.now, fetch).await
    }
}
