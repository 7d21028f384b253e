//! Counts of sign-ins and failures, kept as entries are sealed, so that a chart reads no entry.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::chain::Sealed;
use super::store;
use crate::calendar::Calendar;
use crate::clock::{Span, Timestamp};
use crate::db::{Conn, Tx};
use crate::error::Result;

const SLOT_MILLIS: i64 = 15 * 60 * 1000;
const DAYS: i64 = 14;
const KEPT_FOR: Span = Span::days(DAYS + 2);

#[derive(Serialize, ToSchema)]
pub struct SignInDay {
    /// When it begins, in the organisation's time zone.
    pub starts_at: Timestamp,
    pub successes: i64,
    pub failures: i64,
}

pub(super) async fn count(tx: &mut Tx, sealed: &[Sealed], now: Timestamp) -> Result<()> {
    let mut counts = BTreeMap::<(&str, i64), [i64; 2]>::new();
    for Sealed { entry, tenants } in
        sealed.iter().filter(|sealed| sealed.entry.time > now - KEPT_FOR)
    {
        let outcomes = ["login_success", "login_failure"];
        let Some(outcome) = outcomes.iter().position(|&name| name == entry.event_type) else {
            continue;
        };
        let slot = entry.time.as_millis() / SLOT_MILLIS * SLOT_MILLIS;
        for tenant in tenants.iter().map(String::as_str).chain([""]) {
            counts.entry((tenant, slot)).or_default()[outcome] += 1;
        }
    }
    for ((tenant, slot), outcomes) in counts {
        store::add_sign_ins(tx, tenant, slot, outcomes).await?;
    }
    Ok(())
}

/// The last 14 days, today last.
pub async fn by_day(
    conn: &mut Conn,
    tenant: Option<&str>,
    calendar: &Calendar,
) -> Result<Vec<SignInDay>> {
    let (now, today) = (conn.now(), calendar.iso_date(conn.now()));
    let starts = (1 - DAYS..=0).filter_map(|offset| calendar.start_of_day(&today, offset));
    let mut days: Vec<SignInDay> =
        starts.map(|starts_at| SignInDay { starts_at, successes: 0, failures: 0 }).collect();
    for (slot, successes, failures) in
        store::sign_ins(conn, tenant.unwrap_or_default(), now - KEPT_FOR).await?
    {
        if let Some(day) = days.iter_mut().rfind(|day| day.starts_at <= slot) {
            day.successes += successes;
            day.failures += failures;
        }
    }
    Ok(days)
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    store::delete_sign_ins(tx, now - KEPT_FOR).await
}
