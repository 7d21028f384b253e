//! An OpenID provider that behaves as Google, as Microsoft Entra ID, or by the book.

mod authorize;
mod claims;
mod discovery;
mod keys;
mod token;

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::Value;
use wardkey::clock::Clock;

use self::authorize::Grant;
use self::discovery::Paths;
use super::http::{self, Answer, Request};
use super::listener::{Listener, Serving};

pub const CLIENT_ID: &str = "wardkey-at-upstream";
/// Has characters that Basic authentication must form-encode (RFC 6749 §2.3.1).
pub const CLIENT_SECRET: &str = "the~upstream+secret/of:wardkey=32+bytes";
/// The default `tid` under `organizations` and `common`.
pub const TENANT: &str = "7c1f0b52-3a9e-4d68-8f24-5b6e0d9a1c37";
/// The tenant of all personal Microsoft accounts.
pub const CONSUMERS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";
/// The address of the user that signs in by default.
pub const EMAIL: &str = "robin@example.com";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flavour {
    Google,
    /// With an authority: a tenant's GUID, `organizations` or `common`.
    Microsoft(&'static str),
    /// Takes the client's secret only by Basic, and gives the profile only at userinfo.
    Generic,
}

/// Each spoils the redemption of one code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    InvalidGrant,
    InvalidClient,
    /// 500 with HTML.
    ServerError,
    Hang,
    /// Signed by a key that is not published, under its own `kid`.
    UnpublishedKey,
    /// Signed by that key, under the `kid` of a published one.
    WrongSignature,
    AlgNone,
    /// HS256 with the client's secret.
    Hs256,
    /// Signed by Microsoft's key for [`CONSUMERS`], whatever the `tid`.
    ConsumersKey,
    /// Userinfo answers with another `sub` than the ID token has.
    OtherSubject,
    /// Userinfo refuses the access token.
    NoUserinfo,
}

pub struct Upstream {
    provider: Arc<Mutex<Provider>>,
    _serving: [Serving; 2],
}

struct Provider {
    flavour: Flavour,
    clock: Clock,
    /// The issuer's origin.
    base: String,
    /// The origin of the endpoints that the real service has on other hosts.
    elsewhere: String,
    paths: Paths,
    discovery_up: bool,
    rotations: usize,
    key_fetches: usize,
    faults: VecDeque<Fault>,
    grants: HashMap<String, Grant>,
    /// By access token.
    userinfo: HashMap<String, Value>,
    requests: Vec<&'static str>,
}

impl Upstream {
    pub async fn start(flavour: Flavour, clock: &Clock) -> Self {
        let (home, away) = (Listener::bind().await, Listener::bind().await);
        let provider = Arc::new(Mutex::new(Provider {
            flavour,
            clock: clock.clone(),
            base: format!("http://127.0.0.1:{}", home.port),
            elsewhere: format!("http://localhost:{}", away.port),
            paths: Paths::of(flavour),
            discovery_up: true,
            rotations: 0,
            key_fetches: 0,
            faults: VecDeque::new(),
            grants: HashMap::new(),
            userinfo: HashMap::new(),
            requests: Vec::new(),
        }));
        let _serving = [home, away].map(|port| http::serve(port, &provider, Provider::answer));
        Self { provider, _serving }
    }

    /// What an operator configures. Discovery may name another.
    pub fn issuer(&self) -> String {
        let provider = self.provider();
        format!("{}{}", provider.base, provider.paths.issuer)
    }

    /// The `iss` without a scheme that some of Google's tokens have.
    pub fn legacy_issuer(&self) -> String {
        self.issuer().replace("http://", "")
    }

    /// Plays the user at the provider, and returns the URL that they are sent back to.
    ///
    /// `claims` replace the defaults of the same name, and a null removes one.
    #[track_caller]
    pub fn sign_in(&self, authorization_url: &str, claims: Value) -> String {
        let callback = self.provider().sign_in(authorization_url, &claims);
        callback.expect(authorization_url)
    }

    /// As [`Upstream::sign_in`], but ends in an `error` such as `access_denied`.
    #[track_caller]
    pub fn refuse(&self, authorization_url: &str, error: &str) -> String {
        let callback = self.provider().refuse(authorization_url, error);
        callback.expect(authorization_url)
    }

    /// Faults queue up.
    pub fn fail_next(&self, fault: Fault) {
        self.provider().faults.push_back(fault);
    }

    /// While it is down, discovery answers 503.
    pub fn set_discovery_up(&self, up: bool) {
        self.provider().discovery_up = up;
    }

    /// Signs with a new key from now on. The one before stays published until the next rotation.
    pub fn rotate_keys(&self) {
        self.provider().rotations += 1;
    }

    pub fn key_fetches(&self) -> usize {
        self.provider().key_fetches
    }

    /// The requests since the last call: `discovery`, `keys`, `token`, `userinfo` or `unknown`.
    pub fn take(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.provider().requests)
    }

    fn provider(&self) -> MutexGuard<'_, Provider> {
        self.provider.lock().unwrap()
    }
}

impl Provider {
    fn answer(&mut self, request: &Request) -> Answer {
        let url = format!("http://{}{}", request.header("host"), request.path());
        let (get, post) = (request.method() == "GET", request.method() == "POST");
        let (name, answer) = if get && url == self.discovery_url() {
            ("discovery", self.discovery())
        } else if get && url == self.keys_url() {
            ("keys", self.keys())
        } else if post && url == self.token_url() {
            ("token", self.token(request))
        } else if (get || post) && url == self.userinfo_url() {
            ("userinfo", self.userinfo(request))
        } else {
            ("unknown", Answer::page(404))
        };
        self.requests.push(name);
        answer
    }
}
