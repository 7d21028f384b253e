//! Every role and the policy of each preset, against tables that are independent of `presets/`.
//!
//! Permissions are written as cells with `;` between them. A cell is a resource, its actions and
//! perhaps a reach for them all: `clients R edit :assigned`. `F` is every action, and `R` is `view`.
//! The resource `*` is each of the module's, and `iam.*` each area of `iam`. A cell replaces what
//! the role had of its resource, unless it starts with `+` (adds) or `-` (takes away).

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::harness::*;

const IAM: &str = "iam.api_keys view manage; iam.imports view manage; iam.invitations view manage;
    iam.members view manage; iam.overrides view manage; iam.roles view manage assign;
    iam.settings view manage; iam.teams view manage; iam.upstreams view manage;
    iam.webhooks view manage; iam.audit view";
const MANAGES_MEMBERS: &str = "iam.members F; iam.invitations F; iam.roles R assign; iam.teams R";

/// The permissions, each with its reach, that `cells` give when the module declares `declared`.
fn expand(declared: &str, cells: &str) -> BTreeSet<String> {
    let mut held: BTreeMap<(&str, &str), &str> = BTreeMap::new();
    for cell in cells.split(';').map(str::trim).filter(|cell| !cell.is_empty()) {
        let mut words: Vec<&str> = cell.trim_start_matches(['+', '-']).split_whitespace().collect();
        let name = words.remove(0);
        let reach = if cell.contains(':') { words.pop().unwrap() } else { "" };
        for row in if name.starts_with("iam.") { IAM } else { declared }.split_terminator(';') {
            let mut all: Vec<&str> = row.split_whitespace().collect();
            let resource = all.remove(0);
            if resource != name && !name.ends_with('*') {
                continue;
            }
            if !cell.starts_with(['+', '-']) {
                held.retain(|key, _| key.0 != resource);
            }
            let actions = words.iter().flat_map(|word| match *word {
                "F" => all.clone(),
                "R" => vec!["view"],
                "view*" => all.iter().copied().filter(|one| one.starts_with("view")).collect(),
                action => vec![action],
            });
            for action in actions {
                if cell.starts_with('-') {
                    held.remove(&(resource, action));
                } else {
                    held.insert((resource, action), reach);
                }
            }
        }
    }
    held.iter().map(|((resource, action), reach)| format!("{resource}.{action}{reach}")).collect()
}

fn strings(list: &Value) -> BTreeSet<String> {
    list.as_array().unwrap().iter().map(|item| item.as_str().unwrap().to_owned()).collect()
}

async fn adopt(preset: &str) -> Wardkey {
    let wardkey = Wardkey::empty().await;
    wardkey.apply(&format!("preset = \"{preset}\"")).await;
    wardkey
}

/// Each of `roles` is an id, a level, a landing path or `""`, and cells. There may be no other.
async fn assert_roles(wardkey: &Wardkey, declared: &str, roles: &[(&str, u8, &str, &str)]) {
    let module = wardkey.read("/modules/app").await;
    assert_eq!(module["audience"], "urn:wardkey:app");
    assert_eq!(strings(&module["permissions"]), expand(declared, "* F"));
    let listed = wardkey.read("/roles?limit=100").await;
    assert_eq!(listed["items"].as_array().unwrap().len(), roles.len());

    let directory = json!({ "tenants": [{ "id": "north" }], "users": [{ "email": PAT }] });
    wardkey.apply(&directory.to_string()).await;
    let member = format!("/tenants/north/members/{}", wardkey.user_id(PAT).await);
    for &(id, level, landing, cells) in roles {
        let role = wardkey.read(&format!("/roles/{id}")).await;
        assert_eq!(role["level"], level, "{id}");
        assert_eq!(role["landing"].as_str().unwrap_or(""), landing, "{id}");
        wardkey.change(&format!("PUT {member}"), json!({ "roles": [id] })).await;
        let access = wardkey.read(&format!("{member}/access")).await;
        assert_eq!(strings(&access["permissions"]), expand(declared, cells), "{id}");
    }
}

#[tokio::test]
async fn standard_has_five_roles_and_leaves_the_modules_to_the_deployment() {
    let wardkey = adopt("standard").await;
    assert_eq!(wardkey.api("GET /modules/app", Value::Null).await.status, 404);
    let module =
        json!({ "id": "app", "audience": "urn:wardkey:app", "permissions": ["notes.view"] });
    wardkey.change("POST /modules", module).await;
    let roles = [
        ("owner", 1, "", "* F; iam.* F"),
        ("admin", 2, "", "* F; iam.* F; -iam.webhooks F; -iam.api_keys F"),
        ("manager", 3, "", MANAGES_MEMBERS),
        ("member", 5, "", ""),
        ("viewer", 8, "", ""),
    ];
    assert_roles(&wardkey, "notes view", &roles).await;
}

const CARE: &str = "dashboard view create edit delete; portal view create edit delete;
    clients view create edit delete create_notes; staff view create edit delete;
    rostering view create edit delete clock_in submit_timesheets approve_timesheets;
    finance view create edit delete edit_budgets approve_payroll process_payments manage_expenses;
    compliance view create edit delete report; intake view create edit delete;
    clinical view create edit delete edit_behaviour_plans edit_therapy edit_nursing manage_medication;
    learning view create edit delete; messaging view create edit delete;
    reports view create edit delete view_finance view_clinical view_hr";

/// The columns are the groups: admin, operations, finance, clinical, worker, HR and portal.
#[rustfmt::skip]
const CARE_GROUPS: [(&str, [&str; 7]); 12] = [
    ("dashboard",  ["F", "F", "R", "R", "R", "R", ""]),
    ("portal",     ["F", "", "", "", "", "", "F :own"]),
    ("clients",    ["F", "F", "R", "R edit :assigned", "R create_notes :assigned", "", "R :own"]),
    ("staff",      ["F", "R", "", "", "R :own", "F", ""]),
    ("rostering",  ["F", "F", "R", "R", "R clock_in submit_timesheets :own", "", "R :own"]),
    ("finance",    ["F", "R", "F", "", "", "", "R :own"]),
    ("compliance", ["F", "F", "", "R", "report", "R", ""]),
    ("intake",     ["F", "F", "", "R", "", "", ""]),
    ("clinical",   ["F", "R", "", "F", "R", "", "R :own"]),
    ("learning",   ["F", "R", "", "R edit :own", "R edit :own", "F", ""]),
    ("messaging",  ["F", "F", "F :own", "F :own", "F :own", "F :own", "F :own"]),
    ("reports",    ["F", "F", "view_finance", "view_clinical", "", "view_hr", ""]),
];

#[tokio::test]
async fn each_care_role_holds_its_groups_column_with_its_own_differences() {
    let [admin, operations, finance, clinical, worker, hr, portal] = [0, 1, 2, 3, 4, 5, 6]
        .map(|group| CARE_GROUPS.map(|(name, row)| format!("{name} {}", row[group])).join(";"));
    let (home, door) = ("/dashboard", "/portal");
    #[rustfmt::skip]
    let roles: &[(&str, u8, &str, &str)] = &[
        ("master_admin", 1, home, &format!("{admin}; iam.* F")),
        ("administrator", 2, home, &format!("{admin}; {MANAGES_MEMBERS}; iam.audit R")),
        ("operations_manager", 3, home, &format!("{operations}; staff F; finance F")),
        ("service_coordinator", 4, home,
            &format!("{operations}; clients F :assigned; clinical F :assigned; iam.invitations F")),
        ("team_leader", 4, home, &format!("{operations};
            staff F :team; rostering F :team; compliance F :team; clients R; intake R")),
        ("rostering_officer", 4, home, &format!("{operations}; clients R; compliance R; intake R")),
        ("intake_officer", 4, home, &format!("{operations}; clients R; rostering R; compliance R")),
        ("quality_officer", 4, home, "* R; compliance F; -portal F"),
        ("finance_manager", 3, home, &finance),
        ("finance_officer", 4, home, &format!("{finance}; -finance edit_budgets approve_payroll")),
        ("accounts_payable", 5, home,
            &format!("{finance}; finance R process_payments manage_expenses")),
        ("clinical_lead", 3, home, &format!("{clinical}; clients R edit")),
        ("behaviour_practitioner", 5, home, &format!("{clinical}; clinical R edit_behaviour_plans")),
        ("occupational_therapist", 5, home, &format!("{clinical}; clinical R edit_therapy")),
        ("nurse", 5, home, &format!("{clinical}; clinical R edit_nursing manage_medication")),
        ("senior_support_worker", 5, home,
            &format!("{worker}; +rostering R approve_timesheets :team")),
        ("support_worker", 6, home, &worker),
        ("casual_worker", 7, home, "dashboard R; rostering R submit_timesheets :own"),
        ("hr_manager", 3, home, &hr),
        ("training_coordinator", 4, home, &format!("{hr}; staff R")),
        ("client", 8, door, &portal),
        ("family_member", 8, door, &portal.replace('F', "R")),
        ("plan_manager", 8, door, "portal R :own; finance R :assigned"),
        ("demo_user", 10, home, "* R"),
    ];
    assert_roles(&adopt("care").await, CARE, roles).await;
}

#[tokio::test]
async fn care_limits_its_master_admins_and_whom_a_coordinator_invites() {
    let wardkey = adopt("care").await;
    assert_eq!(wardkey.read("/roles/master_admin").await["max_holders"], 3);
    assert_eq!(
        wardkey.read("/roles/service_coordinator").await["assignable_roles"],
        json!(["client", "family_member", "plan_manager"])
    );
}

#[tokio::test]
async fn care_compact_has_eight_roles() {
    let declared = "clients view create edit delete view_plan edit_plan view_notes create_notes;
        staff view create edit delete view_qualifications manage_availability;
        shifts view create edit delete approve allocate swap;
        finance view create_invoice approve_invoice submit_claim view_payroll process_payroll;
        incidents view create edit close escalate view_all;
        clinical view create edit view_bsp edit_bsp medication_management;
        reports view create export schedule";
    #[rustfmt::skip]
    let roles: &[(&str, u8, &str, &str)] = &[
        ("super_admin", 1, "", "* F; iam.* F"),
        ("org_admin", 2, "", &format!("* F; {MANAGES_MEMBERS}; iam.settings F; iam.audit R;
            iam.api_keys F; iam.upstreams F; iam.webhooks F")),
        ("manager", 3, "", &format!("{MANAGES_MEMBERS}; iam.settings R; iam.audit R;
            clients F :region; staff F :region; shifts F :region; incidents F :region;
            iam.members F :region; iam.invitations F :region; +iam.roles assign :region")),
        ("team_leader", 4, "", "shifts R swap :team; staff R :team; reports create"),
        ("finance_officer", 4, "", "finance F; reports F"),
        ("clinician", 5, "", "clinical F :assigned; clients R view_notes create_notes :assigned"),
        ("support_worker", 5, "",
            "clients R view_notes create_notes :assigned; shifts R edit :own; incidents create"),
        ("client", 6, "/portal", "clients view_plan :own; shifts R :own; finance R :own"),
    ];
    assert_roles(&adopt("care-compact").await, declared, roles).await;
}

#[tokio::test]
async fn privacy_has_five_roles() {
    let declared = "register view; treatments create edit validate delete export;
        violations create edit; checklist respond; requests view edit";
    let manages = format!("{MANAGES_MEMBERS}; iam.settings F");
    let table = [
        ("register R", "yyyyy"),
        ("treatments create edit", "yyyy-"),
        ("violations create edit; checklist respond", "yyy--"),
        ("+treatments validate delete; requests R edit", "yy---"),
        ("+treatments export; iam.audit R", "yy--y"),
        (manages.as_str(), "y----"),
    ];
    let [admin, dpo, editor, process_owner, auditor] = [0, 1, 2, 3, 4].map(|column| {
        table
            .map(|(cells, marks)| if marks.as_bytes()[column] == b'y' { cells } else { "" })
            .join(";")
    });
    let roles: &[(&str, u8, &str, &str)] = &[
        ("admin", 1, "", &admin),
        ("dpo", 2, "", &dpo),
        ("editor", 4, "", &editor),
        ("process_owner", 5, "", &process_owner),
        ("auditor", 6, "", &auditor),
    ];
    assert_roles(&adopt("privacy").await, declared, roles).await;
}

#[tokio::test]
async fn sales_has_five_roles() {
    let declared = "clients view create edit delete merge export;
        interests view create edit delete change_stage generate_eoi export;
        berths view edit import manage_waiting_list;
        documents view create send_for_signing upload_signed delete;
        expenses view create edit delete export scan_receipt;
        invoices view create edit delete send record_payment export;
        files view upload delete manage_folders; email view send configure_account;
        reminders view_own view_all create edit_own edit_all assign_others;
        calendar connect view_events; reports view_dashboard view_analytics export;
        document_templates view generate manage;
        admin manage_reports manage_custom_fields manage_forms manage_tags";
    #[rustfmt::skip]
    let roles: &[(&str, u8, &str, &str)] = &[
        ("super_admin", 1, "", "* F; iam.* F"),
        ("director", 2, "", &format!("* F; {MANAGES_MEMBERS}; iam.audit R")),
        ("sales_manager", 3, "", "clients F; interests F; documents F; expenses F; invoices F;
            reminders F; calendar F; reports F; berths R"),
        ("sales_agent", 5, "", "clients R create edit; interests R create edit; calendar F; berths R;
            documents R create send_for_signing; reminders view_own create edit_own"),
        ("viewer", 8, "", "* view*"),
    ];
    assert_roles(&adopt("sales").await, declared, roles).await;
}

#[tokio::test]
async fn staff_has_four_roles() {
    let roles = [
        ("admin", 1, "", "* F; iam.* F"),
        ("deputy_manager", 2, "", "* F"),
        ("program_officer", 4, "", "* F; -content manage"),
        ("staff", 6, "", "app R"),
    ];
    let declared = "app view; programs view edit; content manage";
    assert_roles(&adopt("staff").await, declared, &roles).await;
}

fn with(base: &Value, differences: Value) -> Value {
    let mut merged = base.as_object().unwrap().clone();
    merged.extend(differences.as_object().unwrap().clone());
    Value::Object(merged)
}

#[tokio::test]
async fn each_policy_differs_from_the_standard_one_in_the_listed_settings_alone() {
    let lock = |failures: u8, lock: &str| json!({ "failures": failures, "lock": lock });
    let doubling =
        [lock(10, "1m"), lock(11, "2m"), lock(12, "4m"), lock(13, "8m"), lock(14, "15m")];
    let standard = json!({
        "password_min_length": 12, "password_max_length": 256, "password_refuse_common": true,
        "password_classes": [], "password_min_classes": 0,
        "password_history": 0, "password_max_age": "0s",
        "lockout": doubling, "lockout_window": "0s", "show_attempts_left": false,
        "captcha": "never", "captcha_failures": 5,
        "mfa_required_levels": [0, 1, 2], "mfa_grace": "14d",
        "session_ttl": "1d", "session_renewal": "always", "remember_me_ttl": "30d",
        "session_idle_timeout": "0s", "session_idle_warning": "1m",
        "access_token_ttl": "10m", "offline_token_ttl": "30d",
        "reset_link_ttl": "1h", "invitation_ttl": "7d",
        "terms_required": false, "upstream_approval": false, "email_change": true, "erasure": true,
        "audit_retention": "365d", "login_label": "email_or_username",
        "failed_sign_ins_per_address_per_hour": 300, "form_posts_per_address_per_minute": 60,
    });
    let care = json!({
        "password_min_length": 8, "password_classes": ["upper", "lower", "digit", "symbol"],
        "password_history": 5, "password_max_age": "90d",
        "captcha": "after_failures", "show_attempts_left": true,
        "lockout": [lock(8, "15m"), lock(12, "1h"), { "failures": 15, "suspend": true }],
        "session_ttl": "7d", "session_renewal": "never", "remember_me_ttl": "0s",
        "session_idle_timeout": "30m", "access_token_ttl": "1h", "offline_token_ttl": "7d",
        "terms_required": true, "email_change": false, "erasure": false,
        "audit_retention": "2557d", "failed_sign_ins_per_address_per_hour": 30,
    });
    let privacy = json!({
        "password_max_length": 128, "password_min_classes": 2, "mfa_required_levels": [],
        "session_ttl": "7d", "session_renewal": "never", "remember_me_ttl": "0s",
        "invitation_ttl": "1h", "upstream_approval": true,
    });
    let sales = json!({
        "password_min_length": 8, "password_classes": ["upper", "lower", "digit"],
        "lockout": [lock(5, "15m")], "lockout_window": "15m", "mfa_required_levels": [],
        "session_renewal": "last_quarter", "remember_me_ttl": "0s", "invitation_ttl": "2d",
    });
    let staff = json!({
        "password_min_length": 8, "password_min_classes": 3, "password_history": 5,
        "lockout": [lock(5, "15m")], "show_attempts_left": true, "mfa_required_levels": [],
        "session_renewal": "never", "login_label": "staff_id",
    });

    let defaults = Wardkey::empty().await.read("/policy").await;
    for (preset, differences) in [
        ("standard", json!({})),
        ("care-compact", with(&care, json!({ "reset_link_ttl": "1d" }))),
        ("care", care),
        ("privacy", privacy),
        ("sales", sales),
        ("staff", staff),
    ] {
        let policy = adopt(preset).await.read("/policy").await;
        for (setting, value) in with(&defaults, with(&standard, differences)).as_object().unwrap() {
            assert_eq!(&policy[setting], value, "{preset}: {setting}");
        }
    }
}
