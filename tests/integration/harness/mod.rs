//! A running Wardkey with a clock that tests move, and the parties that talk to it.

mod admins;
mod browser;
mod client;
mod factors;
mod federated;
mod post;
mod raw;
mod reply;
mod signer;
pub mod stage;
mod storage;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{ClientBuilder, Method, RequestBuilder};
use serde_json::Value;
use tokio::sync::OnceCell;
use tokio::task::{JoinHandle, JoinSet};
use tokio_util::sync::CancellationToken;
use wardkey::api_keys::{self, Terms};
use wardkey::app::App;
use wardkey::audit::{Actor, Caller};
use wardkey::change::Change;
use wardkey::clock::{Clock, Span};
use wardkey::config::{Settings, Sources};
use wardkey::crypto::foreign::Jwt;
use wardkey::db::Db;
use wardkey::directory::{self, file};
use wardkey::input::Document;
use wardkey::keys::{self, NewKeys};
use wardkey::mail::Outbox;
use wardkey::server::{self, Server};

pub use self::admins::{Person, holding};
pub use self::browser::Browser;
pub use self::client::{CALLBACK, CHALLENGE, Client, VERIFIER, claims_of, header_of};
pub use self::factors::{TotpApp, add_passkey, use_passkey};
pub use self::federated::Federated;
pub use self::post::Posted;
pub use self::raw::{connect, next_status};
pub use self::reply::{Reply, Send};
pub use self::signer::Signer;
pub use self::storage::Storage;

pub const ISSUER: &str = "http://id.localhost";
pub const PASSWORD: &str = "plum orchard lantern";
pub const NEW_PASSWORD: &str = "copper meadow violin";
pub const PAT: &str = "pat@example.com";
pub const SAM: &str = "sam@example.com";
pub const NOOR: &str = "noor@example.com";
pub const ADA: &str = "ada@example.com";
pub const DIRECTORY: &str = include_str!("directory.toml");

pub struct Wardkey {
    pub app: App,
    pub http: reqwest::Client,
    pub storage: Arc<Storage>,
    pub stop: CancellationToken,
    pub serving: JoinHandle<()>,
    pub api_key: String,
    settings: Settings,
    address: Address,
}

/// Sends every host name to the server, so that the issuer outlives a restart on another port.
#[derive(Clone)]
struct Address(Arc<Mutex<SocketAddr>>);

impl Resolve for Address {
    fn resolve(&self, _: Name) -> Resolving {
        let address = *self.0.lock().unwrap();
        Box::pin(async move { Ok(Box::new([address].into_iter()) as Addrs) })
    }
}

pub fn settings(storage: &Storage, overrides: &[(&str, &str)]) -> Settings {
    let [keys, backups] = ["keys", "backups"].map(|name| storage.folder.path().join(name));
    let defaults = [
        ("listen", "127.0.0.1:0"),
        ("issuer", ISSUER),
        ("database_url", &storage.database_url),
        ("keys_dir", keys.to_str().unwrap()),
        ("backup_url", backups.to_str().unwrap()),
        ("backup_interval", "off"),
    ];
    let mut sources = Sources::default();
    for (name, value) in defaults.iter().chain(overrides) {
        sources.add(name, value, "the test".to_owned());
    }
    Settings::read(&sources).unwrap()
}

/// Making RSA keys would be half of a test's time, so those that start with a directory share a set.
async fn lend_keys(settings: &Settings, clock: &Clock) {
    static SHARED: OnceCell<[NewKeys; 2]> = OnceCell::const_new();
    let shared = SHARED.get_or_init(async || NewKeys::generate_two().await.unwrap()).await;
    let db = Db::open(&settings.database_url, clock).await.unwrap();
    let master_key = Arc::new(keys::master::load(&db, settings).await.unwrap());
    let outbox = Arc::new(Outbox::new(settings, master_key.clone()));
    let mut change =
        Change::begin(&db, clock, &outbox, &Caller::local(Actor::System)).await.unwrap();
    keys::create_first(&mut change, &master_key, shared.clone()).await.unwrap();
    directory::commit(change).await.unwrap();
    db.close().await;
}

/// An HTTP client that follows no redirect, and trusts no proxy or certificate of the machine.
pub fn http_client() -> ClientBuilder {
    let builder =
        reqwest::Client::builder().no_proxy().tls_certs_only([]).pool_max_idle_per_host(0);
    builder.redirect(reqwest::redirect::Policy::none())
}

/// Sends all requests at once.
pub async fn all_at_once(requests: impl IntoIterator<Item = RequestBuilder>) -> Vec<Reply> {
    requests.into_iter().map(Send::reply).collect::<JoinSet<_>>().join_all().await
}

impl Wardkey {
    /// With the users and clients of `directory.toml`.
    pub async fn start() -> Self {
        Self::start_with(&[]).await
    }

    pub async fn start_with(overrides: &[(&str, &str)]) -> Self {
        let (storage, clock) =
            (Arc::new(Storage::new().await), Clock::manual(Clock::system().now()));
        let settings = settings(&storage, overrides);
        lend_keys(&settings, &clock).await;
        let wardkey = Self::launch(settings, storage, clock, None).await;
        wardkey.apply(DIRECTORY).await;
        wardkey
    }

    pub async fn empty() -> Self {
        Self::empty_with(&[]).await
    }

    pub async fn empty_with(overrides: &[(&str, &str)]) -> Self {
        let storage = Arc::new(Storage::new().await);
        // Starts at the real time, which the stock libraries check tokens against.
        Self::launch(
            settings(&storage, overrides),
            storage,
            Clock::manual(Clock::system().now()),
            None,
        )
        .await
    }

    /// On a database that the test has prepared.
    pub async fn on(storage: Storage, clock: Clock) -> Self {
        Self::launch(settings(&storage, &[]), Arc::new(storage), clock, None).await
    }

    /// As [`Wardkey::on`], with settings of its own, on a database that other nodes may share.
    pub async fn on_with(storage: Arc<Storage>, clock: Clock, overrides: &[(&str, &str)]) -> Self {
        Self::launch(settings(&storage, overrides), storage, clock, None).await
    }

    /// A second node on the same database.
    pub async fn another_node(&self) -> Self {
        Self::launch(self.settings.clone(), self.storage.clone(), self.app.clock.clone(), None)
            .await
    }

    /// Browsers that were made before go on to reach the new process.
    pub async fn restart(self) -> Self {
        self.stop.cancel();
        self.serving.await.unwrap();
        self.app.db.close().await;
        Self::launch(self.settings, self.storage, self.app.clock.clone(), Some(self.address)).await
    }

    async fn launch(
        settings: Settings,
        storage: Arc<Storage>,
        clock: Clock,
        address: Option<Address>,
    ) -> Self {
        let server = Server::bind(settings.clone(), clock).await.unwrap();
        let address = address.unwrap_or_else(|| Address(Arc::new(Mutex::new(server.address()))));
        *address.0.lock().unwrap() = server.address();
        let (app, stop) = (server.app.clone(), CancellationToken::new());
        let mut change = app.begin(&Caller::local(Actor::CommandLine)).await.unwrap();
        let api_key = api_keys::create(&mut change, Terms::unlimited("tests"))
            .await
            .unwrap()
            .1
            .expose()
            .to_owned();
        directory::commit(change).await.unwrap();
        let http = http_client().dns_resolver(address.clone()).build().unwrap();
        Self {
            serving: tokio::spawn(server.serve(stop.clone())),
            app,
            http,
            storage,
            stop,
            api_key,
            settings,
            address,
        }
    }

    pub fn http_client(&self) -> ClientBuilder {
        http_client().dns_resolver(self.address.clone())
    }

    pub fn socket_address(&self) -> SocketAddr {
        *self.address.0.lock().unwrap()
    }

    pub fn url(&self, route: &str) -> String {
        self.app.issuer.url(route)
    }

    pub fn advance(&self, span: Span) {
        self.app.clock.advance(span);
    }

    pub fn browser(&self) -> Browser {
        Browser::new(self.http_client(), self.app.issuer.origin())
    }

    /// A client of `directory.toml`, whose secret follows from its id.
    pub fn client(&self, id: &str) -> Client<'_> {
        Client {
            wardkey: self,
            id: id.to_owned(),
            secret: (id != "spa").then(|| format!("{id}-secret")),
        }
    }

    pub async fn get(&self, route: &str) -> Reply {
        self.http.get(self.url(route)).reply().await
    }

    /// The claims of a JWT that one of the published keys has signed.
    pub async fn verified(&self, token: &str) -> Value {
        let jwt = Jwt::parse(token).unwrap();
        assert!(jwt.is_signed_within(&self.get("/jwks").await.ok()));
        jwt.claims
    }

    pub async fn userinfo(&self, access_token: &str) -> Reply {
        self.http.get(self.url("/userinfo")).bearer_auth(access_token).reply().await
    }

    /// `request` is a method and a route under `/api/v1`, such as `GET /users`. A null body is not sent.
    pub fn api_request(&self, token: &str, request: &str, body: Value) -> RequestBuilder {
        let (method, route) = request.split_once(' ').unwrap();
        let request = self
            .http
            .request(method.parse::<Method>().unwrap(), self.url(&format!("/api/v1{route}")))
            .bearer_auth(token);
        if body.is_null() { request } else { request.json(&body) }
    }

    pub async fn api(&self, request: &str, body: Value) -> Reply {
        self.api_request(&self.api_key, request, body).reply().await
    }

    /// As [`Wardkey::api`], for a request that must succeed.
    pub async fn change(&self, request: &str, body: Value) -> Value {
        let reply = self.api(request, body).await;
        assert!((200..300).contains(&reply.status), "{request}: {reply:?}");
        if reply.body.is_empty() { Value::Null } else { reply.json() }
    }

    pub async fn read(&self, route: &str) -> Value {
        self.change(&format!("GET {route}"), Value::Null).await
    }

    /// One field of each item of a list, as text.
    pub async fn list(&self, route: &str, field: &str) -> Vec<String> {
        let text =
            |item: &Value| item[field].as_str().map_or(item[field].to_string(), str::to_owned);
        self.read(route).await["items"].as_array().unwrap().iter().map(text).collect()
    }

    /// Makes one of a collection, and returns its route and the answer.
    pub async fn create(&self, collection: &str, body: Value) -> (String, Value) {
        let made = self.change(&format!("POST {collection}"), body).await;
        (format!("{collection}/{}", made["id"].as_str().unwrap()), made)
    }

    pub async fn user_id(&self, email: &str) -> String {
        self.read(&format!("/users?q={email}")).await["items"][0]["id"].as_str().unwrap().to_owned()
    }

    /// Calls one of the actions under `/users/{id}`.
    pub async fn act_on(&self, email: &str, action: &str) -> Value {
        self.change(&format!("POST /users/{}/{action}", self.user_id(email).await), Value::Null)
            .await
    }

    pub async fn reset_link(&self, email: &str) -> String {
        self.act_on(email, "reset-link").await["url"].as_str().unwrap().to_owned()
    }

    /// A browser that is signed in by password, for no application.
    pub async fn signed_in(&self, login: &str) -> Browser {
        let browser = self.browser();
        assert_eq!(browser.sign_in(&self.url("/login"), login).await.page(), "200 /account");
        browser
    }

    /// Opens one of Wardkey's routes in `browser`.
    pub async fn visit(&self, browser: &Browser, route: &str) -> Reply {
        browser.open(&self.url(route)).await
    }

    pub async fn user(&self, email: &str) -> Value {
        self.read(&format!("/users/{}", self.user_id(email).await)).await
    }

    pub async fn edit_user(&self, email: &str, patch: Value) -> Value {
        self.change(&format!("PATCH /users/{}", self.user_id(email).await), patch).await
    }

    pub async fn is_signed_in(&self, browser: &Browser) -> bool {
        self.client("web").authorize(browser, &[("prompt", "none")]).await.param("code").is_some()
    }

    /// The audit events of one type, newest first.
    pub async fn events(&self, event_type: &str) -> Vec<Value> {
        let page = self.read(&format!("/audit?limit=500&q={event_type}")).await;
        page["items"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["type"] == event_type)
            .cloned()
            .collect()
    }

    pub async fn apply(&self, text: &str) -> Vec<String> {
        self.try_apply(text, false).await.unwrap()
    }

    /// What changed, such as `created role auditor`, or the error as the command line prints it.
    pub async fn try_apply(&self, text: &str, prune: bool) -> Result<Vec<String>, String> {
        let app = &self.app;
        let document =
            Document::parse("directory.toml", text).map_err(|error| error.to_string())?;
        let variables =
            &BTreeMap::from([("A_SECRET".to_owned(), "from the environment".to_owned())]);
        let (caller, options) = (
            Caller::local(Actor::CommandLine),
            file::Options {
                prune,
                variables,
                folder: Some(self.storage.folder.path()),
                check: None,
            },
        );
        let steps =
            file::apply(|| app.begin(&caller), &app.hasher, &document.value, &options).await;
        let steps = steps.map_err(|error| document.locate(error).to_string())?;
        let lines =
            steps.iter().map(|step| format!("{} {} {}", step.outcome.name(), step.kind, step.name));
        Ok(lines.filter(|line| !line.starts_with("unchanged")).collect())
    }

    pub async fn run_due_jobs(&self) {
        while server::jobs::run_next(&self.app).await.unwrap() {}
    }

    pub async fn rows(&self, table: &'static str) -> i64 {
        let count = wardkey::db::query("SELECT COUNT(*) FROM ").push(table);
        count.one::<(i64,)>(&mut self.app.db.reader()).await.unwrap().0
    }
}
