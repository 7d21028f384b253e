//! One unit of each work, with the checks of its answer.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};

use anyhow::{Context, Result, ensure};
use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use hyper::header::{AUTHORIZATION, HeaderValue};
use hyper::http::request::Builder;
use hyper::{Request, Uri};
use serde::Deserialize;

use crate::browser;
use crate::claims::{Claims, expect};
use crate::connection::{Answer, Connection, form};
use crate::plan::{Grant, Machine, Person, Plan, Work};
use crate::tokens::Tokens;

const SCOPE: &str = "openid email profile";

pub struct Client {
    pub plan: Plan,
    pub tokens: Tokens,
    /// Used in turn. One that is in use is not here, so no refresh token is sent twice.
    pub grants: RefCell<VecDeque<Grant>>,
    discovery: Discovery,
    /// The `Authorization` header of each client.
    secrets: HashMap<String, HeaderValue>,
}

/// The limit has only the first two.
#[derive(Deserialize)]
struct Discovery {
    jwks_uri: Path,
    token_endpoint: Path,
    #[serde(default)]
    authorization_endpoint: Path,
    #[serde(default)]
    userinfo_endpoint: Path,
    #[serde(default)]
    introspection_endpoint: Path,
}

/// Of a URL. Whatever host that names, the driver talks only to the plan's port on loopback.
#[derive(Default, Deserialize)]
#[serde(try_from = "String")]
struct Path(Uri);

impl TryFrom<String> for Path {
    type Error = hyper::http::uri::InvalidUri;

    fn try_from(url: String) -> Result<Self, Self::Error> {
        url.parse::<Uri>()?.path().parse().map(Self)
    }
}

#[derive(Deserialize)]
struct Issued<'a> {
    access_token: &'a str,
    token_type: &'a str,
    expires_in: u64,
    id_token: Option<&'a str>,
    refresh_token: Option<&'a str>,
}

impl<'a> Issued<'a> {
    fn read(answer: &'a Answer) -> Result<Self> {
        let issued: Self = answer.json()?;
        ensure!(issued.token_type == "Bearer", "token_type is {}", issued.token_type);
        ensure!(issued.expires_in > 0, "expires_in is 0");
        Ok(issued)
    }
}

impl Client {
    pub async fn discover(plan: Plan, grants: VecDeque<Grant>) -> Result<Self> {
        let mut connection = Connection::open(plan.port).await?;
        let url = format!("{}/.well-known/openid-configuration", plan.issuer);
        let request = Request::get(Path::try_from(url)?.0);
        let discovery: Discovery = connection.get(request).await?.json()?;
        let key_set = connection.get(Request::get(&discovery.jwks_uri.0)).await?.json()?;
        let mut secrets = HashMap::new();
        for id in plan.machines.iter().map(|machine| &machine.client_id).chain([&plan.web_client]) {
            let encoded = STANDARD.encode(format!("{id}:{}", plan.client_secret));
            secrets.insert(id.clone(), format!("Basic {encoded}").parse()?);
        }
        Ok(Self { plan, tokens: Tokens::new(&key_set)?, grants: grants.into(), discovery, secrets })
    }

    pub async fn perform(&self, connection: &mut Connection, turn: usize) -> Result<()> {
        let Plan { work, machines, people, .. } = &self.plan;
        match work {
            Work::Es256 => self.credentials(connection, in_turn(machines, turn)?, "ES256").await,
            Work::Rs256 => self.credentials(connection, in_turn(machines, turn)?, "RS256").await,
            Work::SignIn => self.sign_in(connection, in_turn(people, turn)?).await.map(drop),
            Work::Collect => {
                let grant = self.sign_in(connection, in_turn(people, turn)?).await?;
                self.grants.borrow_mut().push_back(grant);
                Ok(())
            }
            Work::Refresh | Work::Userinfo | Work::Introspection => {
                let grant = self.grants.borrow_mut().pop_front();
                let mut grant = grant.context("there are fewer grants than connections")?;
                let done = match work {
                    // After a failed refresh nobody knows which token is current, so it is lost.
                    Work::Refresh => Ok(self.refresh(connection, &mut grant).await?),
                    Work::Userinfo => self.userinfo(connection, &grant).await,
                    _ => self.introspect(connection, &grant).await,
                };
                self.grants.borrow_mut().push_back(grant);
                done
            }
        }
    }

    async fn credentials(
        &self,
        connection: &mut Connection,
        machine: &Machine,
        algorithm: &str,
    ) -> Result<()> {
        let request = self.as_client(&machine.client_id, &self.discovery.token_endpoint);
        let fields = [("grant_type", "client_credentials")].into_iter().chain(self.resource());
        let answer = connection.post(request, form(fields)).await?;
        let claims = self.tokens.read(Issued::read(&answer)?.access_token, algorithm)?;
        claims.expect_access(&self.plan, &machine.client_id, &machine.subject)
    }

    async fn refresh(&self, connection: &mut Connection, grant: &mut Grant) -> Result<()> {
        let request = self.as_client(&self.plan.web_client, &self.discovery.token_endpoint);
        let fields = [("grant_type", "refresh_token"), ("refresh_token", &grant.refresh_token)];
        let fields = form(fields.into_iter().chain(self.resource()));
        let answer = connection.post(request, fields).await?;
        let issued = Issued::read(&answer)?;
        self.check_access_token(&issued, &grant.person)?;
        self.check_id_token(&issued, &grant.person)?;
        let next = issued.refresh_token.context("no refresh token")?;
        ensure!(next != grant.refresh_token, "the refresh token did not rotate");
        next.clone_into(&mut grant.refresh_token);
        Ok(())
    }

    async fn userinfo(&self, connection: &mut Connection, grant: &Grant) -> Result<()> {
        let request = Request::get(&self.discovery.userinfo_endpoint.0)
            .header(AUTHORIZATION, format!("Bearer {}", grant.access_token));
        let claims: Claims = connection.get(request).await?.json()?;
        expect("sub", &claims.sub, &grant.person.subject.id)?;
        expect("email", &claims.email, &grant.person.email)?;
        expect("name", &claims.name, &grant.person.name)
    }

    async fn introspect(&self, connection: &mut Connection, grant: &Grant) -> Result<()> {
        let request = self.as_client(&self.plan.web_client, &self.discovery.introspection_endpoint);
        let fields = [("token", grant.access_token.as_str()), ("token_type_hint", "access_token")];
        let claims: Claims = connection.post(request, form(fields)).await?.json()?;
        ensure!(claims.active == Some(true), "the token is not active");
        claims.expect_current(&self.plan)?;
        expect("client_id", &claims.client_id, &self.plan.web_client)?;
        expect("sub", &claims.sub, &grant.person.subject.id)
    }

    async fn sign_in(&self, connection: &mut Connection, person: &Person) -> Result<Grant> {
        let plan = &self.plan;
        let (state, nonce, verifier) = (random()?, random()?, random()?);
        let challenge = URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.as_bytes()));
        let query = [
            ("response_type", "code"),
            ("client_id", &plan.web_client),
            ("redirect_uri", &plan.redirect_uri),
            ("scope", SCOPE),
            ("state", &state),
            ("nonce", &nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        let query = form(query.into_iter().chain(self.resource()));
        let path = format!("{}?{query}", self.discovery.authorization_endpoint.0);
        let callback = browser::sign_in(connection, plan, path, &person.email).await?;
        ensure!(callback.get("state") == Some(&state), "the state did not come back");

        let fields = [
            ("grant_type", "authorization_code"),
            ("code", callback.get("code").with_context(|| format!("no code in {callback:?}"))?),
            ("redirect_uri", &plan.redirect_uri),
            ("code_verifier", &verifier),
        ];
        let request = self.as_client(&plan.web_client, &self.discovery.token_endpoint);
        let answer = connection.post(request, form(fields)).await?;
        let issued = Issued::read(&answer)?;
        if !plan.opaque_after_sign_in {
            self.check_access_token(&issued, person)?;
        }
        expect("nonce", &self.check_id_token(&issued, person)?.nonce, &nonce)?;
        Ok(Grant {
            person: person.clone(),
            access_token: issued.access_token.to_owned(),
            refresh_token: issued.refresh_token.context("no refresh token")?.to_owned(),
        })
    }

    fn check_access_token(&self, issued: &Issued, person: &Person) -> Result<()> {
        let claims = self.tokens.read(issued.access_token, "ES256")?;
        claims.expect_access(&self.plan, &self.plan.web_client, &person.subject)
    }

    fn check_id_token(&self, issued: &Issued, person: &Person) -> Result<Claims> {
        let claims = self.tokens.read(issued.id_token.context("no ID token")?, "RS256")?;
        claims.expect_current(&self.plan)?;
        claims.expect_audience(&self.plan.web_client)?;
        expect("sub", &claims.sub, &person.subject.id)?;
        Ok(claims)
    }

    fn as_client(&self, client_id: &str, endpoint: &Path) -> Builder {
        Request::post(&endpoint.0).header(AUTHORIZATION, &self.secrets[client_id])
    }

    fn resource(&self) -> Option<(&str, &str)> {
        self.plan.names_resource.then_some(("resource", &self.plan.audience))
    }
}

fn in_turn<T>(all: &[T], turn: usize) -> Result<&T> {
    Ok(&all[turn.checked_rem(all.len()).context("the plan names nobody")?])
}

fn random() -> Result<String> {
    let mut bytes = [0; 32];
    aws_lc_rs::rand::fill(&mut bytes)?;
    Ok(URL_SAFE_NO_PAD.encode(bytes))
}
