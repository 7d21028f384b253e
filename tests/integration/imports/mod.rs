//! Importing users.

mod command_line;
mod files;
mod products;
mod rules;

use serde_json::{Value, json};

use crate::harness::*;

/// bcrypt's, of `rasmuslerdorf`, from PHP's manual.
const BCRYPT: &str = "$2y$10$.vGA1O9wmRjrwAVXD98HNOgsNpDczlqm3Jq7KnEd1rVAGv3Fykk1a";
const BCRYPT_PASSWORD: &str = "rasmuslerdorf";

/// Uploads the files to `north`, and returns the import's route.
async fn upload(wardkey: &Wardkey, token: &str, files: &[&[u8]]) -> String {
    let mut body = Vec::new();
    for (index, content) in files.iter().enumerate() {
        let head = format!(
            "--cut\r\nContent-Disposition: form-data; name=\"file\"; filename=\"file{index}\"\r\n\r\n"
        );
        body.extend([head.as_bytes(), content, b"\r\n"].concat());
    }
    body.extend(b"--cut--\r\n");
    let request =
        wardkey.http.post(wardkey.url("/api/v1/tenants/north/imports")).bearer_auth(token);
    let reply = request
        .header("content-type", "multipart/form-data; boundary=cut")
        .body(body)
        .reply()
        .await;
    assert_eq!(reply.status, 201, "{}", reply.body);
    format!("/tenants/north/imports/{}", reply.json()["id"].as_str().unwrap())
}

/// The report of a check, or of a run.
async fn report_as(
    wardkey: &Wardkey,
    token: &str,
    files: &[&[u8]],
    options: Value,
    runs: bool,
) -> Value {
    let route = upload(wardkey, token, files).await;
    let call = if runs { format!("POST {route}/run") } else { format!("PATCH {route}") };
    let reply = wardkey.api_request(token, &call, options).reply().await;
    assert!(reply.status < 300, "{}", reply.body);
    wardkey.run_due_jobs().await;
    let report = wardkey.read(&route).await["report"].take();
    wardkey.change(&format!("DELETE {route}"), Value::Null).await;
    report
}

async fn check(wardkey: &Wardkey, file: impl AsRef<[u8]>, options: Value) -> Value {
    report_as(wardkey, &wardkey.api_key, &[file.as_ref()], options, false).await
}

async fn run(wardkey: &Wardkey, files: &[&str], options: Value) -> Value {
    let files: Vec<&[u8]> = files.iter().map(|file| file.as_bytes()).collect();
    report_as(wardkey, &wardkey.api_key, &files, options, true).await
}

/// Whether it stored, and how many rows were created, joined, skipped and bad.
fn counts(report: &Value) -> Value {
    assert!(report["problem"].is_null(), "{report}");
    json!([
        report["stored"],
        report["created"],
        report["joined"],
        report["skipped"],
        report["failed"]
    ])
}

fn errors(report: &Value) -> Vec<String> {
    let faults = report["errors"].as_array().unwrap().iter();
    faults.map(|fault| format!("{} {}", fault["row"], fault["cause"].as_str().unwrap())).collect()
}

#[track_caller]
fn assert_noted(report: &Value, words: &str) {
    let mut notes = report["notes"].as_array().unwrap().iter();
    assert!(notes.any(|note| note["text"].as_str().unwrap().contains(words)), "{words}: {report}");
}

async fn try_password(wardkey: &Wardkey, login: &str, password: &str) -> (Browser, Reply) {
    let browser = wardkey.browser();
    let reply =
        browser.try_password(&wardkey.visit(&browser, "/login").await, login, password).await;
    (browser, reply)
}

async fn assert_signs_in(wardkey: &Wardkey, login: &str, password: &str) {
    assert_eq!(try_password(wardkey, login, password).await.1.page(), "200 /account", "{login}");
}
