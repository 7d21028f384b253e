//! What an import stores, and on whose authority.

use serde_json::{Value, json};
use wardkey::clock::Span;

use super::*;
use crate::stand_ins::authenticator::Authenticator;

const WITH_FAULTS: &str = "Staff

email,role,staff id,note,end date
good@example.com,Accountant,S1,\"two
lines\"
not an address,viewer

Good@Example.com,viewer
role@example.com,pilot
taken@example.com,viewer,p001
lost@example.com,viewer,1.23457E+11
wide@example.com,viewer,,,,extra
gone@example.com,viewer,,,2001-01-01
fine@example.com,,S2
";

#[tokio::test]
async fn bad_rows_are_named_and_store_nothing_unless_they_are_to_be_skipped() {
    let wardkey = Wardkey::start().await;
    let (before, report) =
        (wardkey.rows("users").await, run(&wardkey, &[WITH_FAULTS], json!({})).await);
    assert_eq!(
        (counts(&report), wardkey.rows("users").await),
        (json!([false, 2, 0, 0, 7]), before)
    );
    let starts = [
        "5 email: must be an email address",
        "7 email: \"good@example.com\" is also in row 4",
        "8 roles: the tenant has no role \"pilot\"",
        "9 username: another user already has \"p001\"",
        "10 username: \"1.23457E+11\" has lost digits",
        "11 it has more cells than the header",
        "12 ends_at: must be in the future",
    ];
    for (error, start) in errors(&report).iter().zip(starts) {
        assert!(error.starts_with(start), "{error}");
    }

    let options = json!({ "skip_errors": true, "role": "Viewer" });
    assert_eq!(
        counts(&run(&wardkey, &[WITH_FAULTS], options.clone()).await),
        json!([true, 2, 0, 0, 7])
    );
    for (email, role) in [("good@example.com", "accountant"), ("fine@example.com", "viewer")] {
        assert_eq!(wardkey.user(email).await["memberships"][0]["roles"], json!([role]));
    }
    assert_eq!(counts(&run(&wardkey, &[WITH_FAULTS], options).await), json!([true, 0, 0, 2, 7]));
    assert_eq!(wardkey.rows("users").await, before + 2);
    let recorded = [("fine@example.com", "viewer"), ("good@example.com", "accountant")];
    let events = wardkey.events("users_imported").await;
    for (index, (email, role)) in recorded.into_iter().enumerate() {
        let expected = json!({ "id": wardkey.user_id(email).await, "roles": [role], "teams": [] });
        assert_eq!((events.len(), &events[0]["details"]["users"][index]), (1, &expected));
    }
}

#[tokio::test]
async fn an_imported_account_is_the_same_as_one_made_through_the_api() {
    let wardkey = Wardkey::start().await;
    let held = json!({ "tenant": "north", "roles": ["accountant", "viewer"], "teams": ["quay"], "region": "west",
        "department": "Sales", "linked_record": "42", "manager": PAT, "ends_at": "2099-02-01T00:00:00Z" });
    wardkey
        .change(
            "POST /users",
            json!({ "email": "a@example.com", "name": "Émile", "memberships": [held] }),
        )
        .await;
    let file = format!(
        "email,name,roles,team,region,department,linked record,manager,last day,password_hash\n\
         b@example.com,Émile,accountant; viewer,quay,west,Sales,42,P001,31 Jan 2099,{BCRYPT}"
    );
    run(&wardkey, &[&file], json!({})).await;
    let mut found = wardkey.read("/users?q=émile&sort=name").await["items"].take();
    for user in found.as_array_mut().unwrap() {
        (user["id"], user["email"]) = (Value::Null, Value::Null);
    }
    assert!(found[0].is_object() && found[0] == found[1], "{found}");
    assert_signs_in(&wardkey, "B@example.com", BCRYPT_PASSWORD).await;
}

#[tokio::test]
async fn managers_are_found_wherever_they_stand_in_the_file() {
    let wardkey = Wardkey::start().await;
    let file = "email,manager\nc@x.example,b@x.example\nb@x.example,A@x.example\na@x.example,a@x.example\n\
                d@x.example,Jane Doe\ne@x.example,f@x.example\nf@x.example,e@x.example";
    let report = run(&wardkey, &[file], json!({})).await;
    assert_eq!(counts(&report), json!([true, 6, 0, 0, 0]));
    for (member, manager) in [("c@x.example", "b@x.example"), ("b@x.example", "a@x.example")] {
        assert_eq!(
            wardkey.user(member).await["memberships"][0]["manager"],
            wardkey.user_id(manager).await
        );
    }
    for words in ["their own manager", "not the address or username of a member", "a circle"] {
        assert_noted(&report, words);
    }
}

#[tokio::test]
async fn an_account_that_is_there_joins_but_keeps_its_credentials() {
    let wardkey = Wardkey::start().await;
    let file =
        format!("email,role,hash\n{NOOR},viewer,{BCRYPT}\n{PAT},owner,{BCRYPT}\n{ADA},viewer,");
    assert_eq!(counts(&run(&wardkey, &[&file], json!({})).await), json!([true, 0, 1, 2, 0]));
    for (email, role) in [(NOOR, "viewer"), (PAT, "accountant")] {
        assert_eq!(wardkey.user(email).await["memberships"][0]["roles"], json!([role]));
        assert_signs_in(&wardkey, email, PASSWORD).await;
    }
}

#[tokio::test]
async fn a_tenants_admin_gives_only_what_they_could_and_vouches_for_nothing() {
    let wardkey = Wardkey::start().await;
    wardkey.apply(r#"{ "policy": { "mfa_required_levels": [] }, "roles": [{ "id": "hr", "level": 4, "permissions": ["iam.imports.manage", "iam.members.manage", "iam.roles.assign"] }, { "id": "rare", "max_holders": 1 }] }"#).await;
    wardkey
        .change(
            "POST /tenants/north/invitations",
            json!({ "email": "invited@example.com", "roles": ["owner"] }),
        )
        .await;
    let admin = wardkey.person("hr", holding("north", "hr")).await;
    let file = format!(
        "sub,email,role,verified,hash\nchosen,kim@example.com,,yes,{BCRYPT}\n,boss@example.com,owner\n,{NOOR},accountant\n\
         ,r1@example.com,rare\n,r2@example.com,rare\n,invited@example.com,accountant\n,peer@example.com,accountant,,{BCRYPT}"
    );
    let report =
        report_as(&wardkey, &admin.token, &[file.as_bytes()], json!({ "skip_errors": true }), true)
            .await;
    assert_eq!(
        errors(&report),
        [
            "3 the role \"owner\" ranks above your own",
            "4 email: has an account already; invite it",
            "6 roles: the role \"rare\" has reached its limit of 1 holders",
            "7 email: has an invitation that you may not replace",
        ]
    );
    let kim = wardkey.user("kim@example.com").await;
    assert!(
        kim["id"] != "chosen" && kim["email_verified"] == false && kim["mailbox_doubted"] == true,
        "{kim}"
    );
    assert_signs_in(&wardkey, "kim@example.com", BCRYPT_PASSWORD).await;

    assert_noted(&report, "the credentials of a user who does not rank below you");
    assert_eq!(try_password(&wardkey, "peer@example.com", BCRYPT_PASSWORD).await.1.status, 401);

    // Neither does an instance admin lend their rights to the file, nor does it outlast its admin's.
    let route = upload(&wardkey, &admin.token, &[b"email,role\nlate@example.com,accountant"]).await;
    assert_eq!(wardkey.api(&format!("POST {route}/run"), Value::Null).await.status, 403);
    assert_eq!(admin.status(&format!("POST {route}/run"), Value::Null).await, 202);
    wardkey.change(&format!("POST /users/{}/deactivate", admin.id), Value::Null).await;
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.read(&route).await["status"], "failed");
    assert!(wardkey.list("/users?q=late", "email").await.is_empty());
}

#[tokio::test]
async fn mail_goes_out_only_when_asked_and_only_to_those_without_a_password() {
    let posted = Posted::start().await;
    posted
        .change(
            "POST /tenants/north/invitations",
            json!({ "email": "a@example.com", "roles": ["owner"] }),
        )
        .await;
    posted.mails().await;
    run(&posted, &["email\na@example.com"], json!({})).await;
    assert!(posted.mails().await.is_empty());
    assert_eq!(posted.list("/tenants/north/invitations", "status").await, ["revoked"]);
    let file = format!(
        "email,hash,status\na@example.com\nb@example.com\nc@example.com,{BCRYPT}\nd@example.com,,inactive"
    );
    assert_eq!(run(&posted, &[&file], json!({ "send_mail": true })).await["mailed"], 1);
    assert_eq!(posted.mail().await.to, ["b@example.com"]);
}

#[tokio::test]
async fn an_upload_is_sealed_goes_on_at_any_node_and_is_not_kept() {
    let wardkey = Wardkey::start().await;
    let file = format!("email,hash\nkim@example.com,{BCRYPT}\n=cmd(),");
    let route = upload(&wardkey, &wardkey.api_key, &[file.as_bytes()]).await;
    let other = wardkey.another_node().await;
    other.run_due_jobs().await;
    let import = wardkey.read(&route).await;
    assert_eq!(
        json!([import["status"], import["done"], import["total"]]),
        json!(["checked", 2, 2])
    );
    let contents = String::from_utf8_lossy(&wardkey.storage.contents().await).into_owned();
    assert!(!contents.contains(BCRYPT) && !contents.contains("kim@"));
    assert!(
        wardkey
            .api(&format!("GET {route}/errors"), Value::Null)
            .await
            .body
            .contains("\"file0\",\"3\",\"email: must be")
    );

    wardkey.change(&format!("POST {route}/run"), json!({ "skip_errors": true })).await;
    other.run_due_jobs().await;
    assert_eq!(
        (wardkey.read(&route).await["status"].take(), wardkey.rows("import_pieces").await),
        (json!("done"), 0)
    );
    upload(&wardkey, &wardkey.api_key, &[file.as_bytes()]).await;
    wardkey.advance(Span::days(8));
    wardkey.run_due_jobs().await;
    assert_eq!([wardkey.rows("imports").await, wardkey.rows("import_pieces").await], [0, 0]);
}

#[tokio::test]
async fn a_team_brings_its_roles_and_an_export_imports_again() {
    let (wardkey, other) = (Wardkey::start().await, Wardkey::start().await);
    wardkey.apply(r#"{ "roles": [{ "id": "rare", "max_holders": 1 }] }"#).await;
    wardkey.change("POST /tenants/north/teams", json!({ "name": "quay", "roles": ["rare"] })).await;
    let file = "email,name,team,role,phone\nann@example.com,=1+1,quay,viewer,+33612345678\nb@example.com,,quay";
    let report = run(&wardkey, &[file], json!({ "skip_errors": true })).await;
    assert_eq!(errors(&report), ["3 roles: the role \"rare\" has reached its limit of 1 holders"]);
    let user = wardkey.user("ann@example.com").await;
    assert_eq!(user["memberships"][0]["team_roles"], json!(["rare"]));

    let route = format!("PUT /tenants/north/members/{}", user["id"].as_str().unwrap());
    wardkey.change(&route, json!({ "suspended": true })).await;
    for format in ["csv", "xlsx", "json"] {
        let export = format!("GET /exports/users?q=ann@example.com&tenant=north&format={format}");
        let sent = wardkey.api_request(&wardkey.api_key, &export, Value::Null).send().await;
        let read =
            &check(&other, sent.unwrap().bytes().await.unwrap(), json!({})).await["preview"][0];
        for field in ["id", "name", "phone_number", "created_at"] {
            assert_eq!(read[field], user[field], "{format}");
        }
        assert_eq!(
            json!([read["roles"], read["teams"], read["status"]]),
            json!([["viewer"], ["quay"], "deactivated"])
        );
    }
}

#[tokio::test]
async fn an_imported_id_takes_a_passkey_and_is_not_mistaken_for_a_username() {
    let wardkey = Wardkey::start().await;
    let file =
        format!("sub,email,staff id,hash\nauth0|7,kim@example.com,12,{BCRYPT}\n12,lee@example.com");
    run(&wardkey, &[&file], json!({ "role": "accountant" })).await;
    let mut authenticator = Authenticator::default();
    let (browser, _) = try_password(&wardkey, "12", BCRYPT_PASSWORD).await;
    add_passkey(
        &browser,
        &wardkey.visit(&browser, "/account/security/add?kind=passkey").await,
        &mut authenticator,
    )
    .await;
    let browser = wardkey.browser();
    let page = wardkey.visit(&browser, "/login").await;
    let fields = use_passkey(&browser, &page, &mut authenticator, ISSUER).await;
    let fields = fields.each_ref().map(|(name, value)| (*name, value.as_str()));
    assert_eq!(browser.submit(&page, "#passkey", &fields).await.page(), "200 /account");

    let merge =
        wardkey.api("POST /cleanup/merge/preview", json!({ "keep": PAT, "drop": "12" })).await;
    assert!(merge.status == 409 && merge.body.contains("another's username"), "{}", merge.body);
}
