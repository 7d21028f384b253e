//! Teams, and where a SCIM feed connects.

use crate::access::post::VIEW_TEAMS;
use crate::console::actions::Then::Go;
use crate::console::actions::{Action, action};
use crate::console::screens::Needs::Throughout;
use crate::console::screens::{Screen, screen};

const TEAMS: &str = "/admin/teams";
const TEAM: &str = "/admin/tenants/{tenant}/teams/{id}";

pub static SCREENS: &[Screen] = &[
    screen(TEAMS, "console/teams.html", Throughout(VIEW_TEAMS))
        .reading(&[("list", "/tenants/{home}/teams?{query}")]),
    screen(TEAM, "console/team.html", Throughout(VIEW_TEAMS)).reading(&[
        ("team", "/tenants/{tenant}/teams/{id}"),
        ("list?", "/tenants/{tenant}/teams/{id}/members?{query}"),
    ]),
];

pub static ACTIONS: &[Action] = &[
    action("/admin/tenants/{tenant}/teams", "POST /tenants/{tenant}/teams", TEAMS)
        .then(Go(TEAM, "created"))
        .making(),
    action(TEAM, "PATCH /tenants/{tenant}/teams/{id}", TEAM).done("saved"),
    action(
        "/admin/tenants/{tenant}/teams/{id}/delete",
        "DELETE /tenants/{tenant}/teams/{id}",
        TEAM,
    )
    .then(Go(TEAMS, "deleted")),
    action(
        "/admin/tenants/{tenant}/teams/{id}/members",
        "POST /tenants/{tenant}/teams/{id}/members",
        TEAM,
    )
    .done("team-joined"),
    action(
        "/admin/tenants/{tenant}/teams/{id}/members/{user}/remove",
        "DELETE /tenants/{tenant}/teams/{id}/members/{user}",
        TEAM,
    )
    .done("team-left"),
];
