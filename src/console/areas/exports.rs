//! Exporting a list, now or on a schedule.

use crate::console::actions::{Action, Then, action};
use crate::console::screens::{Needs, Screen, screen};

const EXPORTS: &str = "/admin/exports";

/// For any admin, since a refused export of any list is explained here.
pub static SCREENS: &[Screen] = &[screen(EXPORTS, "console/exports.html", Needs::AnyAdmin)
    .reading(&[
        ("offered", "/exports"),
        ("list", "/export-schedules?tenant={scope}&cursor={cursor}"),
    ])];

pub static ACTIONS: &[Action] = &[
    action("/admin/exports/{list}", "GET /exports/{list}?tenant={tenant}&{query}", EXPORTS)
        .then(Then::Download),
    action("/admin/exports/schedules", "POST /export-schedules", EXPORTS).done("created"),
    action("/admin/exports/schedules/{id}", "PATCH /export-schedules/{id}", EXPORTS).done("saved"),
    action("/admin/exports/schedules/{id}/delete", "DELETE /export-schedules/{id}", EXPORTS)
        .done("deleted"),
];
