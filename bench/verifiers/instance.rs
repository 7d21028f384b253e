//! Two nodes on one database, with a user who is signed in.

use anyhow::Context;
use reqwest::Client;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;
use wardkey::api_keys::{self, Terms};
use wardkey::app::App;
use wardkey::audit::{Actor, Caller};
use wardkey::clock::Clock;
use wardkey::config::{Settings, Sources};
use wardkey::directory::{self, file};
use wardkey::revocation::{self, MAX_ENTRIES, Subject};
use wardkey::secret::Secret;
use wardkey::server::Server;

pub const AUDIENCE: &str = "urn:wardkey:app";
const PASSWORD: &str = "Plum orchard lantern 7";
const CALLBACK: &str = "https://app.example.com/callback";

pub struct Instance {
    nodes: [App; 2],
    http: Client,
    api_key: Secret,
    refresh_token: String,
    user: String,
    _folder: TempDir,
}

impl Instance {
    pub async fn start() -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().display();
        let database =
            std::env::var("BENCH_DATABASE_URL").unwrap_or(format!("sqlite:{path}/wardkey.db"));
        let (mut sources, keys) = (Sources::default(), format!("{path}/keys"));
        for (name, value) in [
            ("listen", "127.0.0.1:0"),
            ("database_url", &database),
            ("keys_dir", &keys),
            ("rate_limits", "off"),
        ] {
            sources.add(name, value, "the benchmark".to_owned());
        }
        let node = async || {
            let server = Server::bind(Settings::read(&sources)?, Clock::system()).await?;
            let app = server.app.clone();
            tokio::spawn(server.serve(CancellationToken::new()));
            anyhow::Ok(app)
        };
        let nodes = [node().await?, node().await?];
        let (app, caller) = (&nodes[0], Caller::local(Actor::CommandLine));
        let document = json!({
            "preset": "sales",
            "tenants": [{ "id": "north" }],
            "clients": [{ "id": "web", "secret": PASSWORD, "grant_types": ["authorization_code", "refresh_token"], "redirect_uris": [CALLBACK], "modules": ["app"] }],
            "users": [{ "email": "pat@example.com", "password": PASSWORD, "memberships": [{ "tenant": "north", "roles": ["sales_agent"] }] }],
        });
        let options = file::Options {
            prune: false,
            variables: &Default::default(),
            folder: Some(".".as_ref()),
            check: None,
        };
        file::apply(|| app.begin(&caller), &app.hasher, &document, &options).await?;
        let mut change = app.begin(&caller).await?;
        let (_, api_key) = api_keys::create(&mut change, Terms::unlimited("benchmark")).await?;
        directory::commit(change).await?;

        let stay = reqwest::redirect::Policy::custom(|attempt| match attempt.url().scheme() {
            "http" => attempt.follow(),
            _ => attempt.stop(),
        });
        let http = Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .cookie_store(true)
            .redirect(stay)
            .build()?;
        let mut instance = Self {
            nodes,
            http,
            api_key,
            refresh_token: String::new(),
            user: String::new(),
            _folder: folder,
        };
        instance.sign_in().await?;
        Ok(instance)
    }

    pub fn issuer(&self) -> &str {
        self.nodes[0].issuer.as_str()
    }

    /// Returns a new access token.
    pub async fn refresh(&mut self) -> anyhow::Result<String> {
        self.token(&[
            ("grant_type", "refresh_token"),
            ("refresh_token", &self.refresh_token.clone()),
        ])
        .await
    }

    /// Every other time at the node that the verifiers do not ask.
    pub async fn change_role(&self, round: usize) -> anyhow::Result<()> {
        let url = self.nodes[round % 2]
            .issuer
            .url(&format!("/api/v1/tenants/north/members/{}", self.user));
        let body =
            json!({ "roles": [if round.is_multiple_of(2) { "viewer" } else { "sales_agent" }] });
        self.http
            .put(url)
            .bearer_auth(self.api_key.expose())
            .json(&body)
            .send()
            .await?
            .error_for_status()?;
        Ok(())
    }

    /// The worst case for a check: the list is nearly full, and newer than the token.
    pub async fn fill_feed(&self) -> anyhow::Result<()> {
        let mut change = self.nodes[0].begin(&Caller::local(Actor::CommandLine)).await?;
        for user in 0..MAX_ENTRIES - 10 {
            revocation::revoke(&mut change, Subject::User(&user.to_string())).await?;
        }
        change.note_recorded();
        Ok(directory::commit(change).await?)
    }

    async fn sign_in(&mut self) -> anyhow::Result<()> {
        let (http, issuer) = (&self.http, self.issuer());
        let authorize = format!(
            "{issuer}/authorize?client_id=web&response_type=code&scope=openid&redirect_uri={CALLBACK}"
        );
        let answer =
            crate::login::sign_in(http, issuer, &authorize, "pat@example.com", PASSWORD).await?;
        let callback =
            url::Url::parse(answer.headers().get("location").context("not signed in")?.to_str()?)?;
        let (_, code) =
            callback.query_pairs().find(|(name, _)| name == "code").context("no code")?;
        let token = self
            .token(&[
                ("grant_type", "authorization_code"),
                ("code", &code),
                ("redirect_uri", CALLBACK),
            ])
            .await?;
        let claims: Value = jsonwebtoken::dangerous::insecure_decode(token)?.claims;
        self.user = claims["sub"].as_str().context("no sub")?.to_owned();
        Ok(())
    }

    async fn token(&mut self, fields: &[(&str, &str)]) -> anyhow::Result<String> {
        let request =
            self.http.post(self.nodes[0].issuer.url("/token")).basic_auth("web", Some(PASSWORD));
        let answer: Value = request.form(fields).send().await?.error_for_status()?.json().await?;
        let text = |name: &str| answer[name].as_str().map(str::to_owned).context("no token");
        self.refresh_token = text("refresh_token")?;
        text("access_token")
    }
}
