//! The Rust verifier with DPoP and exchanged tokens.

use axum::Router;
use axum::routing::get;
use serde_json::json;
use tokio::net::TcpListener;
use wardkey_verifier::{Builder, Dpop, Verifier};

use crate::harness::*;
use crate::verifier::{World, first_step, take, text};

const GOOD: &str = "DPoP ok: ES256";
const BAD_PROOF: &str = r#"401 DPoP error="invalid_dpop_proof""#;
const ALGS: &str = r#"algs="ES256 PS256 EdDSA Ed25519""#;

fn usual() -> Builder {
    World::at(first_step(GOOD)).verifier()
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
    let mut request = http_client()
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

#[tokio::test]
async fn wardkeys_own_bound_exchanged_and_pairwise_tokens_pass_and_end_with_the_first() {
    let (wardkey, key) = (Wardkey::start().await, Signer::es256());
    let grant = "urn:ietf:params:oauth:grant-type:token-exchange";
    wardkey.change("PATCH /clients/suite", json!({ "grant_types": [grant] })).await;
    wardkey.change("PATCH /clients/web", json!({ "subject_type": "pairwise" })).await;
    let (web, audience) = (wardkey.client("web"), "https://support.example.com");
    for by_admin in [false, true] {
        let first = web.sign_in(PAT, &[]).await.access_token;
        let fields = [
            ("grant_type", grant),
            ("subject_token_type", "urn:ietf:params:oauth:token-type:access_token"),
            ("subject_token", &first),
            ("resource", audience),
        ];
        let trade = wardkey.client("suite").request("/token", &fields);
        let token = key.prove(&wardkey, trade).reply().await.tokens().access_token;
        let verdict = async || {
            let (http, now) = (wardkey.http.clone(), wardkey.app.clock.now().as_millis() as u64);
            let verifier = Verifier::builder(ISSUER, audience)
                .follow(false)
                .clock(move || std::time::UNIX_EPOCH + std::time::Duration::from_millis(now))
                .fetch(move |url| {
                    let request = http.get(url.as_str());
                    async move { Ok(request.send().await?.text().await?) }
                });
            let call =
                key.call(&wardkey, "/", &token, json!({ "htu": format!("{audience}/tickets") }));
            let call = call.build().unwrap();
            let proof = call.headers()["dpop"].to_str().unwrap();
            let (verifier, dpop) =
                (verifier.build().unwrap(), Dpop { proof, method: "GET", url: "/tickets" });
            verifier.verify_dpop(&token, dpop).await.map_or_else(|error| error.reason(), |_| "ok")
        };
        assert_eq!(verdict().await, "ok");
        match by_admin {
            true => drop(wardkey.act_on(PAT, "logout").await),
            false => drop(web.post("/revoke", &[("token", &first)]).await),
        }
        assert_eq!(verdict().await, "revoked");
    }
}
