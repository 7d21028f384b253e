//! The real binary, started in an empty folder.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::harness::*;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/directory.toml");

fn command(storage: &Storage, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wardkey"));
    command.args(arguments).current_dir(storage.folder.path()).env_clear();
    command.envs([
        ("CRM_SECRET", "crm secret"),
        ("EXPORT_SECRET", "export secret"),
        ("PAT_PASSWORD", PASSWORD),
    ]);
    if storage.is_postgres() {
        command.env("WARDKEY_DATABASE_URL", &storage.database_url);
    }
    command
}

/// Standard output if the command succeeds, and else standard error.
fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

struct Process {
    child: Child,
    issuer: String,
    lines: std::io::Lines<BufReader<std::process::ChildStdout>>,
}

impl Process {
    fn serve(storage: &Storage) -> Self {
        let log = fs::File::create(storage.folder.path().join("log")).unwrap();
        let mut serve = command(storage, &["--listen", "127.0.0.1:0", "--log-level", "trace"]);
        let mut child = serve.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let issuer = lines
            .next()
            .unwrap()
            .unwrap()
            .strip_prefix("Wardkey is running at ")
            .unwrap()
            .to_owned();
        Self { child, issuer, lines }
    }

    fn setup_link(&mut self) -> Option<String> {
        self.lines
            .by_ref()
            .map(Result::unwrap)
            .find(|line| line.contains("/setup?"))
            .map(|line| line.trim().to_owned())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[tokio::test]
async fn health_succeeds_only_while_the_server_runs() {
    let storage = Storage::new().await;
    let server = Process::serve(&storage);
    let listen = server.issuer.replace("http://localhost", "0.0.0.0");
    let health = || run(&mut command(&storage, &["health", "--listen", &listen]));
    assert_eq!(health().unwrap(), "ready\n");

    drop(server);
    let refusal = health().unwrap_err();
    assert!(refusal.contains("http://127.0.0.1:") && refusal.contains("/readyz"), "{refusal}");
}

#[tokio::test]
async fn a_newcomer_gets_from_an_empty_folder_to_a_token() {
    let storage = Storage::new().await;
    let mut server = Process::serve(&storage);
    let (link, issuer) = (server.setup_link().unwrap(), server.issuer.clone());
    let (browser, http) = (Browser::new(http_client(), &issuer), http_client().build().unwrap());
    let account = browser
        .submit(
            &browser.open(&link).await,
            "#create-admin",
            &[("email", ADA), ("password", PASSWORD)],
        )
        .await;
    assert_eq!(account.page(), "200 /account");

    let applied = run(&mut command(&storage, &["apply", EXAMPLE])).unwrap();
    assert!(
        applied.contains("created client crm-web\n")
            && applied.ends_with("7 created, 0 updated, 0 deleted, 1 unchanged\n"),
        "{applied}"
    );
    let callback = "http://localhost:3000/callback";
    let code = browser.sign_in(&format!("{issuer}/authorize?client_id=crm-web&response_type=code&scope=openid&prompt=login&tenant=north&redirect_uri={callback}"), "P001").await.code();
    let redemption =
        [("grant_type", "authorization_code"), ("code", &code), ("redirect_uri", callback)];
    let tokens = http
        .post(format!("{issuer}/token"))
        .basic_auth("crm-web", Some("crm secret"))
        .form(&redemption)
        .reply()
        .await
        .tokens();
    assert_eq!(tokens.access()["permissions"][1], "invoices.view");

    let key = run(&mut command(&storage, &["api-key", "create", "deploy"])).unwrap();
    let users = http
        .get(format!("{issuer}/api/v1/users"))
        .bearer_auth(key.strip_suffix('\n').unwrap())
        .reply()
        .await;
    assert_eq!(users.ok()["items"][0]["email"], ADA);
    let reset_link =
        run(&mut command(&storage, &["reset-link", "Ada@Example.com", "--issuer", &issuer]))
            .unwrap();
    assert!(browser.open(reset_link.trim()).await.has("#password-form"));

    for (arguments, keys, status) in
        [(&["keys", "rotate"][..], 12, 200), (&["keys", "rotate", "--revoke-old"], 8, 401)]
    {
        run(&mut command(&storage, arguments)).unwrap();
        assert_eq!(
            http.get(format!("{issuer}/jwks")).reply().await.ok()["keys"].as_array().unwrap().len(),
            keys
        );
        assert_eq!(
            http.get(format!("{issuer}/userinfo"))
                .bearer_auth(&tokens.access_token)
                .reply()
                .await
                .status,
            status
        );
    }

    let log = fs::read_to_string(storage.folder.path().join("log")).unwrap();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let line = lines
        .iter()
        .find(|line| line["span"]["request_id"] == users.header("x-request-id"))
        .unwrap();
    assert_eq!(
        (line["path"].as_str(), line["status"].as_u64()),
        (Some("/api/v1/users"), Some(200))
    );
    let token_of = |link: &str| link.trim().split_once('=').unwrap().1.to_owned();
    for secret in [
        PASSWORD,
        "crm secret",
        &code,
        &tokens.access_token,
        &tokens.refresh_token,
        key.trim(),
        &token_of(&link),
        &token_of(&reset_link),
    ] {
        assert!(!log.contains(secret), "{secret}");
    }

    // Killed without warning, it has lost nothing, and set-up stays closed.
    drop(server);
    let mut server = Process::serve(&storage);
    assert_eq!(
        http.get(format!("{}/api/v1/clients/crm-web", server.issuer))
            .bearer_auth(key.trim())
            .reply()
            .await
            .status,
        200
    );
    server.child.kill().unwrap();
    assert_eq!(server.setup_link(), None);
}

#[cfg(unix)]
#[tokio::test]
async fn sigterm_stops_the_server_cleanly() {
    let storage = Storage::new().await;
    let mut server = Process::serve(&storage);
    run(Command::new("sh").args(["-c", &format!("kill -TERM {}", server.child.id())])).unwrap();
    assert!(server.child.wait().unwrap().success());
}

#[tokio::test]
async fn a_flag_wins_over_a_variable_and_a_variable_over_the_file() {
    let storage = Storage::new().await;
    let folder = storage.folder.path();
    run(&mut command(&storage, &["apply", EXAMPLE])).unwrap();
    fs::write(
        folder.join("wardkey.toml"),
        "\u{feff}issuer = \"https://file.example\"\r\nrate_limits = false\r\n",
    )
    .unwrap();
    fs::write(folder.join("issuer"), "https://secret.example\n").unwrap();
    let link = || command(&storage, &["reset-link", PAT]);
    for (output, issuer) in [
        (run(&mut link()), "file"),
        (run(link().env("WARDKEY_ISSUER_FILE", "issuer")), "secret"),
        (run(link().env("WARDKEY_ISSUER", "https://variable.example")), "variable"),
        (
            run(link()
                .env("WARDKEY_ISSUER", "https://variable.example")
                .args(["--issuer", "https://flag.example"])),
            "flag",
        ),
    ] {
        assert!(
            output
                .as_ref()
                .unwrap()
                .starts_with(&format!("https://{issuer}.example/reset-password?token=")),
            "{output:?}"
        );
    }
}

#[tokio::test]
async fn a_mistake_ends_the_command_with_its_cause() {
    let storage = Storage::new().await;
    let folder = storage.folder.path();
    fs::write(folder.join("typo.toml"), "\nlisen = \"0.0.0.0:80\"").unwrap();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let with = |name, value: &str| run(command(&storage, &["reset-link", PAT]).env(name, value));
    for (output, cause) in [
        (with("WARDKEY_ISUER", "x"), "WARDKEY_ISUER is not a setting"),
        (with("WARDKEY_CONFIG", "typo.toml"), "typo.toml, line 2: lisen: is not a setting"),
        (with("WARDKEY_ISSUER", "http://id.example.com"), "WARDKEY_ISSUER: must use https"),
        (with("WARDKEY_LISTEN", "8080"), "WARDKEY_LISTEN: must be an address and a port"),
        (with("WARDKEY_TLS_CERT", "cert.pem"), "must be set together"),
        (
            with("WARDKEY_DATABASE_URL", "mysql://localhost"),
            "must start with sqlite: or postgres://",
        ),
        (
            with("WARDKEY_RATE_LIMITS", "on"),
            "no user has the email address or username \"pat@example.com\"",
        ),
        (with("WARDKEY_KEYS_DIR", "elsewhere"), "the master key is missing"),
        (run(&mut command(&storage, &["apply", "missing.toml"])), "cannot read missing.toml"),
        (
            run(&mut command(&storage, &["apply", "typo.toml"])),
            "typo.toml, line 2: lisen: is not a known field",
        ),
        (
            run(&mut command(
                &storage,
                &["serve", "--listen", &taken.local_addr().unwrap().to_string()],
            )),
            "cannot listen on",
        ),
    ] {
        assert!(output.as_ref().is_err_and(|error| error.contains(cause)), "{cause}: {output:?}");
    }
}

#[tokio::test]
async fn a_command_says_when_it_has_made_a_new_instance_and_a_missing_file_makes_none() {
    let storage = Storage::new().await;
    run(&mut command(&storage, &["apply", "missing.toml"])).unwrap_err();
    assert_eq!(fs::read_dir(storage.folder.path()).unwrap().count(), 0);
    for is_new in [true, false] {
        let output = command(&storage, &["keys", "rotate"]).output().unwrap();
        assert_eq!(
            String::from_utf8_lossy(&output.stderr).contains("created a new, empty instance"),
            is_new
        );
    }
}

#[tokio::test]
async fn a_sole_admin_who_lost_their_second_factor_gets_back_in() {
    let wardkey = Wardkey::start().await;
    TotpApp::add(&wardkey, &wardkey.signed_in(ADA).await).await;
    let reset = async |options: &[&str], password| {
        let mut command = command(&wardkey.storage, &["reset-link", ADA, "--issuer", ISSUER]);
        command.args(options).env("WARDKEY_DATABASE_URL", &wardkey.storage.database_url);
        let browser = wardkey.browser();
        let page = browser.open(run(&mut command).unwrap().trim()).await;
        browser.submit(&page, "#set-password", &[("password", password)]).await;
        let form = wardkey.visit(&browser, "/login").await;
        browser.submit(&form, "#sign-in", &[("login", ADA), ("password", password)]).await.page()
    };
    assert_eq!(reset(&[], NEW_PASSWORD).await, "200 /login/factor");
    assert_eq!(reset(&["--remove-factors"], "silver harbour kettle").await, "200 /account");
    assert_eq!(wardkey.events("2fa_disabled").await.len(), 1);
}

#[tokio::test]
async fn the_server_warns_of_a_directory_that_is_probably_not_meant() {
    let storage = Storage::new().await;
    let log_with = |declared: &str| {
        fs::write(storage.folder.path().join("directory.toml"), declared).unwrap();
        run(&mut command(&storage, &["apply", "directory.toml"])).unwrap();
        drop(Process::serve(&storage));
        fs::read_to_string(storage.folder.path().join("log")).unwrap()
    };
    let warnings = ["terms_url", "limit the upstream", "nobody can sign in", "CAPTCHA_PROVIDER"];
    let google = "tenants = [{ id = 'north' }]\n[[upstreams]]\nid = 'google'\nkind = 'google'\n\
        client_id = 'a'\nclient_secret = 'b'\nprovision = { tenant = 'north', roles = [] }";
    let log = log_with(&format!("{google}\ndomains = ['example.com']"));
    assert_eq!(warnings.map(|warning| log.contains(warning)), [false; 4]);
    let log = log_with(google);
    assert_eq!(warnings.map(|warning| log.contains(warning)), [false, true, false, false]);
    let log = log_with(
        "policy = { terms_required = true, sign_in_methods = ['magic_link'], captcha = 'always' }",
    );
    assert_eq!(warnings.map(|warning| log.contains(warning)), [true, false, true, true]);
}

#[tokio::test]
async fn a_plan_changes_nothing_and_an_export_applies_as_it_is() {
    let storage = Storage::new().await;
    let wardkey = |arguments: &[&str]| run(&mut command(&storage, arguments));
    let plan = wardkey(&["plan", EXAMPLE]).unwrap();
    assert!(
        plan.contains("In north: pat@example.com") && plan.contains("gain invoices."),
        "{plan}"
    );
    let applied = wardkey(&["apply", EXAMPLE]).unwrap();
    assert!(plan.starts_with(applied.trim()), "{applied}");
    fs::write(storage.folder.path().join("all.toml"), wardkey(&["export"]).unwrap()).unwrap();
    assert!(
        wardkey(&["plan", "all.toml", "--prune"])
            .unwrap()
            .starts_with("0 created, 0 updated, 0 deleted")
    );
}

#[tokio::test]
async fn audit_verify_fails_on_a_log_that_was_tampered_with() {
    let storage = Storage::new().await;
    let wardkey = |arguments: &[&str]| run(&mut command(&storage, arguments));
    wardkey(&["api-key", "create", "one"]).unwrap();
    fs::write(storage.folder.path().join("kept"), wardkey(&["audit", "checkpoint"]).unwrap())
        .unwrap();
    assert!(wardkey(&["audit", "verify", "--checkpoint", "kept"]).unwrap().contains("is intact"));
    storage
        .execute(
            "DELETE FROM audit_events; UPDATE audit_chain SET head = NULL, sealed_key = NULL"
                .into(),
        )
        .await;
    let refusal = wardkey(&["audit", "verify", "--checkpoint", "kept"]).unwrap_err();
    assert!(
        refusal.contains("does not verify") && refusal.contains("a kept checkpoint"),
        "{refusal}"
    );
}
