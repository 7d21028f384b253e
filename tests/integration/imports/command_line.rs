//! `wardkey import` and `wardkey export --users`, beside a running server.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::*;

fn command(wardkey: &Wardkey, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wardkey"));
    command.args(arguments.split(' ')).current_dir(wardkey.storage.folder.path()).env_clear();
    command.env("WARDKEY_DATABASE_URL", &wardkey.storage.database_url);
    command
}

/// Whether it succeeded, its output and its errors.
fn call(wardkey: &Wardkey, arguments: &str) -> (bool, String, String) {
    let output = command(wardkey, arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn write(wardkey: &Wardkey, name: &str, text: &str) {
    fs::write(wardkey.storage.folder.path().join(name), text).unwrap();
}

#[tokio::test]
async fn a_dry_run_prints_the_users_and_a_bad_row_fails_the_command() {
    let wardkey = Wardkey::start().await;
    write(
        &wardkey,
        "staff.csv",
        &format!("Contact;dob;hash\nkim@example.com;03/04/1990;{BCRYPT}\n"),
    );
    let import = "import staff.csv --tenant north --role Accountant --map Contact=email";
    let (is_ok, output, errors) = call(&wardkey, import);
    assert!(
        !is_ok && output.contains("Row 2: birthdate") && errors.contains("set --date-order to"),
        "{output}{errors}"
    );

    let (is_ok, output, _) =
        call(&wardkey, &format!("{import} --date-order day-first --dry-run --json"));
    let printed: Value = serde_json::from_str(&output).unwrap();
    let kim = &printed["users"][0];
    assert_eq!(
        json!([is_ok, printed["created"], kim["birthdate"], kim["roles"], kim["has_password"]]),
        json!([true, 1, "1990-04-03", ["accountant"], true])
    );
    assert!(!output.contains(BCRYPT) && wardkey.list("/users?q=kim", "email").await.is_empty());
    assert!(
        call(&wardkey, "import staff.csv")
            .2
            .contains("--tenant must name a tenant, such as north, south")
    );
}

#[tokio::test]
async fn an_import_that_is_killed_leaves_whole_users_and_a_second_run_finishes_it() {
    let wardkey = Wardkey::start().await;
    let (before, rows) = (wardkey.rows("users").await, 5000);
    let lines: String = (0..rows)
        .map(|number| format!("u{number}@example.com,{BCRYPT},u{}@example.com\n", rows - 1))
        .collect();
    write(&wardkey, "many.csv", &format!("email,hash,manager\n{lines}"));
    let import = "import many.csv --tenant north --role accountant";
    let mut child = command(&wardkey, import).stdout(Stdio::null()).spawn().unwrap();
    while wardkey.rows("users").await <= before + 1 {
        assert!(child.try_wait().unwrap().is_none());
    }
    child.kill().unwrap();
    child.wait().unwrap();
    // It waits for the lock, and so for a commit that the killed process had sent.
    wardkey.change("PATCH /organisation", json!({ "legal_name": "Harbours" })).await;
    let stored = wardkey.rows("users").await - before;
    assert!(stored < rows && wardkey.rows("passwords").await == before + stored, "{stored}");
    assert_signs_in(&wardkey, "u0@example.com", BCRYPT_PASSWORD).await;

    let (is_ok, output, errors) = call(&wardkey, import);
    assert!(
        is_ok && output.contains(&format!("{} created, 0 joined, {stored} skipped", rows - stored)),
        "{output}{errors}"
    );
    let manager = wardkey.user_id("u4999@example.com").await;
    for email in ["u0@example.com", "u4998@example.com"] {
        assert_eq!(wardkey.user(email).await["memberships"][0]["manager"], manager);
    }
}

#[tokio::test]
async fn the_full_export_takes_passwords_and_apps_to_another_instance() {
    let (old, new) = (Wardkey::start().await, Wardkey::empty().await);
    let app = TotpApp::add(&old, &old.signed_in(PAT).await).await;
    let (is_ok, export, _) = call(&old, "export --users");
    assert!(
        is_ok && export.lines().count() == 4 && old.events("credentials_exported").await.len() == 1
    );

    new.apply(DIRECTORY.split("[[users]]").next().unwrap()).await;
    write(&new, "users.jsonl", &export);
    let (_, output, errors) = call(&new, "import users.jsonl --tenant north --from wardkey");
    assert!(output.contains("2 created, 0 joined, 2 skipped"), "{output}{errors}");
    assert!(
        call(&new, "import users.jsonl --tenant south --from wardkey")
            .1
            .contains("0 created, 1 joined")
    );
    for field in ["id", "username", "email_verified", "memberships"] {
        assert_eq!(old.user(SAM).await[field], new.user(SAM).await[field]);
    }
    let (browser, page) = try_password(&new, "P001", PASSWORD).await;
    assert_eq!(app.answer(&new, &browser, &page).await.page(), "200 /account");
}
