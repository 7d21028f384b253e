//! Teams, the roles that they carry, and who may give those.

use serde_json::{Value, json};

use crate::harness::*;
use crate::stand_ins::upstream::Flavour;

const TEAMS: &str = "/tenants/north/teams";

/// Returns its route.
async fn team(wardkey: &Wardkey, name: &str, roles: &[&str]) -> String {
    wardkey.create(TEAMS, json!({ "name": name, "roles": roles })).await.0
}

async fn place(wardkey: &Wardkey, id: &str, fields: Value) -> Value {
    wardkey.change(&format!("PUT /tenants/north/members/{id}"), fields).await
}

fn in_teams(role: &str, teams: &[&str]) -> Value {
    json!([{ "tenant": "north", "roles": [role], "teams": teams }])
}

#[tokio::test]
async fn a_teams_roles_reach_tokens_and_go_with_it_while_direct_ones_stay() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("roles = [{ id = 'closer', permissions = ['tickets.close'] }]").await;
    let (pat, suite) = (wardkey.user_id(PAT).await, wardkey.client("suite"));
    let route = team(&wardkey, "Desk", &["closer", "accountant"]).await;
    let (join, leave) = (format!("POST {route}/members"), format!("DELETE {route}/members/{pat}"));
    let mut tokens = suite.sign_in(PAT, &[("scope", "openid roles")]).await;

    let (both, own) = (json!(["accountant", "closer"]), json!(["accountant"]));
    for (request, body, roles, teams) in [
        (&join, json!({ "user": "P001" }), &both, json!(["Desk"])),
        (&leave, Value::Null, &own, Value::Null),
        (&join, json!({ "user": PAT }), &both, json!(["Desk"])),
        (&format!("PATCH {route}"), json!({ "name": "Help" }), &both, json!(["Help"])),
        (&format!("PATCH {route}"), json!({ "roles": [] }), &own, json!(["Help"])),
        (&format!("PATCH {route}"), json!({ "roles": ["closer"] }), &both, json!(["Help"])),
        (&format!("DELETE {route}"), Value::Null, &own, Value::Null),
    ] {
        wardkey.change(request, body).await;
        assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401, "{request}");
        tokens = suite.refresh(&tokens.refresh_token).await.tokens();
        let claims = tokens.access();
        assert_eq!(
            [&claims["roles"], &tokens.id()["roles"], &claims["teams"]],
            [roles, roles, &teams]
        );
        assert_eq!(claims["permissions"].to_string().contains("tickets.close"), *roles == both);
    }
    assert_eq!(wardkey.events("team_updated").await.len(), 3);
    assert_eq!(wardkey.events("team_deleted").await[0]["details"]["members"], 1);
}

#[tokio::test]
async fn a_new_team_takes_in_those_who_have_its_name_and_explains_their_access() {
    let wardkey = Wardkey::start().await;
    let kim = wardkey.member("kim", in_teams("viewer", &["Quay", "label"])).await;
    wardkey.member("lou", json!([{ "tenant": "north", "roles": [], "region": "Quay" }])).await;
    wardkey.member("max", json!([{ "tenant": "south", "roles": [], "teams": ["Quay"] }])).await;
    let route = team(&wardkey, "Quay", &["accountant"]).await;
    let second = team(&wardkey, "label", &["accountant"]).await;
    assert_eq!(wardkey.list(&format!("{route}/members"), "email").await, ["kim@example.com"]);
    assert_eq!(wardkey.list(TEAMS, "members").await, ["1", "1"]);
    assert_eq!(wardkey.list(&format!("{TEAMS}?limit=1&cursor=label"), "name").await, ["Quay"]);

    let member = format!("/tenants/north/members/{kim}");
    let reason = &wardkey.read(&format!("{member}/access")).await["reasons"]["invoices.send"][0];
    assert_eq!(
        [&reason["role"], &reason["teams"]],
        [&json!("accountant"), &json!(["Quay", "label"])]
    );
    assert!(wardkey.list("/tenants/north/permissions/invoices.send", "id").await.contains(&kim));
    assert!(wardkey.list("/users?role=accountant", "id").await.contains(&kim));

    wardkey.change(&format!("DELETE {second}"), Value::Null).await;
    let held = place(&wardkey, &kim, json!({ "team_roles": ["owner"], "region": "West" })).await;
    assert_eq!([&held["roles"], &held["team_roles"]], [&json!(["viewer"]), &json!(["accountant"])]);

    place(&wardkey, &kim, json!({ "teams": ["Quay", "free"] })).await;
    for (request, body, problem) in [
        (format!("POST {TEAMS}"), json!({ "name": " quay " }), "409 name"),
        (format!("POST {TEAMS}"), json!({ "name": " " }), "422 name"),
        (format!("POST {TEAMS}"), json!({ "name": "New", "roles": ["nothing"] }), "422 roles"),
        (format!("PATCH {route}"), json!({ "name": "free" }), "409 name"),
        (format!("POST {route}/members"), json!({ "user": NOOR }), "422 user"),
        (format!("GET {}", route.replace("north", "south")), Value::Null, "404"),
    ] {
        assert_eq!(wardkey.api(&request, body).await.problem(), problem, "{request}");
    }

    let moved = json!({ "tenant": "south" });
    let moved = wardkey.change(&format!("POST {member}/move"), moved).await;
    assert_eq!([&moved["roles"], &moved["team_roles"]], [&json!(["viewer"]), &Value::Null]);
    assert_eq!(wardkey.read(&route).await["members"], 0);
}

#[tokio::test]
async fn no_way_into_a_team_gives_a_role_that_the_admin_could_not_assign() {
    let wardkey = Wardkey::start().await;
    wardkey
        .apply(
            r#"roles = [
                { id = "auditor", level = 6, permissions = ["iam.audit.view"] },
                { id = "placer", level = 3, permissions = ["iam.members.*", "iam.teams.*"] },
                { id = "head", level = 3, assignable_roles = ["member", "auditor", "admin"], permissions = [
                    "iam.members.*", "iam.teams.*", "iam.roles.assign", "iam.invitations.*", "iam.upstreams.*"] },
            ]"#,
        )
        .await;
    let head = wardkey.person("head", holding("north", "head")).await;
    for (role, is_allowed) in
        [("member", true), ("admin", false), ("auditor", false), ("viewer", false)]
    {
        let route = team(&wardkey, role, &[role]).await;
        let email = |way| format!("{way}-{role}@example.com");
        let [put, post] = [
            wardkey.member(&format!("put-{role}"), holding("north", "accountant")).await,
            wardkey.member(&format!("post-{role}"), holding("north", "accountant")).await,
        ];
        let placed = json!({ "tenant": "north", "roles": [], "teams": [role] });
        let upstream = json!({
            "id": role, "kind": "oidc", "tenant": "north", "issuer": "https://idp.example.com",
            "client_id": "wardkey", "client_secret": "a-secret", "provision": placed,
        });
        let invitation = json!({ "email": email("invite"), "roles": [], "teams": [role] });
        for (request, body) in [
            (format!("PUT /tenants/north/members/{put}"), json!({ "teams": [role] })),
            (format!("POST {route}/members"), json!({ "user": post })),
            ("POST /users".into(), json!({ "email": email("new"), "memberships": [placed] })),
            ("POST /tenants/north/invitations".into(), invitation),
            ("POST /upstreams".into(), upstream),
            (format!("POST {TEAMS}"), json!({ "name": format!("new {role}"), "roles": [role] })),
            (format!("PATCH {route}"), json!({ "name": format!("other {role}") })),
        ] {
            let reply = head.api(&request, body).await;
            assert!(
                if is_allowed { reply.status < 300 } else { reply.status == 403 },
                "{role}: {reply:?}"
            );
        }
    }

    // Without iam.roles.assign, neither in nor out, even where the role is held directly too.
    let placer = wardkey.person("placer", holding("north", "placer")).await;
    team(&wardkey, "Books", &["accountant"]).await;
    let pat = wardkey.user_id(PAT).await;
    let put = format!("PUT /tenants/north/members/{pat}");
    assert_eq!(placer.status(&put, json!({ "teams": ["Books"] })).await, 403);
    place(&wardkey, &pat, json!({ "teams": ["Books"] })).await;
    assert_eq!(placer.status(&put, json!({ "teams": [] })).await, 403);
    assert_eq!(placer.status(&put, json!({ "teams": ["Books", "label"] })).await, 200);
}

#[tokio::test]
async fn a_team_gives_rank_and_nobody_changes_their_own_or_a_superiors_roles_by_one() {
    let wardkey = Wardkey::start().await;
    team(&wardkey, "Admins", &["admin"]).await;
    let admin = wardkey.person("admin", in_teams("viewer", &["Admins", "mine"])).await;
    let peer = wardkey.member("peer", in_teams("viewer", &["Admins", "theirs"])).await;
    let pat = wardkey.user_id(PAT).await;
    assert_eq!(admin.status(&format!("POST /users/{pat}/logout"), Value::Null).await, 200);
    assert_eq!(admin.status(&format!("POST /users/{peer}/logout"), Value::Null).await, 403);

    for name in ["mine", "theirs"] {
        let carrying = json!({ "name": name, "roles": ["member"] });
        assert_eq!(admin.status(&format!("POST {TEAMS}"), carrying.clone()).await, 403);
        let made = admin.api(&format!("POST {TEAMS}"), json!({ "name": name })).await.json();
        let route = format!("{TEAMS}/{}", made["id"].as_str().unwrap());
        assert_eq!(admin.status(&format!("PATCH {route}"), carrying).await, 403);
        assert_eq!(admin.status(&format!("DELETE {route}"), Value::Null).await, 403);
        assert_eq!(
            admin.status(&format!("PATCH {route}"), json!({ "description": "Ours" })).await,
            200
        );
    }
    let route = team(&wardkey, "Books", &["accountant"]).await;
    assert_eq!(
        admin.status(&format!("POST {route}/members"), json!({ "user": admin.id })).await,
        403
    );

    let ada = wardkey.user_id(ADA).await;
    place(&wardkey, &ada, json!({ "roles": [], "teams": ["Books"] })).await;
    let token = wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    for (patch, status) in [(json!({ "roles": [] }), 403), (json!({ "name": "Ledger" }), 200)] {
        let request = wardkey.api_request(&token, &format!("PATCH {route}"), patch);
        assert_eq!(request.reply().await.status, status);
    }
}

#[tokio::test]
async fn an_invitation_leaves_out_a_team_that_has_gained_roles_since() {
    let wardkey = Wardkey::start().await;
    team(&wardkey, "Books", &["accountant"]).await;
    let offer =
        json!({ "email": "kim@example.com", "roles": [], "teams": ["Books", "Later", "label"] });
    let sent = wardkey.change("POST /tenants/north/invitations", offer).await;
    team(&wardkey, "Later", &["owner"]).await;
    let browser = wardkey.browser();
    let form = browser.open(sent["url"].as_str().unwrap()).await;
    let typed = [("name", "Kim"), ("password", PASSWORD)];
    browser.submit(&form, "#accept", &typed).await;
    let held = &wardkey.user("kim@example.com").await["memberships"][0];
    assert_eq!(
        [&held["teams"], &held["team_roles"]],
        [&json!(["Books", "label"]), &json!(["accountant"])]
    );
}

#[tokio::test]
async fn an_upstreams_mapping_leaves_team_roles_and_a_suspension_alone() {
    let mappings = json!({
        "provision": { "tenant": "north", "roles": [], "teams": ["Books"] },
        "role_mappings": [{ "group": "staff", "roles": ["viewer"] }],
    });
    let site = Federated::start(Flavour::Generic, mappings).await;
    team(&site, "Books", &["accountant"]).await;
    let kim = |groups: &[&str]| json!({ "sub": "kim", "email": "kim@example.com", "email_verified": true, "groups": groups });
    site.change("PATCH /upstreams/idp", json!({ "authoritative": true })).await;
    assert_eq!(site.token(kim(&["staff"])).await["roles"], json!(["accountant", "viewer"]));
    assert_eq!(site.token(kim(&["other"])).await["roles"], json!(["accountant"]));

    place(&site, &site.user_id("kim@example.com").await, json!({ "suspended": true })).await;
    assert_eq!(site.sign_in(kim(&["staff"])).await.status, 403);
    assert_eq!(site.user("kim@example.com").await["memberships"][0]["suspended"], true);
}

#[tokio::test]
async fn holder_limits_second_factors_and_the_token_size_hold_for_team_roles() {
    let wardkey = Wardkey::start().await;
    let names =
        |prefix| (0..130).map(|n| format!("{prefix}.permission_{n:03}")).collect::<Vec<_>>();
    let file = json!({
        "policy": { "mfa_grace": "0s" },
        "modules": [{ "id": "big", "audience": "urn:big", "permissions": ([names("one"), names("two")].concat()) }],
        "roles": [
            // The preset gives these two every permission.
            { "id": "owner", "permissions": [] },
            { "id": "admin", "permissions": [] },
            { "id": "sole", "max_holders": 1 },
            { "id": "guarded", "mfa_required": true },
            { "id": "one", "permissions": ["one.*"] },
            { "id": "two", "permissions": ["two.*"] },
        ],
    });
    wardkey.apply(&file.to_string()).await;
    let (pat, sam) = (wardkey.user_id(PAT).await, wardkey.user_id(SAM).await);
    let (sole, both) = (team(&wardkey, "Sole", &["sole"]).await, team(&wardkey, "Both", &[]).await);
    place(&wardkey, &pat, json!({ "roles": ["one"], "teams": ["Sole", "Both"] })).await;
    place(&wardkey, &sam, json!({ "teams": ["Both"] })).await;
    let large = team(&wardkey, "Large", &["two"]).await;
    for (request, body, problem) in [
        (format!("POST {sole}/members"), json!({ "user": sam }), "409 roles"),
        (format!("PUT /tenants/north/members/{sam}"), json!({ "roles": ["sole"] }), "409 roles"),
        (format!("PATCH {both}"), json!({ "roles": ["sole"] }), "409 roles"),
        (format!("POST {large}/members"), json!({ "user": pat }), "422 roles"),
        (format!("PATCH {both}"), json!({ "roles": ["two"] }), "422 roles"),
        (format!("PATCH {large}"), json!({ "roles": ["one", "two"] }), "422 roles"),
        ("DELETE /roles/two".into(), Value::Null, "409"),
    ] {
        assert_eq!(wardkey.api(&request, body).await.problem(), problem, "{request}");
    }

    let web = wardkey.client("web");
    let tokens = web.sign_in(PAT, &[]).await;
    wardkey.change(&format!("PATCH {both}"), json!({ "roles": ["guarded"] })).await;
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn a_change_of_a_large_team_ends_its_tokens_with_one_entry() {
    let wardkey = Wardkey::start().await;
    let user = |n| json!({ "email": format!("u{n}@example.com"), "memberships": in_teams("viewer", &["All"]) });
    wardkey.apply(&json!({ "users": (0..510).map(user).collect::<Value>() }).to_string()).await;
    let kim = wardkey.person("kim", in_teams("viewer", &["All"])).await;
    let entries = wardkey.rows("revocations").await;
    let route = team(&wardkey, "All", &["member"]).await;
    assert_eq!(wardkey.rows("revocations").await, entries + 1);
    assert_eq!(wardkey.userinfo(&kim.token).await.status, 401);
    assert_eq!(wardkey.read("/role-counts").await["member"], 511);
    wardkey.change(&format!("DELETE {route}"), Value::Null).await;
    assert_eq!(wardkey.read("/role-counts").await["member"], 0);
}

#[tokio::test]
async fn a_directory_file_declares_exports_and_prunes_teams() {
    let wardkey = Wardkey::start().await;
    let file = r#"
        teams = [{ tenant = "north", name = "Books", roles = ["accountant"] }]
        users = [{ email = "kim@example.com", memberships = [{ tenant = "north", roles = [], teams = ["Books"] }] }]"#;
    assert_eq!(
        wardkey.apply(file).await,
        ["created team north/Books", "created user kim@example.com"]
    );
    assert_eq!(wardkey.apply(file).await, [""; 0]);
    let kim = wardkey.user_id("kim@example.com").await;
    place(&wardkey, &kim, json!({ "suspended": true })).await;
    assert_eq!(
        wardkey.apply(file).await,
        [""; 0],
        "a file that is silent on it lifts no suspension"
    );

    let (exported, copy) =
        (wardkey.api("GET /directory", Value::Null).await.body, Wardkey::empty().await);
    assert_eq!(wardkey.apply(&exported).await, [""; 0]);
    copy.apply(&exported).await;
    let held = &copy.user("kim@example.com").await["memberships"][0];
    assert_eq!([&held["team_roles"], &held["suspended"]], [&json!(["accountant"]), &json!(true)]);

    assert_eq!(wardkey.try_apply(DIRECTORY, true).await.unwrap(), [""; 0]);
    let pruned = wardkey.try_apply(&format!("teams = []\n{DIRECTORY}"), true).await.unwrap();
    assert_eq!(pruned, ["deleted team north/Books"]);
    let fault = wardkey
        .try_apply("teams = [{ tenant = 'north', name = 'A', roles = ['no'] }]", false)
        .await;
    assert!(fault.unwrap_err().contains("teams[0].roles"));
}
