//! The Rust verifier, by the vectors that all four share. `revocation_feed` has it follow a Wardkey.

use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, SystemTime};

use axum::Router;
use axum::body::Body;
use axum::http::Request;
use axum::routing::get;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use tower::ServiceExt;
use wardkey_verifier::{Access, Builder, Dpop, InvalidToken, Reach, Verifier};

static VECTORS: LazyLock<Value> =
    LazyLock::new(|| include_str!("../../verifiers/vectors/vectors.json").parse().unwrap());
const GOOD: &str = "permissions and reaches";

pub fn text(place: &Value) -> Option<&'static str> {
    VECTORS["texts"][place.as_u64()? as usize].as_str()
}

fn scenarios() -> impl Iterator<Item = &'static Value> {
    ["scenarios", "dpop_scenarios"].into_iter().flat_map(|list| VECTORS[list].as_array().unwrap())
}

pub fn first_step(name: &str) -> &'static Value {
    &scenarios().find(|scenario| scenario["name"] == name).unwrap()["steps"][0]
}

pub async fn take(verifier: &Verifier, step: &Value) -> Result<Access, InvalidToken> {
    let token = text(&step["token"]).unwrap();
    let Some(dpop) = step.get("dpop") else { return verifier.verify(token).await };
    let [method, url] = ["method", "url"].map(|name| dpop[name].as_str().unwrap());
    verifier.verify_dpop(token, Dpop { proof: text(&dpop["proof"]).unwrap(), method, url }).await
}

fn token_of(name: &str) -> &'static str {
    text(&first_step(name)["token"]).unwrap()
}

/// The time and the documents of one step, and the requests that were made in it.
#[derive(Clone, Default)]
pub struct World(Arc<Mutex<(Value, Vec<String>)>>);

impl World {
    pub fn at(step: &Value) -> Self {
        Self(Arc::new(Mutex::new((step.clone(), Vec::new()))))
    }

    pub fn verifier(&self) -> Builder {
        self.verifier_for(&VECTORS["audience"])
    }

    fn verifier_for(&self, audience: &Value) -> Builder {
        let (issuer, audience) = (VECTORS["issuer"].as_str().unwrap(), audience.as_str().unwrap());
        let (for_clock, for_fetch) = (self.clone(), self.clone());
        let now = move || for_clock.0.lock().unwrap().0["now"].as_u64().unwrap();
        Verifier::builder(issuer, audience)
            .follow(false)
            .clock(move || SystemTime::UNIX_EPOCH + Duration::from_secs(now()))
            .fetch(move |url| {
                let (step, requests) = &mut *for_fetch.0.lock().unwrap();
                let path = url.as_str().trim_start_matches(issuer);
                requests.push(path.to_owned());
                let answer = text(&step["serve"][path]);
                async move {
                    tokio::task::yield_now().await;
                    Ok(answer.ok_or("down")?.to_owned())
                }
            })
    }
}

#[tokio::test]
async fn the_shared_vectors_pass() {
    for scenario in scenarios() {
        let (world, options) = (World::default(), &scenario["options"]);
        let seconds = |name: &str| Duration::from_secs(options[name].as_u64().unwrap());
        let audience = Some(&options["audience"]).filter(|own| own.is_string());
        let mut builder = world
            .verifier_for(audience.unwrap_or(&VECTORS["audience"]))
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
            let place = format!("{}, step {index}", scenario["name"]);
            *world.0.lock().unwrap() = (step.clone(), Vec::new());
            let outcome = take(&verifier, step).await;
            assert_eq!(
                outcome.as_ref().map_or_else(|error| error.reason(), |_| "ok"),
                step["expect"],
                "{place}"
            );
            if let Some(requests) = step.get("requests") {
                assert_eq!(json!(world.0.lock().unwrap().1), *requests, "{place}");
            }
            for (permission, reach) in step["can"].as_object().into_iter().flatten() {
                let held = outcome.as_ref().unwrap().can(permission);
                assert_eq!(held.map(Reach::name), reach.as_str(), "{permission}");
            }
        }
    }
}

#[tokio::test]
async fn the_guard_answers_as_rfc_6750_says() {
    let (up, down) = (first_step(GOOD), &json!({ "now": 0 }));
    let [good, expired] =
        [GOOD, "expired: at exp"].map(|name| format!("bearer {}", token_of(name)));
    let lacking = r#"403 Bearer error="insufficient_scope", error_description="this needs the permission a.mine:team""#;
    for (step, route, authorization, expected) in [
        (up, "/mine", &*good, "200 pat"),
        (up, "/any", &good, "200 pat"),
        (up, "/mine", "", "401 Bearer"),
        (up, "/mine", "Basic YTpi", "401 Bearer"),
        (
            up,
            "/mine",
            &expired,
            r#"401 Bearer error="invalid_token", error_description="the token has expired""#,
        ),
        (up, "/ours", &good, lacking),
        (down, "/mine", &good, "503 5"),
        (
            up,
            "/unguarded",
            &good,
            "500 this route takes an Access, but has no layer from Verifier::guard or require",
        ),
    ] {
        let verifier = World::at(step).verifier().build().unwrap();
        let handler = get(async |access: Access| access.claims().sub.clone());
        let app = Router::new()
            .route("/any", handler.clone().layer(verifier.guard()))
            .route("/mine", handler.clone().layer(verifier.require("a.mine")))
            .route("/ours", handler.clone().layer(verifier.require("a.mine:team")))
            .route("/unguarded", handler);
        let request = Request::get(route).header("authorization", authorization);
        let (head, body) =
            app.oneshot(request.body(Body::empty()).unwrap()).await.unwrap().into_parts();
        let body = body.collect().await.unwrap().to_bytes();
        let told = head.headers.get("www-authenticate").or(head.headers.get("retry-after"));
        let told = String::from_utf8_lossy(told.map_or(&body, |value| value.as_bytes()));
        assert_eq!(format!("{} {told}", head.status.as_u16()), expected);
    }
}

#[test]
#[should_panic = "is not resource.action"]
fn a_mistyped_reach_fails_at_once() {
    World::default().verifier().build().unwrap().require("a.mine:tema");
}

#[tokio::test]
async fn requests_that_arrive_together_share_one_update() {
    let world = World::at(first_step(GOOD));
    let (verifier, token) = (world.verifier().build().unwrap(), token_of(GOOD));
    let (first, second) = tokio::join!(verifier.verify(token), verifier.verify(token));
    assert!(first.is_ok() && second.is_ok());
    assert_eq!(world.0.lock().unwrap().1.len(), 3);

    // Also after an outage, when the list is too old for the second to go on with.
    let steps = |name| {
        VECTORS["scenarios"].as_array().unwrap().iter().find(|known| known["name"] == name).unwrap()
            ["steps"]
            .clone()
    };
    world.0.lock().unwrap().0 = steps("an outage, failing closed")[1].clone();
    verifier.verify(token).await.unwrap();
    world.0.lock().unwrap().0["now"] = steps("an outage, failing closed")[3]["now"].clone();
    world.0.lock().unwrap().0["serve"] =
        steps("an old copy brings no token back")[1]["serve"].clone();
    let (first, second) = tokio::join!(verifier.verify(token), verifier.verify(token));
    assert_eq!([first, second].map(|verdict| verdict.unwrap_err().reason()), ["revoked"; 2]);
}

#[test]
fn unsafe_settings_are_refused() {
    let usual = || World::default().verifier();
    for (builder, fault) in [
        (Verifier::builder("http://id.example.com", "urn:a"), "must be an https URL"),
        (Verifier::builder("http://localhost.example.com", "urn:a"), "must be an https URL"),
        (Verifier::builder("https://id.example.com", ""), "audience is required"),
        (usual().max_staleness(Duration::from_secs(2)), "at least 3 seconds"),
        (usual().leeway(Duration::from_secs(31)), "from 0 to 30"),
    ] {
        assert!(builder.build().err().unwrap().to_string().contains(fault), "{fault}");
    }
}
