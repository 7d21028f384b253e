//! Wardkey as a client of other OpenID providers: the code flow with PKCE, and the checks of what
//! comes back.
//!
//! [`Error::Unavailable`] means that the provider did not answer, [`Error::Forbidden`] that it
//! named someone whom the upstream's entry shuts out, and [`Error::Invalid`] anything else.

mod claims;
mod discovery;
mod id_token;

use std::pin::Pin;

use oauth2::AsyncHttpClient;
use oauth2::basic::{
    BasicErrorResponse, BasicRevocationErrorResponse, BasicTokenIntrospectionResponse,
    BasicTokenType,
};
use oauth2::{
    AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointNotSet,
    EndpointSet, ExtraTokenFields, HttpRequest, HttpResponse, PkceCodeChallenge, PkceCodeVerifier,
    RedirectUrl, RequestTokenError, Scope, StandardRevocableToken, StandardTokenResponse,
    TokenResponse, TokenUrl,
};
use reqwest::Method;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::Url;

use self::discovery::Metadata;
use crate::clock::{Span, Timestamp};
use crate::crypto;
use crate::error::{Error, Result};
use crate::outbound::{self, Origin, Outbound};
use crate::secret::Secret;
use crate::upstreams::{Assertion, Kind, Upstream};

#[derive(Debug, Serialize, Deserialize)]
struct WithIdToken {
    id_token: String,
}

impl ExtraTokenFields for WithIdToken {}

type Client<Authorize = EndpointSet, Token = EndpointSet> = oauth2::Client<
    BasicErrorResponse,
    StandardTokenResponse<WithIdToken, BasicTokenType>,
    BasicTokenIntrospectionResponse,
    StandardRevocableToken,
    BasicRevocationErrorResponse,
    Authorize,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    Token,
>;

/// One upstream, with all that it takes to speak to it.
pub struct Provider<'a> {
    pub upstream: &'a Upstream,
    pub client_secret: Secret,
    pub redirect_uri: String,
    pub origin: Origin,
    pub outbound: &'a Outbound,
    pub cache: &'a outbound::Cache,
    pub now: Timestamp,
}

/// What must be kept until the browser comes back.
#[derive(Serialize, Deserialize)]
pub struct Departure {
    nonce: String,
    verifier: String,
    /// The oldest sign-in there that will do.
    signed_in_since: Option<Timestamp>,
}

#[derive(Default)]
pub struct Hints<'a> {
    pub login: Option<&'a str>,
    /// How old a session at the provider may be. Zero asks for a new sign-in.
    pub max_age: Option<Span>,
}

impl Provider<'_> {
    /// Where to send the browser.
    pub async fn depart(&self, state: &Secret, hints: Hints<'_>) -> Result<(Url, Departure)> {
        let client = self.client(&self.metadata().await?)?;
        let random = || crypto::random_secret().expose().to_owned();
        let signed_in_since = hints.max_age.map(|age| self.now - age);
        let departure = Departure { nonce: random(), verifier: random(), signed_in_since };
        // Microsoft does not advertise PKCE but takes it, and those that do not know it ignore it.
        let verifier = PkceCodeVerifier::new(departure.verifier.clone());
        let own_scopes = self.upstream.scopes.iter().map(String::as_str);
        let scopes = ["openid", "email", "profile"].into_iter().chain(own_scopes);
        let mut request = client
            .authorize_url(|| CsrfToken::new(state.expose().to_owned()))
            .add_scopes(scopes.map(|scope| Scope::new(scope.to_owned())))
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&verifier))
            .add_extra_param("nonce", &departure.nonce);
        let (kind, domains) = (self.upstream.kind, &self.upstream.domains[..]);
        // Google knows neither `prompt=login` nor `max_age`.
        let anew = if kind == Kind::Google { "select_account" } else { "login" };
        let max_age =
            hints.max_age.filter(|_| kind != Kind::Google).map(|age| age.as_secs().to_string());
        let extras = [
            ("login_hint", hints.login),
            ("prompt", hints.max_age.is_some_and(|age| age.is_zero()).then_some(anew)),
            ("max_age", max_age.as_deref()),
            ("response_mode", (kind == Kind::Microsoft).then_some("query")),
            // Only tunes the account chooser.
            (
                "hd",
                match domains {
                    [sole] if kind == Kind::Google && sole != claims::GMAIL => Some(sole.as_str()),
                    _ => None,
                },
            ),
        ];
        for (name, value) in extras {
            if let Some(value) = value {
                request = request.add_extra_param(name, value);
            }
        }
        let (url, _) = request.url();
        Ok((url, departure))
    }

    /// Redeems the code. `named_issuer` is the callback's `iss`.
    pub async fn redeem(
        &self,
        departure: &Departure,
        code: &str,
        named_issuer: Option<&str>,
    ) -> Result<Assertion> {
        let metadata = self.metadata().await?;
        // RFC 9207. A template names no one issuer; each upstream's own callback covers that case.
        if named_issuer.is_some_and(|named| named != metadata.issuer) && !metadata.is_template() {
            return Err(refusal("the callback names another issuer"));
        }
        let client = self.client(&metadata)?;
        let request = client
            .exchange_code(AuthorizationCode::new(code.to_owned()))
            .set_pkce_verifier(PkceCodeVerifier::new(departure.verifier.clone()));
        let tokens = request.request_async(self).await.map_err(|error| match error {
            RequestTokenError::Request(cause) => cause,
            RequestTokenError::ServerResponse(reply) => {
                refusal(format!("the token endpoint answers {}", reply.error()))
            }
            // The text would quote the response, tokens included.
            _ => refusal("the token endpoint's answer is malformed, or has no ID token"),
        })?;
        let (issuer, mut claims) =
            self.verify(&metadata, &tokens.extra_fields().id_token, &departure.nonce).await?;
        // In the code flow the standard puts the profile into userinfo (OIDC Core §5.4).
        if let Some(url) =
            metadata.userinfo_endpoint.as_ref().filter(|_| self.upstream.kind == Kind::Oidc)
        {
            let request =
                self.request(Method::GET, url)?.bearer_auth(tokens.access_token().secret());
            let is_needed = claims["email"].is_null() || !self.upstream.role_mappings.is_empty();
            match self.fetch_json(request, "userinfo").await {
                Ok((about, _)) => claims::add_userinfo(&mut claims, about)?,
                Err(cause) if is_needed => return Err(cause),
                Err(cause) => {
                    tracing::warn!(upstream = self.upstream.id, %cause, "going on without userinfo")
                }
            }
        }
        let assertion = claims::assertion(self.upstream, issuer, &claims)?;
        // The browser could have dropped `prompt` and `max_age` on its way.
        match assertion.authenticated_at.zip(departure.signed_in_since) {
            Some((time, oldest)) if time < oldest - id_token::LEEWAY => {
                Err(refusal("the sign-in at the provider is older than was asked for"))
            }
            _ => Ok(assertion),
        }
    }

    /// A tenant's provider can name any endpoint, so only its own host shares the issuer's standing.
    fn request(&self, method: Method, url: &Url) -> Result<reqwest::RequestBuilder> {
        let is_chosen_by_tenant = self.upstream.tenant.is_some()
            && !Url::parse(&self.upstream.issuer()).is_ok_and(|own| own.origin() == url.origin());
        self.outbound.request(
            if is_chosen_by_tenant { Origin::Api } else { self.origin },
            method,
            url,
        )
    }

    fn client(&self, metadata: &Metadata) -> Result<Client> {
        let client = Client::<EndpointNotSet, EndpointNotSet>::new(ClientId::new(
            self.upstream.client_id.clone(),
        ));
        Ok(client
            .set_client_secret(ClientSecret::new(self.client_secret.expose().to_owned()))
            .set_auth_type(if metadata.prefers_post() {
                AuthType::RequestBody
            } else {
                AuthType::BasicAuth
            })
            .set_auth_uri(AuthUrl::from_url(metadata.authorization_endpoint.clone()))
            .set_token_uri(TokenUrl::from_url(metadata.token_endpoint.clone()))
            .set_redirect_uri(
                RedirectUrl::new(self.redirect_uri.clone()).map_err(Error::internal)?,
            ))
    }

    async fn call_token_endpoint(&self, request: HttpRequest) -> Result<HttpResponse> {
        let (parts, body) = request.into_parts();
        let url = Url::parse(&parts.uri.to_string()).map_err(Error::internal)?;
        let request = self.request(parts.method, &url)?;
        let answer = outbound::send(request.headers(parts.headers).body(body)).await?;
        check_is_up(&answer, "the token endpoint")?;
        let mut response = HttpResponse::new(answer.body);
        (*response.status_mut(), *response.headers_mut()) = (answer.status, answer.headers);
        Ok(response)
    }

    /// The document, and its `Cache-Control`.
    async fn fetch_json(
        &self,
        request: reqwest::RequestBuilder,
        what: &str,
    ) -> Result<(Value, String)> {
        let answer = outbound::send(request.header("accept", "application/json")).await?;
        check_is_up(&answer, what)?;
        let document = serde_json::from_slice(&answer.body).ok().filter(Value::is_object);
        let document = document.filter(|_| answer.status.is_success()).ok_or_else(|| {
            refusal(format!("{what} answers {} without the expected JSON", answer.status.as_u16()))
        })?;
        Ok((document, answer.cache_control()))
    }
}

impl<'a> AsyncHttpClient<'a> for Provider<'_> {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<HttpResponse>> + Send + 'a>>;

    fn call(&'a self, request: HttpRequest) -> Self::Future {
        Box::pin(self.call_token_endpoint(request))
    }
}

fn check_is_up(answer: &outbound::Answer, what: &str) -> Result<()> {
    match answer.status.as_u16() {
        status @ (429 | 500..) => Err(Error::Unavailable(format!("{what} answers {status}"))),
        _ => Ok(()),
    }
}

fn refusal(cause: impl Into<String>) -> Error {
    Error::invalid("", cause)
}
