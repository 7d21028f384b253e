//! What the audit log records, and how it is searched, exported and reverted.

use mail_parser::{MessageParser, MimeHeaders};
use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn every_sign_in_event_is_recorded_in_the_log_of_each_of_the_users_tenants() {
    let posted = Posted::start().await;
    posted.change("PATCH /policy", json!({ "lockout": [{ "failures": 1, "lock": "5m" }] })).await;
    let (sam, browser) = (
        posted.user_id(SAM).await,
        Browser::new(posted.http_client().user_agent("Probe/1"), ISSUER),
    );
    browser.try_password(&posted.visit(&browser, "/login").await, SAM, "wrong").await;
    posted.act_on(SAM, "unlock").await;
    browser
        .submit(
            &posted.visit(&browser, "/forgot-password").await,
            "main form button",
            &[("login", SAM)],
        )
        .await;
    let link = posted
        .mails()
        .await
        .into_iter()
        .find(|mail| mail.subject.contains("Reset"))
        .unwrap()
        .link();
    browser.set_password(&link, NEW_PASSWORD).await;
    let sign_in = async || {
        browser.try_password(&posted.visit(&browser, "/login").await, SAM, NEW_PASSWORD).await
    };
    browser.click(&sign_in().await, "#sign-out").await;
    sign_in().await;
    TotpApp::add(&posted, &browser).await;
    let factor = posted.list(&format!("/users/{sam}/factors"), "id").await.remove(0);
    posted.change(&format!("DELETE /users/{sam}/factors/{factor}"), Value::Null).await;
    posted
        .change(&format!("PUT /tenants/south/members/{sam}"), json!({ "roles": ["viewer"] }))
        .await;
    sign_in().await;
    posted.advance(Span::days(2));
    posted.run_due_jobs().await;

    let of_sam =
        async |tenant| posted.list(&format!("/audit?tenant={tenant}&target={SAM}"), "type").await;
    let (north, south) = (of_sam("north").await, of_sam("south").await);
    let types = "login_success login_failure logout password_reset_request password_changed 2fa_enabled 2fa_disabled \
        account_locked account_unlocked role_changed session_expired";
    for name in types.split(' ').map(str::to_owned) {
        assert!(
            south.contains(&name) && north.contains(&name) == (name != "role_changed"),
            "{name}"
        );
    }
    let failure = &posted.events("login_failure").await[0];
    assert_eq!(
        [&failure["address"], &failure["user_agent"], &failure["severity"]],
        ["127.0.0.1", "Probe/1", "warning"]
    );
    let change = &posted.events("role_changed").await[0]["details"];
    assert_eq!([&change["old"]["roles"][0], &change["new"]["roles"][0]], ["accountant", "viewer"]);
    let days = posted.read("/overview?tenant=south").await["sign_ins"].clone();
    assert_eq!([&days[11]["successes"], &days[11]["failures"], &days[13]["successes"]], [3, 1, 0]);
}

#[tokio::test]
async fn filters_combine_and_pages_hold_each_entry_once() {
    let wardkey = Wardkey::start().await;
    let mut times = Vec::new();
    for login in [PAT, SAM, PAT, SAM] {
        wardkey.advance(Span::minutes(5));
        times.push(wardkey.app.clock.now());
        wardkey.signed_in(login).await;
    }
    let (pat, sam) = (PAT, SAM);
    for (filter, expected) in [
        ("type=login_*".to_owned(), vec![sam, pat, sam, pat]),
        ("q=success&tenant=south".into(), vec![sam, sam]),
        (format!("actor={PAT}"), vec![pat, pat]),
        (format!("type=login_success,logout&from={}&to={}", times[1], times[3]), vec![pat, sam]),
        ("address=127.0.0.1&tenant=north&severity=info".into(), vec![sam, pat, sam, pat]),
        ("address=127.0.0.1&severity=warning".into(), vec![]),
    ] {
        let (mut found, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let page = wardkey.read(&format!("/audit?{filter}&limit=1&cursor={after}")).await;
            found.extend(
                page["items"].as_array().unwrap().iter().map(|item| item["actor"]["name"].clone()),
            );
            cursor = page["next"].as_str().map(str::to_owned);
        }
        assert_eq!(found, expected, "{filter}");
    }
    assert_eq!(wardkey.api("GET /audit?from=yesterday", Value::Null).await.problem(), "422 from");
}

#[tokio::test]
async fn an_export_holds_the_filtered_entries_and_no_formula() {
    let wardkey = Wardkey::start().await;
    let agent = r#"=HYPERLINK("x"), 1"#;
    Browser::new(wardkey.http_client().user_agent(agent), ISSUER)
        .sign_in(&wardkey.url("/login"), PAT)
        .await;
    let export = async |format| {
        wardkey
            .api(&format!("GET /audit/export?type=login_success&format={format}"), Value::Null)
            .await
    };
    let csv = export("csv").await;
    assert!(csv.header("content-disposition").starts_with("attachment"));
    let rows: Vec<_> =
        csv::Reader::from_reader(csv.body.as_bytes()).into_records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][6], &rows[0][11]), (1, PAT, &*format!("'{agent}")));
    assert_eq!(export("json").await.ok(), json!(wardkey.events("login_success").await));
    let pdf = export("pdf").await;
    assert!(pdf.header("content-type") == "application/pdf" && pdf.body.starts_with("%PDF-"));
    assert_eq!(wardkey.events("audit_exported").await.len(), 3);
}

#[tokio::test]
async fn a_schedule_mails_each_period_once_while_its_owner_may_read_the_log() {
    let posted = Posted::start().await;
    let owner = posted.person("owner", holding("south", "admin")).await;
    let schedule = json!({ "every": "day", "format": "json", "events": ["user_signed_out"], "recipients": ["auditor@example.com"] });
    assert_eq!(owner.status("POST /export-schedules", schedule).await, 201);
    for login in [PAT, SAM] {
        posted.act_on(login, "logout").await;
    }
    let next_day = async || {
        posted.advance(Span::minutes(24 * 60 + 1));
        posted
            .mails()
            .await
            .into_iter()
            .filter(|mail| mail.to == ["auditor@example.com"])
            .collect::<Vec<_>>()
    };
    for expected in [vec![SAM], vec![]] {
        let [mail] = &next_day().await[..] else { panic!("not one mail") };
        let message = MessageParser::new().parse(&mail.raw).unwrap();
        let file = message.attachment(0).unwrap();
        assert!(file.attachment_name().unwrap().ends_with(".json"));
        let entries: Vec<Value> = serde_json::from_slice(file.contents()).unwrap();
        assert_eq!(
            entries.iter().map(|entry| entry["target"]["name"].clone()).collect::<Vec<_>>(),
            expected
        );
    }
    posted.act_on("owner@example.com", "deactivate").await;
    assert!(next_day().await.is_empty());
    assert_eq!(posted.list("/export-schedules", "disabled").await, ["true"]);
}

#[tokio::test]
async fn a_module_adds_events_that_cannot_pass_for_anyone_elses() {
    let wardkey = Wardkey::start().await;
    let token = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    let report = async |module, event| {
        wardkey.api_request(&token, &format!("POST /modules/{module}/events"), event).reply().await
    };
    assert_eq!(report("billing", json!({ "type": "invoice_sent" })).await.status, 403);
    wardkey.change("PATCH /modules/billing", json!({ "audit_clients": ["export"] })).await;

    let event = json!({ "type": "login_success", "user": PAT, "target": { "type": "user", "id": "7" }, "details": { "total": 12 } });
    let entry = report("billing", event).await.json();
    assert_eq!(
        [
            &entry["type"],
            &entry["module"],
            &entry["tenant"],
            &entry["actor"]["name"],
            &entry["target"]["type"]
        ],
        ["billing.login_success", "billing", "north", PAT, "billing.user"]
    );
    assert_eq!(entry["details"], json!({ "total": 12, "reported_by": "export" }));
    for (module, event, problem) in [
        ("support", json!({ "type": "a" }), "401"),
        ("billing", json!({ "type": "a", "tenant": "south" }), "403"),
        ("billing", json!({ "type": "a", "user": NOOR }), "422 user"),
        ("billing", json!({ "type": "a.b" }), "422 type"),
        (
            "billing",
            json!({ "type": "a", "details": (0..17).fold(json!(1), |inner, _| json!({ "a": inner })) }),
            "422 details",
        ),
        ("billing", json!({ "type": "a", "details": { "a": "a".repeat(17_000) } }), "422 details"),
    ] {
        assert_eq!(report(module, event).await.problem(), problem);
    }
    assert_eq!(wardkey.list("/audit?type=billing.*", "type").await.len(), 1);
}

#[tokio::test]
async fn a_change_of_a_role_a_membership_or_a_setting_is_reverted_as_a_new_entry() {
    let wardkey = Wardkey::start().await;
    let member = format!("/tenants/north/members/{}", wardkey.user_id(PAT).await);
    wardkey.create("/roles", json!({ "id": "spare", "permissions": ["tickets.*"] })).await;
    for (method, route, body) in [
        ("PUT", member.as_str(), json!({ "roles": ["viewer"], "teams": ["a"] })),
        ("DELETE", &member, Value::Null),
        ("PATCH", "/roles/accountant", json!({ "permissions": ["*"], "max_holders": 9 })),
        ("DELETE", "/roles/spare", Value::Null),
        ("PATCH", "/tenants/south", json!({ "overrides": null, "name": "Renamed" })),
        ("PATCH", "/policy", json!({ "password_min_length": 20, "session_idle_timeout": "1h" })),
        ("PATCH", "/branding", json!({ "name": "Acme" })),
        ("PATCH", "/organisation", json!({ "time_zone": "Europe/Paris" })),
        ("PUT", "/mail-templates/invitation/fr", json!({ "subject": "Salut", "body": "{{link}}" })),
    ] {
        let before = wardkey.read(route).await;
        wardkey.change(&format!("{method} {route}"), body).await;
        let entry = wardkey.list("/audit?limit=1", "id").await.remove(0);
        wardkey.change(&format!("POST /audit/{entry}/revert"), Value::Null).await;
        assert_eq!(wardkey.read(route).await, before);
        assert_eq!(
            wardkey.read("/audit?limit=1").await["items"][0]["details"]["reverts"],
            entry,
            "{route}"
        );
        assert_eq!(
            wardkey.api(&format!("POST /audit/{entry}/revert"), Value::Null).await.status,
            409,
            "{route}"
        );
    }
}

#[tokio::test]
async fn a_revert_keeps_later_changes_and_obeys_the_rules_of_any_change() {
    let wardkey = Wardkey::start().await;
    let change = async |request: &str, body| {
        wardkey.change(request, body).await;
        format!("POST /audit/{}/revert", wardkey.list("/audit?limit=1", "id").await[0])
    };
    let level = change("PATCH /roles/accountant", json!({ "level": 6 })).await;
    let name = change("PATCH /roles/accountant", json!({ "name": "One" })).await;
    change("PATCH /roles/accountant", json!({ "name": "Two" })).await;
    wardkey.change(&level, Value::Null).await;
    let role = wardkey.read("/roles/accountant").await;
    assert_eq!([&role["level"], &role["name"]], [&json!(4), &json!("Two")]);
    assert!(wardkey.api(&name, Value::Null).await.body.contains("name has changed again"));

    let own = change(
        &format!("PUT /tenants/north/members/{}", wardkey.user_id(ADA).await),
        json!({ "roles": ["viewer"] }),
    )
    .await;
    let of_client = change("PATCH /clients/web", json!({ "client_name": "Other" })).await;
    let token = wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    for (request, status) in [(own, 403), (of_client, 409)] {
        assert_eq!(wardkey.api_request(&token, &request, Value::Null).reply().await.status, status);
    }
}

#[tokio::test]
async fn a_tenants_log_has_its_joiners_and_nothing_of_another_tenant_or_of_an_earlier_namesake() {
    let wardkey = Wardkey::start().await;
    wardkey.create("/tenants", json!({ "id": "west" })).await;
    let (_, earlier) = wardkey
        .create("/tenants/west/invitations", json!({ "email": "earlier@example.com", "roles": [] }))
        .await;
    let entry = wardkey
        .list(&format!("/audit?target={}", earlier["id"].as_str().unwrap()), "id")
        .await
        .remove(0);
    wardkey.change("DELETE /tenants/west", Value::Null).await;
    wardkey.create("/tenants", json!({ "id": "west" })).await;
    let admin = wardkey.person("admin", holding("west", "admin")).await;
    let both = json!([{ "tenant": "south", "roles": ["owner"] }, { "tenant": "west", "roles": ["owner"] }]);
    let neighbour = wardkey.person("neighbour", both).await;
    let kim = wardkey
        .member(
            "kim",
            json!([{ "tenant": "south", "roles": [] }, { "tenant": "west", "roles": [] }]),
        )
        .await;
    neighbour.api(&format!("PATCH /users/{kim}"), json!({ "name": "Kim" })).await.ok();

    assert_eq!(
        admin.list(&format!("/audit?target={kim}"), "type").await,
        ["user_updated", "member_added", "user_created"]
    );
    let of_kim = admin.api(&format!("GET /audit?target={kim}"), Value::Null).await.body;
    assert!(!of_kim.contains("south") && !of_kim.contains("neighbour"), "{of_kim}");
    assert!(!admin.api("GET /audit", Value::Null).await.body.contains("earlier"));
    assert_eq!(admin.status(&format!("GET /audit/{entry}"), Value::Null).await, 404);
}

#[tokio::test]
async fn sending_the_log_elsewhere_needs_the_right_to_read_it_and_one_to_manage() {
    let wardkey = Wardkey::start().await;
    for (permission, collection) in [
        ("iam.webhooks.manage", "webhooks"),
        ("iam.audit.view", "export-schedules"),
        ("iam.settings.manage", "notification-rules"),
    ] {
        let (_, key) = wardkey
            .create(
                "/api-keys",
                json!({ "name": "k", "tenant": "north", "permissions": [permission] }),
            )
            .await;
        let request = wardkey.api_request(
            key["secret"].as_str().unwrap(),
            &format!("POST /{collection}"),
            stage::sample(collection, "a"),
        );
        assert_eq!(request.reply().await.status, 403, "{collection}");
    }
}

#[tokio::test]
async fn pages_of_a_filtered_log_are_the_whole_log_filtered() {
    let wardkey = Wardkey::start().await;
    // Pat's entries are the tenant's own, and Sam's are shared with it.
    for login in [PAT, SAM, PAT, SAM] {
        let browser = wardkey.browser();
        browser.try_password(&wardkey.visit(&browser, "/login").await, login, "wrong").await;
        wardkey.signed_in(login).await;
    }
    for scope in ["", "&tenant=north"] {
        let whole = wardkey.read(&format!("/audit?limit=500{scope}")).await;
        for (filter, field, start) in [
            ("type=login_*", "type", "login_"),
            ("severity=warning", "severity", "warning"),
            ("severity=info", "severity", "info"),
            ("address=127.0.0.1", "address", "127.0.0.1"),
        ] {
            let fits =
                |entry: &&Value| entry[field].as_str().is_some_and(|text| text.starts_with(start));
            let expected: Vec<Value> =
                whole["items"].as_array().unwrap().iter().filter(fits).cloned().collect();
            let (mut seen, mut cursor) = (Vec::new(), Some(String::new()));
            while let Some(from) = cursor {
                let page =
                    wardkey.read(&format!("/audit?limit=3&{filter}{scope}&cursor={from}")).await;
                seen.extend(
                    page["items"].as_array().unwrap().iter().map(|entry| entry["id"].clone()),
                );
                cursor = page["next"].as_str().map(str::to_owned);
            }
            assert!(expected.len() > 3, "{filter}{scope}");
            assert_eq!(
                seen,
                Vec::from_iter(expected.iter().map(|entry| entry["id"].clone())),
                "{filter}{scope}"
            );
        }
    }
}
