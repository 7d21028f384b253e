//! Rate limits across nodes, on a real Redis, and what holds when it fails.

mod redis_server;

use serde_json::json;
use wardkey::app::App;
use wardkey::clock::{Clock, Span};
use wardkey::ratelimit::{self, Limit};
use wardkey::server::Server;

use self::redis_server::Redis;
use crate::harness::*;
use crate::nodes::until;

const THREE_FAILURES: &str = "policy.failed_sign_ins_per_address_per_hour = 3";
const TWICE: Limit = Limit { name: "test", most: 2, per: Span::minutes(1) };

async fn until_shared(nodes: &[Wardkey], is_shared: bool) {
    until(async || nodes.iter().all(|node| node.app.limiter.is_shared() == Some(is_shared))).await;
}

async fn two_nodes(redis: &Redis) -> [Wardkey; 2] {
    let url = redis.url();
    let first = Wardkey::start_with(&[("redis_url", &url), ("trusted_proxies", "127.0.0.1")]).await;
    first.apply(THREE_FAILURES).await;
    [first.another_node().await, first]
}

/// Tries a password from 192.0.2.`host`, and returns the status with any `Retry-After`.
async fn attempt(node: &Wardkey, host: u8, login: &str, password: &str) -> String {
    let browser = node.browser();
    let form = node.visit(&browser, "/login").await;
    let request = browser.form(&form, "#sign-in", &[("login", login), ("password", password)]);
    let reply = request.header("x-forwarded-for", format!("192.0.2.{host}")).reply().await;
    format!("{} {}", reply.status, reply.header("retry-after")).trim().to_owned()
}

/// A wrong password at each of `nodes`, each for a new login, so that no lockout comes of it.
async fn guesses<const N: usize>(host: u8, nodes: [&Wardkey; N]) -> Vec<String> {
    let mut answers = Vec::new();
    for node in nodes {
        let login = wardkey::crypto::random_secret();
        answers.push(attempt(node, host, login.expose(), "wrong").await);
    }
    answers
}

async fn passes(node: &Wardkey) -> bool {
    node.app.limiter.count(TWICE, None, node.app.clock.now()).await.is_ok()
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn an_address_has_one_window_on_all_nodes_under_keys_that_show_nothing_and_expire() {
    let redis = Redis::start().await;
    let nodes @ [a, b] = &two_nodes(&redis).await;
    until_shared(nodes, true).await;
    assert_eq!(guesses(1, [a, a]).await, ["401"; 2]);
    a.advance(Span::minutes(20));
    assert_eq!(guesses(1, [b, b, a]).await, ["401", "429 2400", "429 2400"]);
    assert_eq!(attempt(b, 1, PAT, PASSWORD).await, "429 2400");
    assert_eq!(attempt(b, 2, PAT, PASSWORD).await, "303");

    let keys = redis.keys();
    assert!(keys.len() >= 3, "{keys:?}");
    for key in &keys {
        let digest = key.strip_prefix("wardkey:limit:").unwrap();
        assert_eq!(wardkey::crypto::from_base64url(digest).unwrap().len(), 18, "{key}");
        assert!((1..=3600).contains(&redis.run::<i64>(&["TTL", key])), "{key}");
    }

    a.advance(Span::minutes(40));
    assert_eq!(guesses(1, [b, a]).await, ["401"; 2], "also where it was first used later");
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn calls_that_reach_two_nodes_at_once_get_exactly_the_limit() {
    let redis = Redis::start().await;
    let nodes @ [a, _] = &two_nodes(&redis).await;
    let made = a.change("POST /api-keys", json!({ "name": "few", "calls_per_minute": 7 })).await;
    until_shared(nodes, true).await;
    let call = |node: &Wardkey| {
        node.api_request(made["secret"].as_str().unwrap(), "GET /modules", json!(null))
    };
    let replies = all_at_once(nodes.iter().cycle().take(12).map(call)).await;
    let with = |status| replies.iter().filter(|reply| reply.status == status).count();
    assert_eq!([with(200), with(429)], [7, 5]);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn wrong_client_secrets_add_up_and_a_right_one_writes_nothing() {
    let redis = Redis::start().await;
    let nodes @ [a, b] = &two_nodes(&redis).await;
    until_shared(nodes, true).await;
    let before = redis.keys().len();
    a.client("export").own_token(&[]).await.ok();
    assert_eq!(redis.keys().len(), before);
    for node in nodes.iter().cycle().take(120) {
        let guesser = Client { secret: Some("guess".into()), ..node.client("export") };
        assert_eq!(guesser.own_token(&[]).await.status, 401);
    }
    for node in [a, b] {
        assert_eq!(node.client("export").own_token(&[]).await.status, 429);
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn nodes_start_and_go_on_without_redis_free_nobody_and_come_back_to_it() {
    let mut redis = Redis::stopped();
    let nodes @ [a, b] = &two_nodes(&redis).await;
    assert_eq!(a.app.limiter.is_shared(), Some(false));
    assert_eq!(guesses(1, [a, a, a, a, b]).await, ["401", "401", "401", "429 3600", "401"]);

    redis.resume().await;
    until_shared(nodes, true).await;
    assert_eq!(guesses(1, [a]).await, ["429 3600"], "an empty Redis lifts no limit");
    assert_eq!(guesses(2, [a, a, b]).await, ["401"; 3]);

    redis.kill();
    assert_eq!(guesses(2, [b]).await, ["429 3600"], "it knows of the other node's counts");
    assert_eq!(attempt(a, 3, PAT, PASSWORD).await, "303");
    until_shared(nodes, false).await;

    redis.resume().await;
    until_shared(nodes, true).await;
    assert_eq!(guesses(4, [a, b, a, b]).await, ["401", "401", "401", "429 3600"]);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_redis_that_is_frozen_or_full_counts_as_away() {
    let redis = Redis::start().await;
    let nodes @ [a, b] = &two_nodes(&redis).await;
    until_shared(nodes, true).await;
    redis.set_frozen(true);
    assert_eq!(attempt(a, 1, PAT, PASSWORD).await, "303");
    assert_eq!(a.app.limiter.is_shared(), Some(false), "so the next request does not wait");
    let late = a.another_node().await;
    assert_eq!(guesses(1, [&late; 4]).await, ["401", "401", "401", "429 3600"]);
    redis.set_frozen(false);
    until_shared(nodes, true).await;
    assert_eq!([passes(a).await, passes(b).await, passes(b).await], [true, true, false]);

    redis.run::<()>(&["CONFIG", "SET", "maxmemory", "1"]);
    assert_eq!(attempt(b, 2, PAT, PASSWORD).await, "303");
    until_shared(nodes, false).await;
    assert!(ratelimit::probe(&a.app.settings).await.unwrap_err().contains("maxmemory"));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn two_instances_on_one_redis_count_apart_and_a_command_does_not_connect() {
    let redis = Redis::start().await;
    let with_redis = [("redis_url", &*redis.url())];
    let first = Wardkey::start_with(&with_redis).await;
    let copy = settings(&first.storage, &[with_redis[0], ("issuer", "http://copy.localhost")]);
    let instances @ [first, second] = &[first, Wardkey::start_with(&with_redis).await];
    let copy = App::open(copy, first.app.clock.clone()).await.unwrap();
    until_shared(instances, true).await;
    assert_eq!([passes(first).await, passes(first).await, passes(second).await], [true; 3]);

    assert_eq!(copy.limiter.is_shared(), Some(false));
    copy.limiter.connect().await;
    until(async || copy.limiter.is_shared() == Some(true)).await;
    assert!(copy.limiter.count(TWICE, None, copy.clock.now()).await.is_ok());
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn tls_needs_a_trusted_certificate_and_a_user_needs_only_three_commands() {
    let users = "--requirepass other --user wardkey on >p@ss/word ~wardkey:* +eval +get +set";
    let (redis, certificate) = Redis::with_tls(users).await;
    let url = |rest: &str| format!("rediss://{rest}:{}", redis.port);
    let (right, trust) = (url("wardkey:p%40ss%2Fword@localhost"), ("outbound_ca", &*certificate));
    let first = Wardkey::start_with(&[("redis_url", &right), trust]).await;
    let nodes @ [a, b] = &[first.another_node().await, first];
    until_shared(nodes, true).await;
    assert_eq!([passes(a).await, passes(a).await, passes(b).await], [true, true, false]);

    let probe = async |url: &str, more: &[(&str, &str)]| {
        ratelimit::probe(&settings(&a.storage, &[&[("redis_url", url)], more].concat())).await
    };
    assert_eq!(probe(&url(":other@localhost"), &[trust]).await, Ok(()));
    for (url, more, cause) in [
        (right.clone(), &[][..], "certificate"),
        (url(":other@127.0.0.1"), &[trust], "certificate"),
        (url("wardkey:mistaken@localhost"), &[trust], "wrongpass"),
        (url("localhost"), &[trust], "noauth"),
    ] {
        let fault = probe(&url, more).await.unwrap_err();
        assert!(fault.to_lowercase().contains(cause) && !fault.contains("mistaken"), "{fault}");
    }
}

#[tokio::test]
async fn a_malformed_url_stops_the_start_and_shows_no_password() {
    let storage = Storage::new().await;
    for url in [
        "localhost:6379",
        "http://:hunter2@localhost",
        "redis://hunter2@localhost",
        "redis://:hunter2/x@localhost",
        "redis://localhost:1#hunter2@localhost",
        "redis://:hunter2@localhost/first",
        "rediss://:hunter2@localhost#insecure",
    ] {
        let started =
            Server::bind(settings(&storage, &[("redis_url", url)]), Clock::system()).await;
        let fault = format!("{:#}", started.err().expect(url));
        assert!(fault.contains("WARDKEY_REDIS_URL must") && !fault.contains("hunter2"), "{fault}");
    }
}

#[tokio::test]
async fn without_redis_a_lockout_counts_across_nodes_and_a_rate_limit_does_not() {
    let a = &Wardkey::start().await;
    a.apply(r#"policy.lockout = [{ failures = 3, lock = "1m" }]"#).await;
    let b = &a.another_node().await;
    for (node, expected) in [(a, "401"), (b, "401"), (a, "423 60")] {
        assert_eq!(attempt(node, 1, PAT, "wrong").await, expected);
    }
    assert_eq!(attempt(b, 1, PAT, PASSWORD).await, "423 60");
    assert_eq!(a.app.limiter.is_shared(), None);
    assert_eq!([passes(a).await, passes(a).await, passes(b).await], [true; 3]);
}
