//! The checks of an authorization request whose target is verified (OIDC Core §3.1.2.2).

use std::collections::BTreeSet;

use super::claims_request::ClaimsRequest;
use super::target::Target;
use crate::app::{App, Snapshot};
use crate::clients::{Client, GrantType, Scope, Scopes, redirect};
use crate::definitions::Definition;
use crate::grants::{CodeBinding, Terms};
use crate::login::{Authorization, Consent, Demand};
use crate::oidc::error::{OAuthError, refuse_repeated, required};
use crate::oidc::{id_token, resource, subject};
use crate::sessions::Acr;
use crate::templates::Language;
use crate::web::Params;
use crate::{crypto, input};

/// In bytes. Some frameworks carry their whole context in `state`.
pub const MAX_STATE_LENGTH: usize = 4096;
const MAX_NONCE_LENGTH: usize = 512;
const SINGLE_VALUED: [&str; 18] = [
    "dpop_jkt",
    "response_type",
    "response_mode",
    "scope",
    "state",
    "nonce",
    "code_challenge",
    "code_challenge_method",
    "prompt",
    "max_age",
    "login_hint",
    "id_token_hint",
    "claims",
    "tenant",
    "acr_values",
    "display",
    "ui_locales",
    "claims_locales",
];

/// What a client asks for, however the user comes to answer.
pub struct Wishes {
    pub demand: Demand,
    pub terms: Terms,
    pub acr_values: BTreeSet<Acr>,
}

pub async fn validate(
    app: &App,
    snapshot: &Snapshot,
    target: &Target<'_>,
    params: &Params,
) -> Result<(Demand, Authorization), OAuthError> {
    let client = target.client;
    refuse_repeated(params, &SINGLE_VALUED)?;
    refuse_unsupported(params)?;
    if !client.may_use(GrantType::AuthorizationCode) {
        return Err(OAuthError::new(
            "unauthorized_client",
            "the client's grant_types do not include authorization_code",
        ));
    }
    let Wishes { mut demand, terms, acr_values } = wishes(app, snapshot, client, params).await?;
    if client.manages_itself() {
        let site = redirect::site(target.redirect_uri);
        // Any program on the device can pass for it, so an earlier consent says nothing (RFC 8252 §8.6).
        if site.is_none() && client.is_public() {
            demand.consent = Consent::Always;
        }
        // The user judges it by this host, so consent holds for no other.
        demand.consent_items.insert(format!("site {}", site.unwrap_or_default()));
    }
    let authorization = Authorization {
        client_id: client.id.clone(),
        terms,
        binding: CodeBinding {
            redirect_uri: target.redirect_uri.to_owned(),
            redirect_uri_was_sent: params.get("redirect_uri").is_some(),
            code_challenge: code_challenge(client, params)?,
            nonce: limited(params, "nonce", MAX_NONCE_LENGTH)?,
            dpop_key: limited(params, "dpop_jkt", MAX_NONCE_LENGTH)?,
            is_for_device: false,
        },
        state: limited(params, "state", MAX_STATE_LENGTH)?,
        response_mode: target.mode,
        acr_values,
        pushed_as: None,
    };
    Ok((demand, authorization))
}

pub async fn wishes(
    app: &App,
    snapshot: &Snapshot,
    client: &Client,
    params: &Params,
) -> Result<Wishes, OAuthError> {
    refuse_repeated(params, &SINGLE_VALUED)?;
    let scope: Scopes = Scopes::parse(params.text("scope"))
        .iter()
        .filter(|&scope| client.may_have(scope))
        .collect();
    let claims = match params.get("claims").filter(|_| scope.has(Scope::OpenId)) {
        Some(text) => ClaimsRequest::parse(text, client)?,
        None => ClaimsRequest::default(),
    };
    let modules = resource::narrow(snapshot.catalog.modules_of(client), params, &app.issuer)?;
    let audiences: BTreeSet<String> =
        modules.iter().map(|module| module.audience.clone()).collect();
    let prompt = Prompt::parse(params.text("prompt"))?;
    let disclosed = scope.iter().chain(claims.scopes()).map(|scope| scope.name().to_owned());

    let acr_values = match claims.acr_values.is_empty() {
        true => params.text("acr_values").split(' ').filter_map(Acr::from_name).collect(),
        false => claims.acr_values.clone(),
    };

    let user_id = match named_subject(app, snapshot, client, params, claims.subject.as_deref())? {
        Some(named) => Some(subject::user_id(app, client, &named).await?),
        None => None,
    };
    let demand = Demand {
        language: Language::negotiate(params.text("ui_locales")),
        acr: acr_values.first().copied(),
        silent: prompt.none,
        fresh_sign_in: prompt.login,
        max_age_seconds: max_age(params)?,
        user_id,
        // A hint is only a convenience, so one that no field could hold is dropped.
        login_hint: params
            .get("login_hint")
            .filter(|hint| input::check_text("", hint).is_ok())
            .map(str::to_owned),
        needs_tenant: true,
        tenant: params
            .get("tenant")
            .map(|id| input::check_id("tenant", id).map(|()| id.to_owned()))
            .transpose()?,
        consent: match (prompt.consent, client.needs_consent()) {
            (true, _) => Consent::Always,
            (false, true) => Consent::Once,
            (false, false) => Consent::Skip,
        },
        // `openid` stands for the sign-in itself, so that the list is never empty.
        consent_items: disclosed
            .chain(audiences.iter().cloned())
            .chain([Scope::OpenId.name().to_owned()])
            .collect(),
        ..Demand::default()
    };
    // A module that the client is given later must not reach a grant that a user agreed to.
    let is_pinned = client.needs_consent() || params.get("resource").is_some();
    let terms = Terms {
        scope,
        audiences: is_pinned.then_some(audiences),
        id_token_claims: claims.id_token,
        userinfo_claims: claims.userinfo,
        acr: None,
        dpop_key: None,
    };
    Ok(Wishes { demand, terms, acr_values })
}

fn refuse_unsupported(params: &Params) -> Result<(), OAuthError> {
    // Ignoring it would ignore what the client asked for in it (OIDC Core §3.1.2.6).
    if params.has("registration") {
        let fault = "the parameter registration is not supported";
        return Err(OAuthError::new("registration_not_supported", fault));
    }
    if required(params, "response_type")? != "code" {
        return Err(OAuthError::new("unsupported_response_type", "response_type must be code"));
    }
    if !matches!(params.get("response_mode"), None | Some("query" | "form_post")) {
        return Err(OAuthError::invalid_request("response_mode must be query or form_post"));
    }
    Ok(())
}

#[derive(Default)]
struct Prompt {
    none: bool,
    login: bool,
    consent: bool,
}

impl Prompt {
    fn parse(text: &str) -> Result<Self, OAuthError> {
        let mut prompt = Self::default();
        for value in text.split_ascii_whitespace() {
            match value {
                "none" => prompt.none = true,
                // A browser holds one account, so choosing another is signing in.
                "login" | "select_account" => prompt.login = true,
                "consent" => prompt.consent = true,
                _ => {
                    return Err(OAuthError::invalid_request(
                        "prompt may hold none, login, consent and select_account",
                    ));
                }
            }
        }
        if prompt.none && (prompt.login || prompt.consent) {
            return Err(OAuthError::invalid_request(
                "prompt=none cannot be combined with another value",
            ));
        }
        Ok(prompt)
    }
}

fn max_age(params: &Params) -> Result<Option<i64>, OAuthError> {
    let seconds = |text: &str| text.parse().ok().filter(|&seconds| seconds >= 0);
    let refused = || OAuthError::invalid_request("max_age must be a whole number of seconds");
    params.get("max_age").map(|text| seconds(text).ok_or_else(refused)).transpose()
}

/// The user whom `id_token_hint` or a requested `sub` insists on.
fn named_subject(
    app: &App,
    snapshot: &Snapshot,
    client: &Client,
    params: &Params,
    subject: Option<&str>,
) -> Result<Option<String>, OAuthError> {
    let Some(token) = params.get("id_token_hint") else { return Ok(subject.map(str::to_owned)) };
    let hint = (id_token::read_hint(app, snapshot, token)
        .filter(|hint| hint.aud == client.client_id()))
    .ok_or_else(|| {
        OAuthError::invalid_request(
            "id_token_hint is not an ID token that this server issued to this client",
        )
    })?;
    if subject.is_some_and(|subject| subject != hint.sub) {
        return Err(OAuthError::invalid_request("id_token_hint and claims name different users"));
    }
    Ok(Some(hint.sub))
}

fn code_challenge(client: &Client, params: &Params) -> Result<Option<String>, OAuthError> {
    let is_sha256 =
        |challenge| crypto::from_base64url(challenge).is_some_and(|bytes| bytes.len() == 32);
    let fault = match (params.get("code_challenge"), params.get("code_challenge_method")) {
        (None, None) if !client.is_public() && !client.is_fapi() => return Ok(None),
        (None, None) => "this client must send code_challenge, with code_challenge_method=S256",
        (None, Some(_)) => "code_challenge is missing",
        (Some(challenge), Some("S256")) if is_sha256(challenge) => {
            return Ok(Some(challenge.to_owned()));
        }
        (Some(_), Some("S256")) => {
            "code_challenge must be a SHA-256 hash in base64url, without padding"
        }
        (Some(_), _) => "code_challenge_method must be S256",
    };
    Err(OAuthError::invalid_request(fault))
}

fn limited(params: &Params, name: &str, most_bytes: usize) -> Result<Option<String>, OAuthError> {
    match params.get(name) {
        Some(value) if value.len() > most_bytes => {
            Err(OAuthError::invalid_request(format!("{name} is longer than {most_bytes} bytes")))
        }
        Some(value) if value.contains(char::is_control) => {
            Err(OAuthError::invalid_request(format!("{name} holds a control character")))
        }
        value => Ok(value.map(str::to_owned)),
    }
}
