//! The clean-up report, and merging accounts.

use crate::access::post::{MANAGE_MEMBERS, VIEW_INVITATIONS, VIEW_MEMBERS};
use crate::console::actions::{Action, Then, action};
use crate::console::screens::Needs::Throughout;
use crate::console::screens::{Screen, screen};

const DUPLICATES: &str = "/admin/cleanup/duplicates";
const ACCOUNTS: &str = "/admin/cleanup/accounts";
const INVITATIONS: &str = "/admin/cleanup/invitations";
const MERGE: &str = "/admin/cleanup/merge";

pub static SCREENS: &[Screen] = &[
    screen("/admin/cleanup", "console/cleanup.html", Throughout(VIEW_MEMBERS))
        .reading(&[("report", "/cleanup?tenant={scope}")]),
    screen(DUPLICATES, "console/cleanup_duplicates.html", Throughout(VIEW_MEMBERS))
        .reading(&[("list", "/cleanup/duplicates?tenant={scope}&{query}")]),
    screen(ACCOUNTS, "console/cleanup_accounts.html", Throughout(VIEW_MEMBERS))
        .reading(&[("list", "/cleanup/accounts?tenant={scope}&{query}")]),
    screen(INVITATIONS, "console/cleanup_invitations.html", Throughout(VIEW_INVITATIONS))
        .reading(&[("list", "/cleanup/invitations?tenant={scope}&{query}")]),
    screen(MERGE, "console/cleanup_merge.html", Throughout(MANAGE_MEMBERS)),
];

pub static ACTIONS: &[Action] = &[
    action("/admin/cleanup/merge/preview", "POST /cleanup/merge/preview", MERGE).then(Then::Review),
    action(MERGE, "POST /cleanup/merge", MERGE).then(Then::Go(DUPLICATES, "merged")),
    action(ACCOUNTS, "POST /users/bulk", ACCOUNTS).done("bulk").keeping_query(),
    action(
        "/admin/cleanup/tenants/{tenant}/invitations/{id}/revoke",
        "DELETE /tenants/{tenant}/invitations/{id}",
        INVITATIONS,
    )
    .done("revoked"),
];
