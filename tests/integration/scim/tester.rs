//! `scim2-tester` reads the schemas, and tries each operation on each attribute.

use std::process::Command;

use super::*;

#[tokio::test]
#[ignore = "needs a python3 with scim2-tester on the PATH; .ci/run installs it"]
async fn the_outside_tester_finds_no_fault_and_no_deviation() {
    let wardkey = Wardkey::start().await;
    let mut command = Command::new("python3");
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/conformance/scim.py"));
    command.arg(format!("http://{}/scim/v2/north", wardkey.socket_address()));
    command.env("SCIM_TOKEN", Feed::of(&wardkey).await.token);
    let status = tokio::task::spawn_blocking(move || command.status()).await.unwrap();
    assert!(status.expect("python3 is installed").success());
}
