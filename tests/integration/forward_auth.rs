//! Forward auth, with the test as the proxy. The browser tests put nginx and Caddy in its place.

use reqwest::RequestBuilder;
use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

const WIKI: &str = r#"
[[clients]]
id = "wiki"
secret = "wiki-secret"
grant_types = ["authorization_code", "refresh_token"]
redirect_uris = ["https://wiki.example.com/.wardkey/callback", "https://old.example.com/.wardkey/callback"]
modules = ["billing"]
"#;
const GATE: &str = "?client=wiki&permission=invoices.view";

/// A browser at the guarded host, with that host's cookies.
#[derive(Clone)]
struct Visitor<'a> {
    wardkey: &'a Wardkey,
    browser: Browser,
    host: &'a str,
    cookies: Vec<String>,
}

async fn start() -> Wardkey {
    let wardkey = Wardkey::start().await;
    wardkey.apply(WIKI).await;
    wardkey
}

impl<'a> Visitor<'a> {
    fn of(wardkey: &'a Wardkey) -> Self {
        Self { wardkey, browser: wardkey.browser(), host: "wiki.example.com", cookies: Vec::new() }
    }

    fn request(&self, gate: &str, method: &str, target: &str) -> RequestBuilder {
        let request = self.wardkey.http.get(self.wardkey.url(&format!("/forward-auth{gate}")));
        let forwarded =
            [("proto", "https"), ("host", self.host), ("method", method), ("uri", target)];
        let with = |request: RequestBuilder, (name, value)| {
            request.header(format!("x-forwarded-{name}"), value)
        };
        forwarded.into_iter().fold(request, with).header("cookie", self.cookies.join("; "))
    }

    async fn open(&mut self, gate: &str, target: &str) -> Reply {
        let reply = self.request(gate, "GET", target).header("accept", "text/html").reply().await;
        for cookie in reply.headers.get_all("set-cookie") {
            let cookie = cookie.to_str().unwrap();
            assert!(cookie.starts_with("__Host-") && cookie.contains("HttpOnly"), "{cookie}");
            self.cookies.retain(|known| known.split('=').next() != cookie.split('=').next());
            self.cookies.insert(0, cookie.split(';').next().unwrap().to_owned());
        }
        reply
    }

    /// Returns the callback's path and query.
    async fn up_to_callback(&mut self, gate: &str, target: &str, login: &str) -> String {
        let authorize = self.open(gate, target).await.location();
        let callback = self.browser.sign_in(authorize.as_str(), login).await.location();
        callback[url::Position::BeforePath..].to_owned()
    }

    async fn signed_in(wardkey: &'a Wardkey, gate: &str, login: &str) -> Self {
        let mut visitor = Self::of(wardkey);
        let callback = visitor.up_to_callback(gate, "/", login).await;
        visitor.open(gate, &callback).await.location();
        visitor
    }
}

fn identity(reply: &Reply) -> [&str; 5] {
    assert_eq!(reply.status, 200, "{reply:?}");
    ["email", "name", "tenant", "roles", "reach"]
        .map(|name| reply.headers[format!("x-wardkey-{name}")].to_str().unwrap())
}

#[tokio::test]
async fn a_browser_signs_in_and_returns_to_its_page_on_the_same_host() {
    let wardkey = start().await;
    wardkey.edit_user(PAT, json!({ "name": "Zoë 100%" })).await;
    for target in ["/page?a=1&b=%20", "//evil.example/"] {
        let mut visitor = Visitor::of(&wardkey);
        let callback = visitor.up_to_callback(GATE, target, PAT).await;
        // Twice, as the Back button does.
        for _ in 0..2 {
            assert_eq!(
                visitor.open(GATE, &callback).await.header("location"),
                format!("https://wiki.example.com{target}")
            );
        }
        let reply = visitor.open(GATE, target).await;
        assert_eq!(identity(&reply), [PAT, "Zo%C3%AB 100%25", "north", "accountant", "tenant"]);
        assert_eq!(reply.header("x-wardkey-user"), wardkey.user_id(PAT).await);
        assert_eq!(reply.header("cache-control"), "no-store");
    }
    let gate = "?client=wiki&tenant=south";
    let unproven = Visitor::signed_in(&wardkey, gate, SAM).await.open(gate, "/").await;
    assert_eq!(identity(&unproven), ["", "", "south", "accountant", ""]);
}

#[tokio::test]
async fn each_request_is_judged_by_current_data() {
    let wardkey = start().await;
    let mut visitor = Visitor::signed_in(&wardkey, GATE, PAT).await;
    // The application cannot narrow what it shows, so a narrow reach counts only where it is named.
    assert!(
        visitor.open("?client=wiki&permission=invoices.send", "/").await.has("#gate-forbidden")
    );
    assert_eq!(
        identity(&visitor.open("?client=wiki&permission=invoices.send:own", "/").await)[4],
        "own"
    );
    assert_eq!(
        visitor.open("?client=wiki&tenant=south", "/").await.param("tenant").unwrap(),
        "south"
    );

    for (permission, status) in [("tickets.view", 403), ("invoices.view", 200)] {
        wardkey.change("PATCH /roles/accountant", json!({ "permissions": [permission] })).await;
        assert_eq!(visitor.open(GATE, "/").await.status, status);
        assert_eq!(visitor.open(&format!("/check{GATE}"), "/").await.status, status);
    }
    wardkey.act_on(PAT, "logout").await;
    assert_eq!(visitor.open(GATE, "/").await.location().path(), "/authorize");
    assert_eq!(visitor.open(&format!("/check{GATE}"), "/").await.status, 401);
    // A script, or a form that would lose its content, is not redirected.
    assert_eq!(visitor.request(GATE, "GET", "/").reply().await.status, 401);
    assert_eq!(
        visitor.request(GATE, "POST", "/").header("accept", "text/html").reply().await.status,
        401
    );
}

#[tokio::test]
async fn use_of_the_application_keeps_the_session_alive_and_idleness_ends_it() {
    let wardkey = start().await;
    wardkey.change("PATCH /policy", json!({ "session_idle_timeout": "10m" })).await;
    let mut visitor = Visitor::signed_in(&wardkey, GATE, PAT).await;
    for (minutes, status) in [(9, 200), (9, 200), (10, 303)] {
        wardkey.advance(Span::minutes(minutes));
        assert_eq!(visitor.open(GATE, "/").await.status, status);
    }
}

#[tokio::test]
async fn a_code_and_a_cookie_work_only_where_they_belong() {
    let wardkey = start().await;
    let (mut visitor, mut stranger) = (Visitor::of(&wardkey), Visitor::of(&wardkey));
    let callback = visitor.up_to_callback(GATE, "/", PAT).await;
    let own_state = stranger.open(GATE, "/").await.param("state").unwrap();
    let code = callback.split(['?', '&']).find_map(|pair| pair.strip_prefix("code=")).unwrap();
    for target in [&callback, &format!("/.wardkey/callback?code={code}&state={own_state}")] {
        assert!(stranger.open(GATE, target).await.has("#gate-failed"));
    }
    visitor.open(GATE, &callback).await.location();
    assert_eq!(visitor.open(GATE, "/").await.status, 200);
    assert_eq!(
        Visitor { host: "old.example.com", ..visitor.clone() }.open(GATE, "/").await.status,
        303
    );
    let pass = visitor.cookies[0].split_once('=').unwrap().1;
    assert_eq!(wardkey.client("wiki").refresh(pass).await.oauth_error(), "400 invalid_grant");

    let elsewhere = Visitor { host: "evil.example", ..visitor.clone() }.open(GATE, "/").await;
    assert_eq!(elsewhere.oauth_error(), "400 invalid_request");
    assert_eq!(visitor.open(GATE, "/.wardkey/sign-out").await.location().path(), "/logout");
    assert_eq!(visitor.open(GATE, "/").await.status, 303);
}

#[tokio::test]
async fn a_bearer_token_passes_for_its_own_module_until_it_is_revoked() {
    let wardkey = start().await;
    let token = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    let ask = async |gate: &str, token: &str| {
        let url = wardkey.url(&format!("/forward-auth?audience=https://{gate}"));
        wardkey.http.post(url).bearer_auth(token).reply().await
    };
    let reply = ask("billing.example.com&permission=invoices.view&tenant=north", &token).await;
    assert_eq!(
        (reply.header("x-wardkey-user"), identity(&reply)),
        ("export", ["", "", "north", "accountant", "tenant"])
    );
    for (gate, token, refusal) in [
        ("billing.example.com&permission=invoices.send", &*token, "403 insufficient_scope"),
        ("billing.example.com&tenant=south", &token, "403 insufficient_scope"),
        ("support.example.com", &token, "401 invalid_token"),
        ("billing.example.com", "nonsense", "401 invalid_token"),
    ] {
        assert_eq!(ask(gate, token).await.oauth_error(), refusal, "{gate}");
    }
    wardkey.change("PATCH /clients/export", json!({ "memberships": [] })).await;
    let homeless = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    assert_eq!(ask("billing.example.com", &homeless).await.status, 403);
    wardkey.change("PATCH /clients/export", json!({ "disabled": true })).await;
    assert_eq!(ask("billing.example.com", &homeless).await.status, 401);
}

#[tokio::test]
async fn a_mistake_in_the_proxy_lets_nobody_in() {
    let wardkey = start().await;
    let mut visitor = Visitor::signed_in(&wardkey, GATE, PAT).await;
    for (gate, cause) in [
        ("", "either client or audience"),
        ("?client=wiki&permision=invoices.send", "permision is none of"),
        ("?client=wiki&permission=", "permission is empty"),
        ("?client=wiki&permission=invoices.view&permission=invoices.send", "given twice"),
        ("?client=wiki&permission=tickets.view", "not declared"),
        ("?client=wiki&permission=invoices.view:tema", "reach is unknown"),
        ("?client=wiki&tenant=nowhere", "no such tenant"),
        ("?client=nobody", "client names none"),
        ("?client=web", "redirect_uris lack https://wiki.example.com/.wardkey/callback"),
    ] {
        let reply = visitor.open(gate, "/").await;
        assert!(reply.status == 400 && reply.body.contains(cause), "{gate}: {reply:?}");
    }
    assert!(
        wardkey.get("/forward-auth?client=wiki").await.body.contains("must send X-Forwarded-Proto")
    );
}

#[tokio::test]
async fn a_preflight_passes_as_nobody_where_the_proxy_asks_for_that() {
    let wardkey = start().await;
    let (visitor, open) = (Visitor::of(&wardkey), &format!("{GATE}&preflight=pass"));
    let ask = |gate, method| {
        visitor.request(gate, method, "/").header("access-control-request-method", "PUT").reply()
    };
    assert_eq!(identity(&ask(open, "OPTIONS").await), [""; 5]);
    assert_eq!([ask(GATE, "OPTIONS").await.status, ask(open, "PUT").await.status], [401; 2]);
    assert_eq!(visitor.request(open, "OPTIONS", "/").reply().await.status, 401);
}

#[tokio::test]
async fn a_demo_visitor_can_only_look() {
    let wardkey = start().await;
    wardkey.change("PATCH /policy", json!({ "demo_mode": true, "demo_tenant": "south" })).await;
    for route in ["PATCH /clients/wiki", "PATCH /modules/billing"] {
        wardkey.change(route, json!({ "allow_demo": true })).await;
    }
    let mut visitor = Visitor::of(&wardkey);
    let authorize = visitor.open(GATE, "/").await.location();
    let login = visitor.browser.open(authorize.as_str()).await;
    let callback =
        visitor.browser.submit(&login, "#start-demo", &[("role", "accountant")]).await.location();
    visitor.open(GATE, &callback[url::Position::BeforePath..]).await.location();
    assert_eq!(identity(&visitor.open(GATE, "/").await)[3], "demo_user");
    assert_eq!(visitor.request(GATE, "POST", "/").reply().await.status, 403);
}
