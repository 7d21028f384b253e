use serde_json::json;
use wardkey::input::Document;

use crate::harness::*;

#[tokio::test]
async fn applying_a_file_again_as_toml_or_json_changes_nothing() {
    let wardkey = Wardkey::start().await;
    let (tokens, events) =
        (wardkey.client("web").sign_in(PAT, &[]).await, wardkey.rows("audit_events").await);
    let as_json = Document::parse("", DIRECTORY).unwrap().value.to_string();
    for (text, prune) in [(DIRECTORY, false), (DIRECTORY, true), (&as_json, true)] {
        assert_eq!(wardkey.try_apply(text, prune).await, Ok(vec![]));
    }
    assert_eq!(wardkey.rows("audit_events").await, events);
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);
}

#[tokio::test]
async fn a_file_updates_but_a_password_is_read_only_for_a_new_user() {
    let wardkey = Wardkey::start().await;
    let file = r#"
        policy.access_token_ttl = "90s"
        users = [{ email = "PAT@example.com", name = "Pat Lee", password = { env = "NOT_SET" } }]
        [[clients]]
        id = "web"
        secret = { env = "A_SECRET" }
        redirect_uris = ["https://app.example.com/callback"]
    "#;
    assert_eq!(
        wardkey.apply(file).await,
        ["updated policy ", "updated client web", "updated user pat@example.com"]
    );
    let web = Client { secret: Some("from the environment".into()), ..wardkey.client("web") };
    let claims = web.sign_in(PAT, &[]).await.access();
    assert_eq!(
        (&claims["exp"], &claims["roles"]),
        (&json!(claims["iat"].as_i64().unwrap() + 90), &json!(["accountant"]))
    );
}

#[tokio::test]
async fn only_prune_deletes_and_never_users_or_the_presets_roles() {
    let wardkey = Wardkey::start().await;
    let file = r#"tenants = [{ id = "south", name = "South Harbour" }]"#;
    assert_eq!(wardkey.apply(file).await, [""; 0]);
    let pruned = wardkey.try_apply(file, true).await.unwrap();
    for step in [
        "deleted module billing",
        "deleted role accountant (memberships affected: 3)",
        "deleted tenant north (memberships affected: 2)",
        "updated tenant south",
        "deleted client web",
    ] {
        assert!(pruned.contains(&step.to_owned()), "{step}: {pruned:?}");
    }
    assert_eq!(
        [wardkey.rows("users").await, wardkey.rows("roles").await, wardkey.rows("clients").await],
        [4, 5, 0]
    );
}

#[tokio::test]
async fn an_empty_file_is_refused_and_prunes_nothing() {
    let wardkey = Wardkey::start().await;
    for text in ["", "# to do\n", "{}"] {
        let error = wardkey.try_apply(text, true).await.unwrap_err();
        assert!(error.ends_with("the file declares nothing"), "{error}");
    }
    assert_eq!(wardkey.rows("clients").await, 5);
}

#[tokio::test]
async fn a_faulty_file_is_refused_whole_with_the_line_and_the_cause() {
    let wardkey = Wardkey::empty().await;
    let sound = "preset = \"standard\"\n[[tenants]]\nid = \"west\"\n";
    for (rest, message) in [
        ("name = \"West", "line 4: not valid TOML"),
        ("nmae = \"West\"", "line 4: tenants[0].nmae: is not a known field"),
        ("name = 7", "line 4: tenants[0].name: must be text in quotes"),
        ("[[tenants]]\nid = \"west\"", "line 5: tenants[1].id: is the same as that of tenants[0]"),
        ("[[tenant]]\nid = \"east\"", "line 4: tenant: is not a known field"),
        ("[policy]\naccess_token_ttl = 600", "line 5: policy.access_token_ttl: must be a duration"),
        (
            "[policy]\naccess_token_ttl = \"2d\"",
            "line 5: policy.access_token_ttl: must be from 1s to 1d",
        ),
        ("[[roles]]\nid = \"r\"\nlevel = \"4\"", "line 6: roles[0].level: must be a whole number"),
        (
            "[[roles]]\nid = \"r\"\npermissions = \"*\"",
            "line 6: roles[0].permissions: must be a list",
        ),
        ("[[modules]]\nid = \"m\"", "line 4: modules[0].audience: is required"),
        (
            "[[roles]]\nid = \"r\"\npermissions = [\n\"*\",\n\"a.b\"]",
            "line 8: roles[0].permissions[1]: no module declares \"a.b\"",
        ),
        (
            "[[clients]]\nid = \"c\"\nsecret = { env = \"NOT_SET\" }",
            "line 6: clients[0].secret: the environment variable NOT_SET is not set",
        ),
        (
            "[[users]]\nemail = \"a@example.com\"\npassword = \"hunter2\"",
            "line 6: users[0].password: must be at least 12 characters",
        ),
        (
            "[[users]]\nemail = \"a@example.com\"\npassword_hash = \"hunter2\"",
            "line 6: users[0].password_hash: must be an Argon2, bcrypt, PBKDF2 or scrypt hash",
        ),
        (
            "[[users]]\nemail = \"a@example.com\"\n[[users]]\nemail = \"A@example.com\"",
            "line 7: users[1].email: is the same as that of users[0]",
        ),
        (
            "[[users]]\nemail = \"a@example.com\"\nmemberships = [{ tenant = \"west\", roles = [\"pilot\"] }]",
            "line 6: users[0].memberships[0].roles: the tenant \"west\" has no role \"pilot\"",
        ),
    ] {
        let error = wardkey.try_apply(&format!("{sound}{rest}"), false).await.unwrap_err();
        assert!(
            error.starts_with(&format!("directory.toml, {message}")) && !error.contains("hunter2"),
            "{error}"
        );
    }
    for (text, message) in [
        ("preset = \"fancy\"", "line 1: preset: there is no preset \"fancy\""),
        ("{\n\"tenants\": [\n{ \"id\": \"a b\" }]}", "line 3: tenants[0].id: must be"),
        ("{\"tenants\": [],\n\"tenants\": []}", "line 2: tenants: is given twice"),
        ("{\n\"tenants\": [,]}", "line 2: not valid JSON"),
    ] {
        let error = wardkey.try_apply(text, false).await.unwrap_err();
        assert!(error.starts_with(&format!("directory.toml, {message}")), "{error}");
    }
    assert_eq!(
        [wardkey.rows("tenants").await, wardkey.rows("roles").await, wardkey.rows("users").await],
        [0; 3]
    );
    assert_eq!(wardkey.events("tenant_created").await.len(), 0);
}

#[tokio::test]
async fn leaving_a_field_out_makes_no_client_public_enables_none_and_lifts_no_override() {
    let wardkey = Wardkey::start().await;
    let client =
        |more| format!(r#"clients = [{{ id = "web", redirect_uris = ["{CALLBACK}"]{more} }}]"#);
    let error = wardkey.try_apply(&client(""), false).await.unwrap_err();
    assert!(error.contains("line 1: clients[0].secret: is missing"), "{error}");

    wardkey.change("PATCH /clients/web", json!({ "disabled": true })).await;
    wardkey.apply(&client(r#", token_endpoint_auth_method = "none""#)).await;
    assert_eq!(wardkey.read("/clients/web").await["disabled"], true);
    wardkey.apply(r#"tenants = [{ id = "south" }]"#).await;
    assert_eq!(
        wardkey.read("/tenants/south").await["overrides"]["accountant"]["revoke"],
        json!(["invoices.send"])
    );
}

#[tokio::test]
async fn an_entry_for_a_presets_role_takes_what_it_leaves_out_from_the_preset() {
    let wardkey = Wardkey::start().await;
    wardkey.apply(r#"roles = [{ id = "viewer", permissions = ["invoices.view"] }]"#).await;
    let role = wardkey.read("/roles/viewer").await;
    assert_eq!(
        [&role["name"], &role["level"], &role["permissions"]],
        [&json!("Viewer"), &json!(8), &json!(["invoices.view"])]
    );
}
