//! DPoP and exchanged tokens, by the vectors that all four verifiers share.

use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, SystemTime};

use axum::Router;
use axum::routing::get;
use serde_json::Value;
use tokio::net::TcpListener;
use wardkey_verifier::{Access, Builder, Dpop, InvalidToken, Verifier};

static VECTORS: LazyLock<Value> =
    LazyLock::new(|| include_str!("../../vectors/vectors.json").parse().unwrap());
const GOOD: &str = "DPoP ok: ES256";
const BAD_PROOF: &str = r#"401 DPoP error="invalid_dpop_proof""#;
const ALGS: &str = r#"algs="ES256 PS256 EdDSA Ed25519""#;

fn text(place: &Value) -> Option<&'static str> {
    VECTORS["texts"][place.as_u64()? as usize].as_str()
}

fn scenarios() -> impl Iterator<Item = &'static Value> {
    ["scenarios", "dpop_scenarios"].into_iter().flat_map(|list| VECTORS[list].as_array().unwrap())
}

fn first_step(name: &str) -> &'static Value {
    &scenarios().find(|scenario| scenario["name"] == name).unwrap()["steps"][0]
}

/// A verifier that sees the time and the documents of `step`.
fn builder(step: &Arc<Mutex<&'static Value>>, audience: Option<&str>) -> Builder {
    let issuer = VECTORS["issuer"].as_str().unwrap();
    let (for_clock, for_fetch) = (step.clone(), step.clone());
    let now = move || for_clock.lock().unwrap()["now"].as_u64().unwrap();
    Verifier::builder(issuer, audience.or(VECTORS["audience"].as_str()).unwrap())
        .follow(false)
        .clock(move || SystemTime::UNIX_EPOCH + Duration::from_secs(now()))
        .fetch(move |url| {
            let answer =
                text(&for_fetch.lock().unwrap()["serve"][url.as_str().trim_start_matches(issuer)]);
            async move { Ok(answer.ok_or("down")?.to_owned()) }
        })
}

fn usual() -> Builder {
    builder(&Arc::new(Mutex::new(first_step(GOOD))), None)
}

async fn take(verifier: &Verifier, step: &Value) -> Result<Access, InvalidToken> {
    let token = text(&step["token"]).unwrap();
    let Some(dpop) = step.get("dpop") else { return verifier.verify(token).await };
    let [method, url] = ["method", "url"].map(|name| dpop[name].as_str().unwrap());
    verifier.verify_dpop(token, Dpop { proof: text(&dpop["proof"]).unwrap(), method, url }).await
}

#[tokio::test]
async fn each_shared_vector_has_its_verdict() {
    for scenario in scenarios() {
        let (current, options) = (Arc::new(Mutex::new(&Value::Null)), &scenario["options"]);
        let seconds = |name: &str| Duration::from_secs(options[name].as_u64().unwrap());
        let mut builder = builder(&current, options["audience"].as_str())
            .allow_demo(options["allow_demo"] == true)
            .fail_open(options["fail_open"] == true)
            .max_staleness(seconds("max_staleness"))
            .leeway(seconds("leeway"));
        if let Some(url) = options["public_url"].as_str() {
            builder = builder.public_url(url);
        }
        if let Some(count) = options["max_proofs"].as_u64() {
            builder = builder.max_proofs(count as usize);
        }
        let verifier = builder.build().unwrap();
        for (index, step) in scenario["steps"].as_array().unwrap().iter().enumerate() {
            *current.lock().unwrap() = step;
            let verdict = take(&verifier, step).await.map_or_else(|error| error.reason(), |_| "ok");
            assert_eq!(verdict, step["expect"], "{}, step {index}", scenario["name"]);
        }
    }
}

#[tokio::test]
async fn an_exchanged_token_names_its_actors() {
    let access =
        take(&usual().build().unwrap(), first_step("ok: an exchanged token")).await.unwrap();
    let actors = std::iter::successors(access.claims().act.as_ref(), |actor| actor.act.as_deref());
    assert_eq!(actors.map(|actor| &actor.sub).collect::<Vec<_>>(), ["web", "crm-api"]);
}

struct Call {
    vector: &'static str,
    scheme: &'static str,
    proofs: usize,
    permission: &'static str,
    path: &'static str,
}

const CALL: Call = Call {
    vector: GOOD,
    scheme: "DPoP",
    proofs: 1,
    permission: "a.mine",
    path: "/api/invoices?a=1",
};

/// The status and the challenge of a guard in a nested router.
async fn told(verifier: &Verifier, call: Call) -> String {
    let api =
        Router::new().route("/{rest}", get(async || ()).layer(verifier.require(call.permission)));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}{}", listener.local_addr().unwrap(), call.path);
    let server = tokio::spawn(axum::serve(listener, Router::new().nest("/api", api)).into_future());
    let step = first_step(call.vector);
    let mut request = reqwest::Client::builder()
        .no_proxy()
        .build()
        .unwrap()
        .get(url)
        .header("authorization", format!("{} {}", call.scheme, text(&step["token"]).unwrap()))
        .header("host", "other.example.com")
        .header("x-forwarded-host", "other.example.com");
    for _ in 0..call.proofs {
        request = request.header("dpop", text(&step["dpop"]["proof"]).unwrap());
    }
    let response = request.send().await.unwrap();
    server.abort();
    let challenge =
        response.headers().get("www-authenticate").map_or("", |value| value.to_str().unwrap());
    format!("{} {challenge}", response.status().as_u16()).trim().to_owned()
}

#[tokio::test]
async fn the_guard_takes_a_proof_once_whatever_host_is_named() {
    let verifier = usual().max_proofs(1).build().unwrap();
    assert_eq!(told(&verifier, Call { scheme: "dpop", ..CALL }).await, "200");
    assert_eq!(
        told(&verifier, CALL).await,
        format!(r#"{BAD_PROOF}, error_description="the proof has been used before", {ALGS}"#)
    );
    assert_eq!(told(&verifier, Call { vector: "DPoP ok: EdDSA", ..CALL }).await, "503");
}

#[tokio::test]
async fn the_guard_compares_with_the_public_url_and_the_escaped_path() {
    let verifier = usual().public_url("https://gate.example.com/billing").build().unwrap();
    assert_eq!(told(&verifier, Call { vector: "a public URL with a prefix", ..CALL }).await, "200");
    let call = Call { vector: "DPoP ok: other escapes", path: "/api/%C3%A9~%40%2B%20%25", ..CALL };
    assert_eq!(told(&usual().build().unwrap(), call).await, "200");
}

#[tokio::test]
async fn the_guard_refuses_as_rfc_9449_says() {
    let not_one = &*format!(r#"{BAD_PROOF}, error_description="the request needs"#);
    let bad_token = r#"401 DPoP error="invalid_token""#;
    for (call, start) in [
        (Call { proofs: 0, ..CALL }, not_one),
        (Call { proofs: 2, ..CALL }, not_one),
        (Call { path: "/api/clients", ..CALL }, BAD_PROOF),
        (Call { permission: "a.b", ..CALL }, r#"403 DPoP error="insufficient_scope""#),
        (Call { scheme: "Bearer", ..CALL }, r#"401 Bearer error="invalid_token""#),
        (Call { vector: "DPoP ok: a POST", ..CALL }, BAD_PROOF),
        (Call { vector: "DPoP wrong_request: another host", ..CALL }, BAD_PROOF),
        (Call { vector: "DPoP stale_proof: too old", ..CALL }, BAD_PROOF),
        (Call { vector: "DPoP not_bound: a bearer token", ..CALL }, bad_token),
        (Call { vector: "DPoP wrong_key: another key", ..CALL }, bad_token),
    ] {
        let vector = call.vector;
        let answer = told(&usual().build().unwrap(), call).await;
        assert!(answer.starts_with(start) && answer.ends_with(ALGS), "{vector}: {answer}");
    }
}

#[test]
fn unusable_settings_are_refused() {
    for (builder, fault) in [
        (usual().public_url("billing.example.com"), "http or https URL"),
        (usual().public_url("https://billing.example.com/?a"), "without a query"),
        (usual().max_proofs(0), "at least 1"),
    ] {
        assert!(builder.build().err().unwrap().to_string().contains(fault), "{fault}");
    }
}
