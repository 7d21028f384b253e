//! One unit of each work, with the checks of its answer.

use std::cell::RefCell;
use std::collections::VecDeque;

use anyhow::{Context, Result, ensure};
use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use hyper::header::AUTHORIZATION;
use hyper::http::request::Builder;
use serde::Deserialize;
use serde_json::Value;

use crate::browser;
use crate::connection::{Answer, Connection, form, to};
use crate::plan::{Grant, Machine, Person, Plan, Work};
use crate::tokens::{Claims, Tokens};

const SCOPE: &str = "openid email profile";

pub struct Client {
    pub plan: Plan,
    pub tokens: Tokens,
    /// Used in turn. One that is in use is not here, so no refresh token is sent twice.
    pub grants: RefCell<VecDeque<Grant>>,
    discovery: Value,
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
        let discovery: Value = connection.get(to(path_of(&url)?)).await?.json()?;
        let key_set = connection.get(to(endpoint(&discovery, "jwks_uri")?)).await?.json()?;
        Ok(Self { plan, tokens: Tokens::new(&key_set)?, grants: grants.into(), discovery })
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
        let request = self.as_client(&machine.client_id, "token_endpoint")?;
        let fields = [("grant_type", "client_credentials")].into_iter().chain(self.resource());
        let answer = connection.post(request, form(fields)).await?;
        let claims = self.tokens.read(Issued::read(&answer)?.access_token, algorithm)?;
        claims.expect_access(&self.plan, &machine.client_id, &machine.subject)
    }

    async fn refresh(&self, connection: &mut Connection, grant: &mut Grant) -> Result<()> {
        let request = self.as_client(&self.plan.web_client, "token_endpoint")?;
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
        let request = to(endpoint(&self.discovery, "userinfo_endpoint")?)
            .header(AUTHORIZATION, format!("Bearer {}", grant.access_token));
        let claims = Claims::new(connection.get(request).await?.json()?);
        claims.expect("sub", grant.person.subject.id.as_str())?;
        claims.expect("email", grant.person.email.as_str())?;
        claims.expect("name", grant.person.name.as_str())
    }

    async fn introspect(&self, connection: &mut Connection, grant: &Grant) -> Result<()> {
        let request = self.as_client(&self.plan.web_client, "introspection_endpoint")?;
        let fields = [("token", grant.access_token.as_str()), ("token_type_hint", "access_token")];
        let claims = Claims::new(connection.post(request, form(fields)).await?.json()?);
        claims.expect("active", true)?;
        claims.expect_current(&self.plan)?;
        claims.expect("client_id", self.plan.web_client.as_str())?;
        claims.expect("sub", grant.person.subject.id.as_str())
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
        let path = format!("{}?{query}", endpoint(&self.discovery, "authorization_endpoint")?);
        let callback = browser::sign_in(connection, plan, path, &person.email).await?;
        ensure!(callback.get("state") == Some(&state), "the state did not come back");

        let fields = [
            ("grant_type", "authorization_code"),
            ("code", callback.get("code").with_context(|| format!("no code in {callback:?}"))?),
            ("redirect_uri", &plan.redirect_uri),
            ("code_verifier", &verifier),
        ];
        let request = self.as_client(&plan.web_client, "token_endpoint")?;
        let answer = connection.post(request, form(fields)).await?;
        let issued = Issued::read(&answer)?;
        if !plan.opaque_after_sign_in {
            self.check_access_token(&issued, person)?;
        }
        self.check_id_token(&issued, person)?.expect("nonce", nonce.as_str())?;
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
        claims.expect("sub", person.subject.id.as_str())?;
        Ok(claims)
    }

    fn as_client(&self, client_id: &str, name: &str) -> Result<Builder> {
        let credentials = STANDARD.encode(format!("{client_id}:{}", self.plan.client_secret));
        let request = to(endpoint(&self.discovery, name)?);
        Ok(request.header(AUTHORIZATION, format!("Basic {credentials}")))
    }

    fn resource(&self) -> Option<(&str, &str)> {
        self.plan.names_resource.then_some(("resource", &self.plan.audience))
    }
}

fn in_turn<T>(all: &[T], turn: usize) -> Result<&T> {
    Ok(&all[turn.checked_rem(all.len()).context("the plan names nobody")?])
}

fn endpoint<'a>(discovery: &'a Value, name: &str) -> Result<&'a str> {
    path_of(discovery[name].as_str().with_context(|| format!("discovery lacks {name}"))?)
}

fn path_of(url: &str) -> Result<&str> {
    let (start, _) = url.match_indices('/').nth(2).context("a URL has no path")?;
    Ok(&url[start..])
}

fn random() -> Result<String> {
    let mut bytes = [0; 32];
    aws_lc_rs::rand::fill(&mut bytes)?;
    Ok(URL_SAFE_NO_PAD.encode(bytes))
}
