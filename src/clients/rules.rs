//! What a registration must meet before it is stored, whoever makes it.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use url::Url;

use super::{AuthMethod, Client, GrantType, Scope, Scopes, SelfRegistered, redirect, stored_id};
use crate::access::membership;
use crate::crypto::foreign;
use crate::crypto::jws::Algorithm;
use crate::error::{Error, Result, Within};
use crate::input;

const MAX_URIS: usize = 100;
const MAX_MODULES: usize = 50;
const MAX_MEMBERSHIPS: usize = 10_000;
const MAX_KEY_SET_BYTES: usize = 32 * 1024;

/// Fills in the defaults that follow from other fields.
pub fn complete(document: &mut Value) {
    let is_unset = |document: &Value, name: &str| document[name].is_null();
    let has_keys = !is_unset(document, "jwks") || !is_unset(document, "jwks_uri");
    let ways = ["secret", "secret_digest", "token_endpoint_auth_method"];
    if has_keys && ways.iter().all(|name| is_unset(document, name)) {
        document["token_endpoint_auth_method"] = "private_key_jwt".into();
    }
    if document["profile"] == "fapi2" && is_unset(document, "id_token_signed_response_alg") {
        document["id_token_signed_response_alg"] = "PS256".into();
    }
}

impl Client {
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
        input::check_count("request_uris", self.request_uris.len(), MAX_URIS)?;
        self.tidy_urls()?;
        self.tidy_keys()?;
        self.check_grant_types()?;
        self.check_hosts()?;
        self.check_self_registered()?;
        self.check_profile()
    }

    fn check_grant_types(&self) -> Result<()> {
        let (signs_in, is_machine) = (
            self.may_use(GrantType::AuthorizationCode),
            self.may_use(GrantType::ClientCredentials),
        );
        let (field, fault) = if signs_in && self.redirect_uris.is_empty() {
            ("redirect_uris", "a client with the authorization_code grant needs at least one")
        } else if self.may_use(GrantType::RefreshToken)
            && !signs_in
            && !self.may_use(GrantType::DeviceCode)
        {
            ("grant_types", "refresh_token needs authorization_code or the device grant")
        } else if is_machine && self.is_public() {
            ("grant_types", "client_credentials needs a client with a secret or with keys")
        } else if self.may_use(GrantType::TokenExchange) && self.is_public() {
            ("grant_types", "token exchange needs a client with a secret or with keys")
        } else if !is_machine && !self.memberships.is_empty() {
            ("memberships", "only a client with the client_credentials grant acts as a member")
        } else {
            return Ok(());
        };
        Err(Error::invalid(field, fault))
    }

    fn tidy_urls(&mut self) -> Result<()> {
        input::tidy_web_url("policy_uri", &mut self.policy_uri)?;
        input::tidy_web_url("tos_uri", &mut self.tos_uri)?;
        for (field, uri) in [
            ("logo_uri", &mut self.logo_uri),
            ("initiate_login_uri", &mut self.initiate_login_uri),
            ("backchannel_logout_uri", &mut self.backchannel_logout_uri),
            ("frontchannel_logout_uri", &mut self.frontchannel_logout_uri),
            ("jwks_uri", &mut self.jwks_uri),
            ("sector_identifier_uri", &mut self.sector_identifier_uri),
        ] {
            input::tidy_web_url(field, uri)?;
            if let Some(uri) = uri
                && check_endpoint(field, uri)?.fragment().is_some()
            {
                return Err(Error::invalid(field, "must not have a fragment"));
            }
        }
        for (index, uri) in self.request_uris.iter().enumerate() {
            check_endpoint(&format!("request_uris[{index}]"), uri)?;
        }
        Ok(())
    }

    fn tidy_keys(&mut self) -> Result<()> {
        let refuse = |fault: &str| Error::invalid("jwks", fault);
        if let Some(Value::String(text)) = &self.jwks {
            self.jwks = Some(serde_json::from_str(text).map_err(|_| refuse("is not JSON"))?);
        }
        let Some(set) = &self.jwks else {
            let signs = self.token_endpoint_auth_method == Some(AuthMethod::PrivateKeyJwt)
                || self.require_signed_request_object;
            if signs && self.jwks_uri.is_none() {
                return Err(refuse("a client that signs needs jwks or jwks_uri"));
            }
            return Ok(());
        };
        let keys = set["keys"].as_array().filter(|keys| !keys.is_empty());
        let keys =
            keys.ok_or_else(|| refuse("must be a JWK set: an object with a list of keys"))?;
        input::check_count("jwks.keys", keys.len(), foreign::MAX_KEYS)?;
        Err(refuse(if self.jwks_uri.is_some() {
            "cannot be given with jwks_uri"
        } else if set.to_string().len() > MAX_KEY_SET_BYTES {
            "must be at most 32 KiB"
        } else if keys.iter().any(foreign::has_private_part) {
            "holds a private key; register only the public part"
        } else if keys.iter().all(|key| foreign::thumbprint(key).is_none()) {
            "holds no RSA, EC or Ed25519 key"
        } else {
            self.jwks =
                Some(json!({ "keys": Vec::from_iter(keys.iter().map(foreign::essentials)) }));
            return Ok(());
        }))
    }

    fn check_hosts(&self) -> Result<()> {
        let origin = |uri: &String| Url::parse(uri).ok().map(|url| url.origin());
        let sites = self.redirect_uris.iter().filter_map(|uri| redirect::site(uri));
        // Front-Channel Logout §2
        let (field, fault) =
            if self.frontchannel_logout_uri.as_ref().is_some_and(|frame| {
                self.redirect_uris.iter().all(|uri| origin(uri) != origin(frame))
            }) {
                ("frontchannel_logout_uri", "must have the scheme, host and port of a redirect URI")
            } else if self.sector().is_some()
                && self.sector_identifier_uri.is_none()
                && BTreeSet::from_iter(sites).len() > 1
            {
                ("sector_identifier_uri", "is required for pairwise subjects on several hosts")
            } else {
                return Ok(());
            };
        Err(Error::invalid(field, fault))
    }

    fn check_self_registered(&self) -> Result<()> {
        let (field, fault) =
            if self.metadata_url.as_ref().is_some_and(|url| stored_id(url) != self.id)
                || (self.metadata_url.is_none()
                    && self.self_registered == Some(SelfRegistered::Document))
            {
                ("metadata_url", "is set by Wardkey, and cannot be changed")
            } else if self.self_registered.is_none() {
                return Ok(());
            } else if !self.modules.is_empty() {
                ("modules", "a self-registered client gets the modules with allow_self_registered")
            } else if self.may_use(GrantType::ClientCredentials)
                || self.may_use(GrantType::TokenExchange)
            {
                ("grant_types", "a self-registered client acts only with a user's consent")
            } else if self.allow_demo {
                ("allow_demo", "is not for a self-registered client")
            } else {
                return Ok(());
            };
        Err(Error::invalid(field, fault))
    }

    fn check_profile(&self) -> Result<()> {
        let weak = [
            ("token_endpoint_auth_signing_alg", self.token_endpoint_auth_signing_alg),
            ("request_object_signing_alg", self.request_object_signing_alg),
        ]
        .into_iter()
        .chain(self.response_algorithms())
        .find(|(_, algorithm)| *algorithm == Some(Algorithm::RS256));
        let (field, fault) = if !self.is_fapi() {
            return Ok(());
        } else if self.token_endpoint_auth_method != Some(AuthMethod::PrivateKeyJwt) {
            ("token_endpoint_auth_method", "must be private_key_jwt")
        } else if let Some((field, _)) = weak {
            (field, "must be PS256, ES256 or EdDSA")
        } else if self.may_use(GrantType::DeviceCode) {
            ("grant_types", "cannot have the device grant, which pushes no request,")
        } else {
            return Ok(());
        };
        Err(Error::invalid(field, format!("{fault} under the profile fapi2")))
    }
}

/// An address that Wardkey calls, or whose origin stands in a content security policy.
fn check_endpoint(field: &str, uri: &str) -> Result<Url> {
    let url = input::parse_secure_url(field, uri)?;
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._:[]".contains(c);
    if !url.authority().chars().all(is_plain) {
        return Err(Error::invalid(field, "must have a plain host name, and no user name"));
    }
    Ok(url)
}
