//! Several nodes on one database, with each request going to another than the one before.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use serde_json::json;
use tokio::task::JoinSet;
use wardkey::clock::Span;
use wardkey::db::query;
use wardkey::jobs::{self, Lane};

use crate::harness::*;
use crate::stand_ins::authenticator::Authenticator;
use crate::stand_ins::smtp::Fault;
use crate::stand_ins::upstream::Flavour;

/// The harness opens a connection for each request, and so asks for an address each time.
#[derive(Clone)]
struct Rotation {
    addresses: Vec<SocketAddr>,
    requests: Arc<AtomicUsize>,
}

impl Resolve for Rotation {
    fn resolve(&self, _: Name) -> Resolving {
        let turn = self.requests.fetch_add(1, Ordering::Relaxed);
        let address = self.addresses[turn % self.addresses.len()];
        Box::pin(async move { Ok(Box::new([address].into_iter()) as Addrs) })
    }
}

/// For what a node does in the background.
pub async fn until(mut is_so: impl AsyncFnMut() -> bool) {
    let looking = async {
        while !is_so().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), looking).await.expect("it did not come to pass");
}

struct Cluster {
    others: [Wardkey; 2],
    rotation: Rotation,
}

impl Cluster {
    /// Adds two nodes. From now on the clients of `first` call all three in turn.
    async fn around(first: &mut Wardkey) -> Self {
        let others = [first.another_node().await, first.another_node().await];
        let addresses = others.iter().chain([&*first]).map(Wardkey::socket_address).collect();
        let rotation = Rotation { addresses, requests: Arc::default() };
        first.http = http_client().dns_resolver(rotation.clone()).build().unwrap();
        Self { others, rotation }
    }

    fn browser(&self) -> Browser {
        Browser::new(http_client().dns_resolver(self.rotation.clone()), ISSUER)
    }
}

#[tokio::test]
async fn a_pushed_request_leads_through_tenant_and_consent_to_tokens_and_their_end() {
    let mut wardkey = Wardkey::start().await;
    let cluster = Cluster::around(&mut wardkey).await;
    let (web, browser) = (wardkey.client("web"), cluster.browser());
    let request = [
        ("response_type", "code"),
        ("redirect_uri", CALLBACK),
        ("scope", "openid offline_access"),
        ("prompt", "consent"),
        ("code_challenge", CHALLENGE),
        ("code_challenge_method", "S256"),
    ];
    let pushed = web.post("/par", &request).await.json();
    let uri = pushed["request_uri"].as_str().unwrap();
    let url = wardkey.url(&format!("/authorize?client_id=web&request_uri={uri}"));
    let consent = browser.click(&browser.sign_in(&url, SAM).await, "#tenant-south").await;
    let tokens = web.redeem(&browser.click(&consent, "#allow").await.code()).await.tokens();
    assert_eq!(wardkey.verified(&tokens.access_token).await["tenant"], "south");
    assert_eq!(browser.open(&url).await.page(), "400 /authorize");

    let next = web.refresh(&tokens.refresh_token).await.tokens();
    let retried = web.refresh(&tokens.refresh_token).await.tokens();
    assert_eq!(retried.refresh_token, next.refresh_token);
    assert_eq!(wardkey.userinfo(&next.access_token).await.status, 200);
    assert_eq!(web.post("/revoke", &[("token", &next.refresh_token)]).await.status, 200);
    for _ in 0..3 {
        assert_eq!(wardkey.userinfo(&next.access_token).await.status, 401);
    }
    assert!(cluster.rotation.requests.load(Ordering::Relaxed) > 15, "the nodes took turns");
}

#[tokio::test]
async fn an_authenticator_app_is_added_and_each_of_its_codes_works_once() {
    let mut wardkey = Wardkey::start().await;
    let cluster = Cluster::around(&mut wardkey).await;
    let (web, own) = (wardkey.client("web"), cluster.browser());
    own.sign_in(&wardkey.url("/login"), PAT).await;
    let app = TotpApp::add(&wardkey, &own).await;

    let [first, second] = [cluster.browser(), cluster.browser()];
    let page = first.sign_in(&web.authorize_url(&[]), PAT).await;
    let code = app.answer(&wardkey, &first, &page).await.code();
    assert_eq!(web.redeem(&code).await.tokens().access()["acr"], "mfa");
    let page = second.sign_in(&web.authorize_url(&[]), PAT).await;
    let replay = second.submit(&page, "#verify", &[("code", &app.code(&wardkey, 0))]).await;
    assert_eq!(replay.page(), "401 /login/factor");
}

#[tokio::test]
async fn a_passkey_is_added_and_signs_in() {
    let mut wardkey = Wardkey::start().await;
    let cluster = Cluster::around(&mut wardkey).await;
    let (web, own, mut key) = (wardkey.client("web"), cluster.browser(), Authenticator::default());
    own.sign_in(&wardkey.url("/login"), PAT).await;
    let page = wardkey.visit(&own, "/account/security/add?kind=passkey").await;
    add_passkey(&own, &page, &mut key).await;

    let browser = cluster.browser();
    let login = web.authorize(&browser, &[]).await;
    let fields = use_passkey(&browser, &login, &mut key, ISSUER).await;
    let fields = fields.each_ref().map(|(name, value)| (*name, value.as_str()));
    let answer = browser.submit(&login, "#passkey", &fields).await;
    assert_eq!(web.redeem(&answer.code()).await.tokens().access()["acr"], "passkey");
}

#[tokio::test]
async fn a_device_is_slowed_down_approved_and_gets_its_tokens_once() {
    const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";
    let mut wardkey = Wardkey::start().await;
    let cluster = Cluster::around(&mut wardkey).await;
    wardkey.change("PATCH /clients/spa", json!({ "grant_types": [GRANT] })).await;
    let (spa, browser) = (wardkey.client("spa"), cluster.browser());
    let asked = spa.post("/device/authorize", &[("scope", "openid")]).await.ok();
    let [device_code, user_code] =
        ["device_code", "user_code"].map(|of| asked[of].as_str().unwrap());
    let poll =
        async || spa.post("/token", &[("grant_type", GRANT), ("device_code", device_code)]).await;
    assert_eq!(poll().await.oauth_error(), "400 authorization_pending");
    assert_eq!(poll().await.oauth_error(), "400 slow_down");

    let form = wardkey.visit(&browser, "/device").await;
    let login = browser.submit(&form, "#continue", &[("user_code", user_code)]).await;
    let consent = browser.try_password(&login, PAT, PASSWORD).await;
    assert!(browser.click(&consent, "#allow").await.has("#device-connected"));
    assert_eq!(poll().await.tokens().id()["sub"], wardkey.user_id(PAT).await);
    assert_eq!(poll().await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn mailed_links_and_codes_sign_in_and_reset_a_password_once() {
    let mut posted = Posted::start().await;
    let cluster = Cluster::around(&mut posted.wardkey).await;
    let web = posted.client("web");
    for by_link in [true, false] {
        let browser = cluster.browser();
        let login = web.authorize(&browser, &[]).await;
        let page = browser.submit(&login, "#magic-link", &[("login", PAT)]).await;
        let mail = posted.mail().await;
        let answer = match by_link {
            true => browser.click(&browser.open(&mail.link()).await, "#continue").await,
            false => browser.submit(&page, "#continue", &[("code", &mail.code())]).await,
        };
        assert_eq!(web.redeem(&answer.code()).await.tokens().access()["amr"], json!(["email"]));
        assert_eq!(browser.open(&mail.link()).await.status, 410);
    }

    let browser = cluster.browser();
    let form = posted.visit(&browser, "/forgot-password").await;
    browser.submit(&form, "#send-link", &[("login", PAT)]).await;
    let link = posted.mail().await.link();
    assert_eq!(browser.set_password(&link, NEW_PASSWORD).await.status, 200);
    assert_eq!(browser.open(&link).await.status, 410);
    let login = web.authorize(&browser, &[]).await;
    let answer = browser.try_password(&login, PAT, NEW_PASSWORD).await;
    assert_eq!(web.redeem(&answer.code()).await.status, 200);
}

#[tokio::test]
async fn an_upstream_answers_to_another_node_than_the_one_that_asked() {
    let mut federated = Federated::start(Flavour::Generic, json!({})).await;
    let cluster = Cluster::around(&mut federated.posted.wardkey).await;
    let answer = federated.sign_in_with(&cluster.browser(), json!({})).await;
    assert_eq!(federated.redeemed(&answer).await["amr"], json!(["fed"]));
}

#[tokio::test]
async fn the_workers_of_three_nodes_send_each_mail_once_and_share_one_schedule() {
    let mut posted = Posted::start().await;
    let recurring = posted.rows("jobs").await;
    let Cluster { others: [second, third], .. } = Cluster::around(&mut posted.wardkey).await;
    assert_eq!(posted.rows("jobs").await, recurring);

    let invited: Vec<String> = (0..9).map(|n| format!("guest{n}@example.com")).collect();
    for email in &invited {
        let invitation = json!({ "email": email, "roles": ["viewer"] });
        posted.change("POST /tenants/north/invitations", invitation).await;
    }
    posted.advance(Span::minutes(1));
    tokio::join!(posted.run_due_jobs(), second.run_due_jobs(), third.run_due_jobs());
    let mut reached: Vec<String> =
        posted.mails().await.into_iter().flat_map(|mail| mail.to).collect();
    reached.sort();
    assert_eq!((reached, posted.rows("jobs").await), (invited, recurring));
}

#[tokio::test]
async fn a_long_job_stays_with_its_node_for_as_long_as_that_lives() {
    let posted = Posted::start().await;
    let (app, other) = (&posted.app, posted.another_node().await);
    posted.run_due_jobs().await;
    let mut tx = app.db.begin().await.unwrap();
    query("DELETE FROM jobs").execute(&mut tx).await.unwrap();
    tx.commit().await.unwrap();
    posted.smtp.fail_next(Fault::Hang);
    posted.reset_link(PAT).await;

    let is_leased_anew = async || {
        let leased = query("SELECT 1 FROM jobs WHERE run_at = $1");
        leased.bind(app.clock.now() + jobs::LEASE).exists(&mut app.db.reader()).await.unwrap()
    };
    let is_taken_over = async || {
        jobs::claim(&other.app.db, Lane::Prompt, &[], app.clock.now()).await.unwrap().is_some()
    };
    let watching = async {
        for _ in 0..2 {
            until(is_leased_anew).await;
            posted.advance(Span::minutes(4));
        }
        assert!(!is_taken_over().await);
    };
    tokio::select! {
        () = posted.run_due_jobs() => panic!("the mail server does not hang"),
        () = watching => {}
    }
    posted.advance(jobs::LEASE);
    assert!(is_taken_over().await);
}

#[tokio::test]
async fn one_address_cannot_take_every_place_for_long_polls() {
    let wardkey = Wardkey::start_with(&[("trusted_proxies", "127.0.0.1")]).await;
    let since = wardkey.app.snapshot().await.unwrap().revisions.revision;
    let mut held = JoinSet::new();
    for app in vec![wardkey.app.clone(); 256] {
        let address = "192.0.2.1".parse().ok();
        held.spawn(async move { app.feed.wait(address, since, Duration::from_secs(600)).await });
    }
    until(async || wardkey.app.feed.waiting() == 256).await;

    let url = wardkey.url(&format!("/revocations?since={since}&wait=25"));
    let poll = |from: &str| wardkey.http.get(&url).header("x-forwarded-for", from);
    let _other = tokio::spawn(poll("192.0.2.2").send());
    until(async || wardkey.app.feed.waiting() == 257).await;
    let further = poll("192.0.2.1").timeout(Duration::from_secs(20));
    assert_eq!(further.reply().await.status, 200, "it is answered before its wait is over");
}
