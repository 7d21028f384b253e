//! Lists as files, now and on a schedule.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use mail_parser::{MessageParser, MimeHeaders};
use serde_json::{Value, json};
use wardkey::audit::{Actor, Caller};
use wardkey::clock::Span;
use wardkey::directory;
use wardkey::exports::Consignment;
use wardkey::subscriptions;
use wardkey::subscriptions::lists::List;
use wardkey::subscriptions::schedules::ExportSchedule;

use crate::harness::*;

const AUDITOR: &str = "auditor@example.com";

type Row = BTreeMap<String, String>;

fn rows_of(csv: &[u8]) -> Vec<Row> {
    csv::Reader::from_reader(csv).deserialize().map(Result::unwrap).collect()
}

fn column(rows: &[Row], name: &str) -> Vec<String> {
    rows.iter().map(|row| row[name].clone()).collect()
}

async fn export_as(wardkey: &Wardkey, token: &str, route: &str) -> Reply {
    wardkey.api_request(token, &format!("GET /exports/{route}"), Value::Null).reply().await
}

async fn rows_as(wardkey: &Wardkey, token: &str, route: &str) -> Vec<Row> {
    let reply = export_as(wardkey, token, route).await;
    assert_eq!(reply.status, 200, "{route}: {reply:?}");
    rows_of(reply.body.as_bytes())
}

async fn rows(wardkey: &Wardkey, route: &str) -> Vec<Row> {
    rows_as(wardkey, &wardkey.api_key, route).await
}

/// Members of `north`, written past the operations, which would take minutes.
pub async fn fill(wardkey: &Wardkey, count: usize, name: &str) {
    let sql = format!(
        r#"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})
           INSERT INTO users (id, profile, email_key, search_text, status, instance_admin, created_at, updated_at, name_key)
           SELECT 'many-' || i, '{{"email":"many' || i || '@example.com","name":"' || {name} || '"}}',
               'many' || i || '@example.com', 'many' || i, 'active', FALSE, 1, 1, 'many' FROM n;
           INSERT INTO memberships (user_id, tenant_id, placement)
           SELECT id, 'north', '{{}}' FROM users WHERE id LIKE 'many-%';"#
    );
    wardkey.storage.execute(sql).await;
}

/// Lets the days pass, and returns the name and content of each file that the auditor is mailed.
async fn mailed_after(posted: &Posted, days: i64) -> Vec<(String, Vec<u8>)> {
    posted.advance(Span::minutes(days * 24 * 60 + 1));
    let app = &posted.app;
    let (conn, catalog) = (&mut app.db.reader(), app.snapshot().await.unwrap().catalog);
    for schedule in subscriptions::all::<ExportSchedule>(conn, None).await.unwrap() {
        let progress = schedule.state(&app.master_key).unwrap();
        if let Some(due) = Consignment::prepare(conn, &catalog, schedule, progress).await.unwrap() {
            let mut change = app.begin(&Caller::local(Actor::System)).await.unwrap();
            due.send(&mut change, &catalog).await.unwrap();
            directory::commit(change).await.unwrap();
        }
    }
    let mails = posted.mails().await.into_iter().filter(|mail| mail.to == [AUDITOR]);
    let files = mails.map(|mail| {
        let message = MessageParser::new().parse(&mail.raw).unwrap();
        let file = message.attachment(0).unwrap();
        (file.attachment_name().unwrap().to_owned(), file.contents().to_vec())
    });
    files.collect()
}

#[tokio::test]
async fn users_come_with_the_columns_of_an_import_and_the_filters_of_their_list() {
    let wardkey = Wardkey::start().await;
    let held = json!({ "tenant": "north", "roles": ["viewer", "member"], "teams": ["quay", "dock"], "manager": PAT });
    wardkey.member("kim", json!([held])).await;
    let reply = export_as(&wardkey, &wardkey.api_key, "users?tenant=north&sort=-email").await;
    assert!(reply.header("content-disposition").starts_with(r#"attachment; filename="users-2"#));
    assert_eq!(
        reply.body.trim_start_matches('\u{feff}').lines().next().unwrap().replace('"', ""),
        "id,email,email_verified,username,name,given_name,family_name,phone_number,locale,status,\
         roles,teams,region,department,manager,ends_at,created_at"
    );
    let north = rows_of(reply.body.as_bytes());
    assert_eq!(column(&north, "email"), [SAM, PAT, "kim@example.com"]);
    assert_eq!(column(&north, "roles"), ["accountant", "accountant", "member, viewer"]);
    assert_eq!(
        [&north[2]["teams"], &north[2]["manager"], &north[2]["email_verified"]],
        ["dock, quay", PAT, "true"]
    );

    // Sam has roles in two tenants, and neither is meant.
    assert_eq!(column(&rows(&wardkey, "users?role=accountant").await, "roles"), ["accountant", ""]);
    assert_eq!(column(&rows(&wardkey, "members?q=SAM").await, "tenant"), ["north", "south"]);
    let json =
        export_as(&wardkey, &wardkey.api_key, "users?team=quay&format=json&limit=9").await.ok();
    assert_eq!(
        (&json[0]["roles"], &json[0]["email_verified"]),
        (&json!(["member", "viewer"]), &json!(true))
    );
    assert_eq!(
        export_as(&wardkey, &wardkey.api_key, "users?q=nobody&format=json").await.ok(),
        json!([])
    );

    let events = wardkey.events("list_exported").await;
    assert_eq!((events.len(), &events[4]["tenant"]), (5, &json!("north")));
    assert_eq!(
        events[1]["details"],
        json!({ "list": "users", "filter": { "team": "quay" }, "format": "json", "rows": 1 })
    );
}

#[tokio::test]
async fn no_cell_becomes_a_formula() {
    let wardkey = Wardkey::start().await;
    let name = r#"=HYPERLINK("x");@SUM(1)"#;
    wardkey
        .edit_user(PAT, json!({ "name": name, "username": "007", "phone_number": "+33612345678" }))
        .await;
    let csv = &rows(&wardkey, "users?q=pat@").await[0];
    assert_eq!(
        [&csv["name"], &csv["phone_number"]],
        [r#"'=HYPERLINK("x");'@SUM(1)"#, "'+33612345678"]
    );

    let workbook = async |route: &str| {
        let request = wardkey.api_request(&wardkey.api_key, route, Value::Null);
        let content = request.send().await.unwrap().bytes().await.unwrap();
        let mut book = Xlsx::new(Cursor::new(content)).unwrap();
        assert!(book.worksheet_formula("Sheet1").unwrap().used_cells().next().is_none());
        book.worksheet_range("Sheet1").unwrap()
    };
    let sheet = workbook("GET /exports/users?q=pat@&format=xlsx").await;
    let text = |text: &str| Data::String(text.to_owned());
    assert_eq!(
        sheet.rows().nth(1).unwrap()[1..5],
        [text(PAT), Data::Bool(true), text("007"), text(name)]
    );
    let log = workbook("GET /audit/export?type=user_updated&format=xlsx").await;
    assert_eq!((log.height(), &log[(1, 9)]), (2, &text(PAT)));
}

#[tokio::test]
async fn every_list_is_exported_in_every_format_and_holds_no_secret() {
    let posted = Posted::start().await;
    let mut made = BTreeMap::new();
    for collection in
        ["webhooks", "upstreams", "api-keys", "registration-tokens", "notification-rules"]
    {
        made.insert(
            collection,
            posted.create(&format!("/{collection}"), stage::sample(collection, "a")).await.1,
        );
    }
    let webhook = made["webhooks"]["id"].as_str().unwrap();
    posted.change("POST /tenants/north/invitations", stage::sample("invitations", "a")).await;
    posted.member("p.at", holding("north", "member")).await;
    posted.run_due_jobs().await;
    posted.advance(Span::days(91));
    posted.change("POST /registration-tokens", json!({ "name": "b" })).await;
    posted.change("POST /tenants/north/invitations", stage::sample("invitations", "b")).await;
    posted.advance(Span::days(8));
    let (route, review) = posted.create("/tenants/north/access-reviews", json!({})).await;
    let confirming = format!("PUT {route}/members/{}", posted.user_id(SAM).await);
    posted.change(&confirming, json!({ "outcome": "confirmed" })).await;

    let review = review["id"].as_str().unwrap();
    let filters =
        format!("tenant=north&review={review}&permission=invoices.view&webhook={webhook}");
    let names = posted.list("/exports", "name").await;
    assert_eq!(names.len(), List::ALL.len());
    for name in &names {
        for (format, start) in [("csv", "\""), ("xlsx", "PK"), ("json", "["), ("pdf", "%PDF-")] {
            let route = format!("{name}?format={format}&{filters}");
            let Reply { status, body, .. } = export_as(&posted, &posted.api_key, &route).await;
            assert!(
                status == 200 && body.trim_start_matches('\u{feff}').starts_with(start),
                "{route}: {body:.200}"
            );
            let secrets = made.values().filter_map(|item| item["secret"].as_str());
            assert!(
                !secrets.chain(["web-secret", "argon2"]).any(|secret| body.contains(secret)),
                "{route}"
            );
        }
    }
    for (list, field, expected) in [
        ("invitations?q=to-b&", "roles", &["accountant"][..]),
        ("access-reviews?", "pending", &["2"]),
        ("access-review-members?outcome=confirmed&", "email", &[SAM]),
        (
            "roles?q=account&",
            "permissions",
            &["invoices.view, invoices.send:own, tickets.view:team"],
        ),
        ("permission-holders?", "kind", &["client", "user", "user"]),
        ("tenants?", "name", &["North Harbour"]),
        ("clients?q=crm&", "redirect_uris", &[CALLBACK]),
        ("modules?q=bill&", "audience", &["https://billing.example.com"]),
        ("upstreams?", "kind", &["google"]),
        ("api-keys?", "permissions", &["iam.members.view"]),
        ("webhooks?", "events", &["logout"]),
        ("notification-rules?", "channels", &["console"]),
        ("audit?type=access_confirmed&", "target_name", &[SAM]),
        ("duplicates?", "email", &[PAT, "p.at@example.com"]),
        ("duplicates?", "group", &["1", "1"]),
        ("accounts-without-tenant?", "email", &[NOOR]),
        ("unused-accounts?q=sam&", "tenants", &["north"]),
        ("incomplete-accounts?lacks=credential&", "lacks", &["name, credential"]),
        ("old-invitations?q=to-b&", "status", &["expired"]),
    ] {
        assert_eq!(
            column(&rows(&posted, &format!("{list}{filters}")).await, field),
            expected,
            "{list}"
        );
    }
}

#[tokio::test]
async fn an_admin_exports_only_what_they_may_see() {
    let wardkey = Wardkey::start_with(&[("rate_limits", "off")]).await;
    wardkey
        .apply("[[roles]]\nid = 'regional'\nlevel = 3\npermissions = ['iam.members.view:region']")
        .await;
    let east = |role: &str| json!([{ "tenant": "north", "roles": [role], "region": "east", "manager": PAT }]);
    wardkey.member("kim", east("member")).await;
    let regional = wardkey.person("regional", east("regional")).await;
    let seen = rows_as(&wardkey, &regional.token, "users").await;
    assert_eq!(column(&seen, "email"), ["kim@example.com", "regional@example.com"]);
    // Pat is outside the region, so the address stays hidden.
    assert_eq!(seen[0]["manager"], wardkey.user_id(PAT).await);

    let open = regional.list("/exports", "name").await;
    assert_eq!(open, ["users", "members", "permission-holders"]);
    for name in List::ALL.iter().map(|list| list.name()).filter(|name| !open.contains(name)) {
        assert_eq!(export_as(&wardkey, &regional.token, &name).await.status, 403, "{name}");
    }

    let south = wardkey.person("south", holding("south", "admin")).await;
    assert_eq!(
        column(&rows_as(&wardkey, &south.token, "members?q=sam").await, "tenant"),
        ["south"]
    );
    for list in List::ALL {
        let own = export_as(&wardkey, &south.token, &list.name()).await;
        assert!(!own.body.contains("north") && !own.body.contains(PAT), "{list:?}: {own:?}");
        let other =
            export_as(&wardkey, &south.token, &format!("{}?tenant=north", list.name())).await;
        assert_eq!(other.status, 403, "{list:?}");
    }
}

#[tokio::test]
async fn a_mistake_is_named_and_nothing_is_recorded() {
    let wardkey = Wardkey::start().await;
    for (route, problem) in [
        ("passwords", "404"),
        ("users?format=doc", "422 format"),
        ("users?status=asleep", "422 status"),
        ("users?tenant=west", "404"),
        ("invitations", "422 tenant"),
        ("access-review-members?tenant=north", "422 review"),
        ("unused-accounts?days=0", "422 days"),
    ] {
        assert_eq!(
            export_as(&wardkey, &wardkey.api_key, route).await.problem(),
            problem,
            "{route}"
        );
    }
    assert!(wardkey.events("list_exported").await.is_empty());
    for (fields, problem) in [
        (json!({ "list": "passwords" }), "422 list"),
        (json!({ "list": "users", "filter": { "staus": "active" } }), "422 filter.staus"),
        (json!({ "list": "users", "filter": { "status": "asleep" } }), "422 filter.status"),
        (json!({ "list": "users", "filter": { "tenant": "south" } }), "422 filter.tenant"),
        (json!({ "list": "users", "events": ["logout"] }), "422 events"),
        (json!({ "list": "clients", "tenant": "north" }), "422 tenant"),
        (json!({ "list": "invitations" }), "422 tenant"),
        (json!({ "filter": { "severity": "grave" } }), "422 filter.severity"),
    ] {
        let schedule =
            wardkey::input::merged(&json!({ "every": "day", "recipients": [AUDITOR] }), &fields);
        assert_eq!(
            wardkey.api("POST /export-schedules", schedule.unwrap()).await.problem(),
            problem
        );
    }
    assert_eq!(wardkey.rows("subscriptions").await, 0);
}

#[tokio::test]
async fn a_long_list_comes_whole_or_not_at_all() {
    let posted = Posted::start().await;
    fill(&posted, 10_001, "'Many'").await;
    let mut ids = column(&rows(&posted, "users?q=many").await, "id");
    ids.dedup();
    assert_eq!(ids.len(), 10_001);
    let refusal = export_as(&posted, &posted.api_key, "users?q=many&format=pdf").await;
    assert!(refusal.status == 422 && refusal.body.contains("more than 10000 rows"), "{refusal:?}");

    let schedule = json!({ "list": "users", "filter": { "q": "many" }, "every": "day", "recipients": [AUDITOR] });
    posted.create("/export-schedules", schedule).await;
    let mut files = mailed_after(&posted, 1).await;
    files.sort();
    assert!(files[2].0.ends_with("-3.csv"));
    assert_eq!(
        files.iter().map(|(_, file)| rows_of(file).len()).collect::<Vec<_>>(),
        [5000, 5000, 1]
    );
}

#[tokio::test]
async fn a_schedule_mails_the_list_as_it_stands_while_its_owner_may_see_all_of_it() {
    let posted = Posted::start().await;
    let role = |right: &str| {
        json!({ "roles": [{ "id": "clerk", "level": 3, "permissions": ["iam.settings.manage", right] }] }).to_string()
    };
    posted.apply(&role("iam.members.view")).await;
    let clerk = posted.person("clerk", holding("south", "clerk")).await;
    let schedule = |list| json!({ "list": list, "filter": { "q": "sam" }, "every": "day", "recipients": [AUDITOR] });
    let route = format!(
        "/export-schedules/{}",
        clerk.api("POST /export-schedules", schedule("members")).await.json()["id"]
            .as_str()
            .unwrap()
    );
    for list in ["audit", "api-keys"] {
        assert_eq!(clerk.status("POST /export-schedules", schedule(list)).await, 403);
        assert_eq!(clerk.status(&format!("PATCH {route}"), json!({ "list": list })).await, 403);
    }
    // Nor can they see or redirect another's schedule of a list that is closed to them.
    let (of_log, _) = posted
        .create(
            "/export-schedules",
            json!({ "tenant": "south", "every": "day", "recipients": [ADA] }),
        )
        .await;
    assert_eq!(clerk.list("/export-schedules", "list").await, ["members"]);
    assert_eq!(clerk.status(&format!("PATCH {of_log}"), json!({ "list": "users" })).await, 403);
    assert_eq!(clerk.status("GET /export-schedules?tenant=north", Value::Null).await, 403);

    let [(name, file)] = &mailed_after(&posted, 1).await[..] else { panic!("not one mail") };
    assert!(name.starts_with("members-"));
    assert_eq!(column(&rows_of(file), "tenant"), ["south"]);
    posted.member("samira", holding("south", "member")).await;
    let [(_, file)] = &mailed_after(&posted, 5).await[..] else {
        panic!("not one mail for five days")
    };
    assert_eq!(column(&rows_of(file), "email"), [SAM, "samira@example.com"]);
    assert!(mailed_after(&posted, 0).await.is_empty());
    assert_eq!(posted.events("list_exported").await[0]["details"]["rows"], 2);

    posted.apply(&role("iam.members.view:team")).await;
    assert!(mailed_after(&posted, 1).await.is_empty());
    assert_eq!(posted.read(&route).await["disabled_because"], "not_allowed");
    // An instance admin who resumes it does not widen it.
    let resumed = posted.change(&format!("PATCH {route}"), json!({ "disabled": false })).await;
    assert!(resumed["disabled_because"].is_null());
    assert_eq!(
        column(&rows_of(&mailed_after(&posted, 1).await[0].1), "tenant"),
        ["south", "south"]
    );
}

#[tokio::test]
async fn a_schedule_of_the_log_takes_its_filters() {
    let posted = Posted::start().await;
    let schedule = json!({ "filter": { "target": SAM, "q": "signed" }, "every": "day", "recipients": [AUDITOR] });
    posted.create("/export-schedules", schedule).await;
    for login in [PAT, SAM] {
        posted.act_on(login, "logout").await;
    }
    let [(_, file)] = &mailed_after(&posted, 1).await[..] else { panic!("not one mail") };
    assert_eq!(column(&rows_of(file), "target_name"), [SAM]);
}
