//! The clean-up report, and merging accounts.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::exports::fill;
use crate::harness::*;
use crate::stand_ins::upstream::{EMAIL, Flavour};

const TWIN: &str = "twin@example.com";

/// Each group as its likenesses and the names of its mailboxes.
fn groups(page: &Value) -> Vec<String> {
    let words = |list: &Value, word: fn(&Value) -> &str| {
        list.as_array().unwrap().iter().map(word).collect::<Vec<_>>().join(" ")
    };
    let group = |group: &Value| {
        let alike = words(&group["alike"], |way| way.as_str().unwrap());
        let names = words(&group["accounts"], |user| user["email"].as_str().unwrap());
        format!("{alike}: {}", names.replace("@example.com", ""))
    };
    page["items"].as_array().unwrap().iter().map(group).collect()
}

async fn add(wardkey: &Wardkey, name: &str, tenant: &str, profile: Value) {
    let mut user = profile;
    (user["email"], user["memberships"]) =
        (format!("{name}@example.com").into(), holding(tenant, "member"));
    wardkey.change("POST /users", user).await;
}

async fn preview(wardkey: &Wardkey, token: &str, merge: &Value) -> Reply {
    wardkey.api_request(token, "POST /cleanup/merge/preview", merge.clone()).reply().await
}

/// Previews, and then confirms.
async fn merge(wardkey: &Wardkey, token: &str, mut merge: Value) -> Value {
    merge["review"] = preview(wardkey, token, &merge).await.ok()["review"].take();
    wardkey.api_request(token, "POST /cleanup/merge", merge).reply().await.ok()
}

fn pair(keep: &str, drop: &str) -> Value {
    json!({ "keep": keep, "drop": drop })
}

#[track_caller]
fn assert_refused(reply: Reply, problem: &str, words: &str) {
    assert!(reply.problem() == problem && reply.body.contains(words), "{reply:?}");
}

#[tokio::test]
async fn duplicates_are_found_by_address_number_and_name_within_the_admins_tenant() {
    let wardkey = Wardkey::start().await;
    add(&wardkey, "pat+crm", "north", json!({ "given_name": "Pât", "family_name": "EXAMPLE" }))
        .await;
    add(&wardkey, "kim", "north", json!({ "phone_number": "+33 6 12 34 56 78" })).await;
    add(&wardkey, "lee", "south", json!({ "phone_number": "0612345678" })).await;
    add(&wardkey, "jo", "south", json!({ "name": "Jo Park" })).await;
    add(&wardkey, "park", "south", json!({ "name": "Park, Jo" })).await;
    for desk in 0..11 {
        add(&wardkey, &format!("desk{desk}"), "south", json!({ "phone_number": "+33100000000" }))
            .await;
    }
    assert_eq!(
        groups(&wardkey.read("/cleanup/duplicates").await),
        ["email name: pat pat+crm", "phone_number: kim lee", "name: jo park"]
    );
    assert_eq!(groups(&wardkey.read("/cleanup/duplicates?q=lee").await), ["phone_number: kim lee"]);

    let south = wardkey.person("south", holding("south", "manager")).await;
    assert_eq!(
        groups(&south.api("GET /cleanup/duplicates", Value::Null).await.ok()),
        ["name: jo park"]
    );
    let report = south.api("GET /cleanup", Value::Null).await.ok();
    assert_eq!([&report["duplicates"], &report["without_tenant"]], [&json!(1), &Value::Null]);
    assert_eq!(
        south.status("GET /cleanup/accounts?finding=without_tenant", Value::Null).await,
        403
    );

    wardkey.apply("[[roles]]\nid = 'lead'\nlevel = 3\npermissions = ['iam.members.*:team', 'iam.invitations.*:team']").await;
    let lead = wardkey.person("lead", holding("south", "lead")).await;
    for route in ["", "/duplicates", "/accounts", "/invitations"] {
        assert_eq!(
            south.status(&format!("GET /cleanup{route}?tenant=north"), Value::Null).await,
            403
        );
        assert_eq!(lead.status(&format!("GET /cleanup{route}"), Value::Null).await, 403);
    }
}

#[tokio::test]
async fn the_pages_of_a_large_report_hold_each_finding_once() {
    let wardkey = Wardkey::start().await;
    // The two of a pair are far apart, and so are read in different batches.
    fill(&wardkey, 4400, "'Person ' || (i % 2200)").await;
    for (route, expected) in
        [("duplicates?tenant=north", 2200), ("duplicates?", 2200), ("accounts?tenant=north", 4400)]
    {
        let (mut seen, mut cursor) = (BTreeSet::new(), Some(String::new()));
        while let Some(after) = cursor {
            let page = wardkey.read(&format!("/cleanup/{route}&limit=500&cursor={after}")).await;
            assert!(
                page["items"].as_array().unwrap().iter().all(|item| seen.insert(item.to_string()))
            );
            cursor = page["next"].as_str().map(str::to_owned);
        }
        assert_eq!(seen.len(), expected, "{route}");
    }
}

#[tokio::test]
async fn the_report_names_accounts_that_are_unused_incomplete_or_in_no_tenant() {
    let wardkey = Wardkey::start().await;
    let emails =
        async |query: &str| wardkey.list(&format!("/cleanup/accounts?{query}"), "email").await;
    let ends_at = wardkey.app.clock.now() + Span::days(1);
    wardkey.member("temp", json!([{ "tenant": "north", "roles": [], "ends_at": ends_at }])).await;
    add(
        &wardkey,
        "sly",
        "north",
        json!({ "name": r#""email_verified":false"#, "email_verified": true }),
    )
    .await;
    assert_eq!(emails("finding=without_tenant").await, [NOOR]);
    assert_eq!(
        wardkey.list("/cleanup/accounts?finding=incomplete&tenant=north", "lacks").await,
        [r#"["name","verified_email"]"#, r#"["name","credential","role"]"#, r#"["credential"]"#]
    );
    assert_eq!(emails("finding=incomplete&lacks=role").await, ["temp@example.com"]);
    assert!(emails("").await.is_empty());

    // Pat signs in once, and an application goes on refreshing.
    let web = wardkey.client("web");
    let token = web.sign_in(PAT, &[("scope", "openid offline_access")]).await.refresh_token;
    wardkey.act_on("sly", "deactivate").await;
    wardkey.advance(Span::days(5));
    web.refresh(&token).await.ok();
    wardkey.advance(Span::days(2));
    assert_eq!(emails("days=3&tenant=north").await, [SAM]);
    assert_eq!(emails("days=2&tenant=north").await, [PAT, SAM]);
    assert_eq!(emails("finding=without_tenant").await, [NOOR, "temp@example.com"]);
    assert_eq!(
        wardkey.read("/cleanup?days=3").await,
        json!({ "duplicates": 0, "without_tenant": 2, "unused": 4, "days": 3, "incomplete": 4, "invitations": 0 })
    );
    assert_eq!(wardkey.api("GET /cleanup?days=9999", Value::Null).await.problem(), "422 days");
}

#[tokio::test]
async fn an_invitation_is_old_once_it_has_expired_or_been_open_for_a_month() {
    let wardkey = Wardkey::start().await;
    let invite = async |tenant: &str, name: &str| {
        wardkey
            .create(&format!("/tenants/{tenant}/invitations"), stage::sample("invitations", name))
            .await
            .0
    };
    let (resent, revoked) = (invite("north", "resent").await, invite("north", "revoked").await);
    wardkey.change(&format!("DELETE {revoked}"), Value::Null).await;
    wardkey.advance(Span::days(20));
    invite("south", "expired").await;
    wardkey.advance(Span::days(10));
    wardkey.change(&format!("POST {resent}/resend"), Value::Null).await;
    invite("south", "fresh").await;
    assert_eq!(
        wardkey.list("/cleanup/invitations", "email").await,
        ["to-expired@example.com", "to-resent@example.com"]
    );
    let south = wardkey.person("south", holding("south", "manager")).await;
    assert_eq!(south.list("/cleanup/invitations", "email").await, ["to-expired@example.com"]);
    assert_eq!(wardkey.read("/cleanup?tenant=north").await["invitations"], 1);
}

#[tokio::test]
async fn a_merge_passes_on_access_and_ends_all_that_the_dropped_account_held() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("[[roles]]\nid = 'keyholder'\nlevel = 7\nmax_holders = 1").await;
    let held = json!([
        { "tenant": "north", "roles": ["keyholder"], "teams": ["quay"], "manager": PAT },
        { "tenant": "south", "roles": ["member"] },
    ]);
    wardkey.with_password("twin", held).await;
    let twin = wardkey
        .edit_user(TWIN, json!({ "name": "Other Name", "locale": "fr", "username": "T1" }))
        .await;
    wardkey.edit_user(PAT, json!({ "username": null })).await;
    wardkey.member("kim", json!([{ "tenant": "south", "roles": [], "manager": TWIN }])).await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let tokens = web
        .sign_in_with(&browser, TWIN, &[("tenant", "north"), ("scope", "openid offline_access")])
        .await;
    let link = wardkey.reset_link(TWIN).await;

    let (events, mut wanted) = (wardkey.rows("audit_events").await, pair(PAT, "T1"));
    let previewed = preview(&wardkey, &wardkey.api_key, &wanted).await.ok();
    assert_refused(
        wardkey.api("POST /cleanup/merge", wanted.clone()).await,
        "422 review",
        "preview",
    );
    assert_eq!(wardkey.rows("audit_events").await, events);
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);

    wanted["review"] = previewed["review"].clone();
    wardkey.change("POST /cleanup/merge", wanted).await;
    let pat = wardkey.user(PAT).await;
    assert_eq!(pat["memberships"], previewed["result"]["memberships"]);
    let [north, south] = &pat["memberships"].as_array().unwrap()[..] else { panic!("{pat}") };
    assert_eq!(
        json!([north["roles"], north["teams"], north["manager"], south["roles"]]),
        json!([["accountant", "keyholder"], ["quay"], null, ["member"]])
    );
    assert_eq!([&pat["name"], &pat["locale"], &pat["username"]], ["Pat Example", "fr", "T1"]);
    assert_eq!(wardkey.user("kim").await["memberships"][0]["manager"], pat["id"]);

    let dropped = wardkey.user(TWIN).await;
    assert_eq!((&dropped["status"], &dropped["memberships"]), (&json!("deactivated"), &json!([])));
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert!(!wardkey.is_signed_in(&browser).await);
    assert_ne!(wardkey.browser().open(&link).await.status, 200);
    let merged = wardkey.events("users_merged").await;
    assert_eq!([&merged[0]["tenant"], &merged[1]["tenant"]], ["south", "north"]);
    assert_eq!(
        [&merged[0]["target"]["id"], &merged[0]["details"]["dropped"]],
        [&pat["id"], &twin["id"]]
    );
}

#[tokio::test]
async fn only_the_merge_that_was_previewed_is_confirmed() {
    let wardkey = Wardkey::start().await;
    let (key, twin) = (&wardkey.api_key, wardkey.member("p.at", holding("north", "member")).await);
    let mut wanted = pair(PAT, &twin);
    wanted["review"] = preview(&wardkey, key, &wanted).await.ok()["review"].take();
    let erasing = wardkey::input::merged(&wanted, &json!({ "erase": true })).unwrap();
    assert_refused(wardkey.api("POST /cleanup/merge", erasing).await, "409 review", "again");
    wardkey
        .change(&format!("PUT /tenants/north/members/{twin}"), json!({ "roles": ["viewer"] }))
        .await;
    assert_refused(wardkey.api("POST /cleanup/merge", wanted.clone()).await, "409 review", "again");
    assert_eq!(wardkey.user("p.at").await["status"], "active");

    assert_eq!(wardkey.read("/cleanup").await["duplicates"], 1);
    merge(&wardkey, key, wanted).await;
    assert_eq!(wardkey.read("/cleanup").await["duplicates"], 0);

    let other = wardkey.member("other", holding("north", "member")).await;
    let erasing = json!({ "keep": PAT, "drop": other, "erase": true });
    wardkey.change("PATCH /policy", json!({ "erasure": false })).await;
    assert_refused(preview(&wardkey, key, &erasing).await, "403", "erased");
    wardkey.change("PATCH /policy", json!({ "erasure": true })).await;
    let roles = &merge(&wardkey, key, erasing).await["result"]["memberships"][0]["roles"];
    assert_eq!(*roles, json!(["accountant", "member", "viewer"]));
    assert_eq!(wardkey.api(&format!("GET /users/{other}"), Value::Null).await.status, 404);
}

#[tokio::test]
async fn no_access_passes_to_an_account_that_is_unproved_or_the_lesser() {
    let wardkey = Wardkey::start().await;
    let key = &wardkey.api_key;
    let refused = async |keep: &str, drop: &str, problem: &str, words: &str| {
        assert_refused(preview(&wardkey, key, &pair(keep, drop)).await, problem, words);
    };
    let viewer = wardkey.member("viewer", holding("north", "viewer")).await;
    let stranger = wardkey.member("stranger", json!([])).await;
    let both = json!([{ "tenant": "north", "roles": ["viewer"] }, { "tenant": "south", "roles": ["owner"] }]);
    let owner_elsewhere = wardkey.member("both", both).await;
    refused(SAM, &viewer, "409 keep", "not verified").await;
    for lesser in [&viewer, &stranger, &owner_elsewhere] {
        refused(lesser, PAT, "409 keep", "ranks below").await;
    }
    refused(PAT, ADA, "409 drop", "instance admin").await;
    refused(PAT, "P001", "422 drop", "another account").await;
    refused(PAT, "nobody@example.com", "404", "nobody@").await;

    wardkey.with_password("twin", holding("north", "member")).await;
    TotpApp::add(&wardkey, &wardkey.signed_in(TWIN).await).await;
    refused(PAT, TWIN, "409 keep", "second factor").await;
    wardkey.act_on("stranger", "deactivate").await;
    refused(&stranger, &viewer, "409 keep", "active").await;

    // Where there is nothing to gain an unproved account may stay, but not under the other's username.
    let kept = &merge(&wardkey, key, pair(SAM, PAT)).await["result"];
    assert_eq!(
        json!([kept["name"], kept["username"], kept["email_verified"]]),
        json!(["Pat Example", null, false])
    );
}

#[tokio::test]
async fn access_that_was_withheld_or_ends_sooner_does_not_pass() {
    let wardkey = Wardkey::start().await;
    let ends_at = wardkey.app.clock.now() + Span::days(1);
    let until = |tenant: &str| json!({ "tenant": tenant, "roles": ["member"], "ends_at": ends_at });
    let temp = wardkey.member("temp", json!([until("north"), until("south")])).await;
    let barred = wardkey.member("barred", holding("north", "viewer")).await;
    wardkey.act_on("barred", "deactivate").await;
    for dropped in [barred, temp] {
        merge(&wardkey, &wardkey.api_key, pair(PAT, &dropped)).await;
    }
    let held = &wardkey.user(PAT).await["memberships"];
    assert_eq!(
        json!([held[0]["roles"], held[0]["ends_at"], held[1]["ends_at"]]),
        json!([["accountant"], null, ends_at])
    );
}

#[tokio::test]
async fn no_credential_of_the_dropped_account_opens_the_kept_one() {
    let idp = Federated::start(Flavour::Google, json!({})).await;
    let claims = json!({ "hd": "example.com" });
    idp.token(claims.clone()).await;
    idp.browser().set_password(&idp.reset_link(EMAIL).await, NEW_PASSWORD).await;
    let merged = merge(&idp, &idp.api_key, pair(PAT, EMAIL)).await;
    assert_eq!((&merged["unlinked"], idp.rows("identities").await), (&json!(["idp"]), 0));
    assert_eq!(idp.sign_in(claims).await.status, 403);
    let browser = idp.browser();
    let login = idp.visit(&browser, "/login").await;
    assert_eq!(browser.try_password(&login, PAT, NEW_PASSWORD).await.status, 401);
    assert_eq!(browser.try_password(&login, EMAIL, NEW_PASSWORD).await.status, 403);
}

#[tokio::test]
async fn a_tenants_admin_merges_only_what_they_could_change_by_hand() {
    let wardkey = Wardkey::start().await;
    let role = json!({ "id": "clerk", "level": 3, "permissions": ["iam.members.*", "iam.roles.assign"], "assignable_roles": ["member"] });
    wardkey.apply(&json!({ "roles": [role] }).to_string()).await;
    let clerk = wardkey.person("clerk", holding("north", "clerk")).await;
    let refused = async |token: &str, keep: &str, drop: &str, problem: &str, words: &str| {
        assert_refused(preview(&wardkey, token, &pair(keep, drop)).await, problem, words);
    };
    let boss = wardkey.member("boss", holding("north", "manager")).await;
    let viewer = wardkey.member("viewer", holding("north", "viewer")).await;
    let foreign = wardkey.member("foreign", holding("south", "member")).await;
    for (other, problem, words) in [
        (boss.as_str(), "403", "lower rank"),
        (&clerk.id, "403", "your own account"),
        (SAM, "403", "also in a tenant"),
        (NOOR, "404", NOOR),
    ] {
        refused(&clerk.token, PAT, other, problem, words).await;
        refused(&clerk.token, other, PAT, problem, words).await;
    }
    let hidden = preview(&wardkey, &clerk.token, &pair(PAT, "foreign@example.com")).await;
    assert!(hidden.status == 404 && !hidden.body.contains(&foreign));
    refused(&clerk.token, PAT, &viewer, "403", "hand out").await;
    assert_eq!(wardkey.user("viewer").await["status"], "active");

    let twice = json!([{ "tenant": "north", "roles": ["clerk"] }, { "tenant": "south", "roles": ["clerk"] }]);
    refused(&wardkey.person("twice", twice).await.token, PAT, SAM, "403", "another tenant too")
        .await;

    let member = wardkey.member("member", holding("north", "member")).await;
    let kept = &merge(&wardkey, &clerk.token, pair(PAT, &member)).await["result"];
    assert_eq!(kept["memberships"][0]["roles"], json!(["accountant", "member"]));
    assert_eq!(wardkey.events("users_merged").await[0]["actor"]["id"], clerk.id);
}

#[tokio::test]
async fn an_instance_admin_is_merged_only_into_another_and_never_by_themselves() {
    let wardkey = Wardkey::start().await;
    wardkey.edit_user(PAT, json!({ "instance_admin": true })).await;
    let ada = wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    for wanted in [pair(ADA, NOOR), pair(PAT, ADA)] {
        assert_refused(preview(&wardkey, &ada, &wanted).await, "403", "your own account");
    }
    merge(&wardkey, &wardkey.api_key, pair(PAT, ADA)).await;
    assert_eq!(wardkey.user(ADA).await["instance_admin"], false);
}
