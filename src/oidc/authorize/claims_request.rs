//! The `claims` parameter (OIDC Core §5.5).

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;

use crate::clients::{Client, Scope};
use crate::input;
use crate::oidc::error::OAuthError;
use crate::oidc::user_claims::scope_of_claim;
use crate::sessions::Acr;

#[derive(Default)]
pub struct ClaimsRequest {
    /// Only claims that Wardkey knows, and whose scope the client may have.
    pub id_token: BTreeSet<String>,
    pub userinfo: BTreeSet<String>,
    /// The one user for whom the request may succeed.
    pub subject: Option<String>,
    /// The values of `acr` that it accepts. Empty if it does not say.
    pub acr_values: BTreeSet<Acr>,
}

type Section = BTreeMap<String, Option<Wish>>;

#[derive(Deserialize)]
struct Sections {
    id_token: Option<Section>,
    userinfo: Option<Section>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Wish {
    essential: bool,
    value: Option<Value>,
    values: Vec<Value>,
}

impl ClaimsRequest {
    pub fn parse(text: &str, client: &Client) -> Result<Self, OAuthError> {
        let malformed = || {
            OAuthError::invalid_request(
                "claims must be a JSON object as in OpenID Connect Core 5.5",
            )
        };
        let sections = serde_json::from_str::<Sections>(text)
            .ok()
            .filter(|_| text.trim_start().starts_with('{'))
            .ok_or_else(malformed)?;
        let (id_token, userinfo) =
            (sections.id_token.unwrap_or_default(), sections.userinfo.unwrap_or_default());
        let wish = |name| id_token.get(name).and_then(Option::as_ref);

        let asked: Vec<&Value> =
            wish("acr").iter().flat_map(|acr| acr.value.iter().chain(&acr.values)).collect();
        let acr_values: BTreeSet<Acr> =
            asked.iter().filter_map(|value| Acr::from_name(value.as_str()?)).collect();
        // §5.5.1.1: an essential `acr` that cannot be met is a failed sign-in.
        if wish("acr").is_some_and(|acr| acr.essential)
            && !asked.is_empty()
            && acr_values.is_empty()
        {
            return Err(OAuthError::new(
                "unmet_authentication_requirements",
                "no sign-in method gives the essential acr",
            ));
        }
        let read_subject = |value: &Value| {
            value
                .as_str()
                .filter(|id| input::check_text("", id).is_ok())
                .map(str::to_owned)
                .ok_or_else(malformed)
        };
        let subject =
            wish("sub").and_then(|sub| sub.value.as_ref()).map(read_subject).transpose()?;
        let allowed = |section: Section| {
            section
                .into_keys()
                .filter(|name| scope_of_claim(name).is_some_and(|scope| client.may_have(scope)))
                .collect()
        };
        Ok(Self { id_token: allowed(id_token), userinfo: allowed(userinfo), subject, acr_values })
    }

    /// The scopes that the claims belong to, so that consent covers them.
    pub fn scopes(&self) -> impl Iterator<Item = Scope> {
        self.id_token.iter().chain(&self.userinfo).filter_map(|name| scope_of_claim(name))
    }
}
