//! Schemathesis calls every route with generated input, and holds the answers to the description.
//!
//! No worker runs here, so a generated webhook is never called.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::api_access::{body, table};
use crate::harness::stage::Stage;

const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";

#[tokio::test]
#[ignore = "needs Schemathesis on the PATH; .ci/run installs it"]
async fn no_generated_request_gets_a_server_error_or_an_undescribed_answer() {
    let mut stage = Stage::start().await;
    let mut description = stage.get("/api/v1/openapi.json").await.ok();
    let (mut dictionaries, mut operations) = (json!({}), Vec::new());
    // Without real ids and one sound body, most calls would end at a 404 or a 422.
    for (operation, _) in table() {
        let (scene, (method, path)) =
            (stage.set(&operation, false).await, operation.split_once(' ').unwrap());
        let (described, mut bindings) =
            (&mut description["paths"][path][method.to_lowercase()], json!({}));
        for parameter in described["parameters"].as_array_mut().into_iter().flatten() {
            let name = parameter["name"].as_str().unwrap().to_owned();
            let Some((_, id)) = path
                .split('/')
                .zip(scene.route.split('/'))
                .find(|(step, _)| *step == format!("{{{name}}}"))
            else {
                continue;
            };
            parameter["example"] = id.into();
            dictionaries[id] = json!({ "values": [id] });
            // Any other key could be the one that the calls are made with.
            bindings[format!("path.{name}")] = match path.starts_with("/api-keys") {
                true => id.into(),
                false => json!({ "dictionary": id, "probability": 0.7 }),
            };
        }
        if let Some(content) = described.pointer_mut("/requestBody/content/application~1json") {
            content["example"] = body(&operation, &scene);
        }
        described.as_object_mut().unwrap().retain(|_, field| *field != Value::Null);
        operations.push(json!({ "include-name": operation, "parameters": bindings }));
    }
    let folder = stage.storage.folder.path();
    let settings = json!({ "dictionaries": dictionaries, "operations": operations });
    fs::write(folder.join("schemathesis.toml"), toml::to_string(&settings).unwrap()).unwrap();
    fs::write(folder.join("openapi.json"), description.to_string()).unwrap();

    let mut command = Command::new("schemathesis");
    command.current_dir(folder).args(["run", "openapi.json", "--checks", CHECKS]);
    command.args(["--url", &format!("http://{}/api/v1", stage.socket_address())]);
    command.args(["--header", &format!("Authorization: Bearer {}", stage.api_key)]);
    command.args([
        "--phases",
        &std::env::var("SCHEMATHESIS_PHASES").unwrap_or("examples,fuzzing".into()),
    ]);
    command.args("--max-examples 10 --seed 1 --suppress-health-check all --continue-on-failure --warnings off".split(' '));
    let status = tokio::task::spawn_blocking(move || command.status()).await.unwrap();
    assert!(status.expect("schemathesis is installed").success());
    assert_eq!(stage.api("GET /health", Value::Null).await.status, 200, "the key held to the end");
}
