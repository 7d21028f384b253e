//! Saving a schedule. Its list is tried at once, so that a mistake does not wait for midnight.

use serde_json::Value;

use super::{Reader, Selection};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::directory::subscribing;
use crate::error::{Result, Within};
use crate::subscriptions::Subscribed;
use crate::subscriptions::lists::List;
use crate::subscriptions::schedules::ExportSchedule;

pub(super) type Schedule = Subscribed<ExportSchedule>;

pub async fn create(change: &mut Change, catalog: &Catalog, document: Value) -> Result<Schedule> {
    let new = subscribing::create(change, catalog, document).await?;
    try_out(change, catalog, &new).await.map(|()| new)
}

pub async fn update(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    patch: Value,
) -> Result<Schedule> {
    let new = subscribing::update(change, catalog, id, patch).await?;
    try_out(change, catalog, &new).await.map(|()| new)
}

pub(super) fn selection_of(Subscribed { tenant, definition, .. }: &Schedule) -> Selection {
    let mut filter = definition.filter.clone();
    filter.extend(tenant.clone().map(|tenant| ("tenant".to_owned(), tenant)));
    if !definition.events.is_empty() {
        filter.insert("type".to_owned(), definition.events.join(","));
    }
    Selection::new(definition.list, filter)
}

async fn try_out(change: &mut Change, catalog: &Catalog, schedule: &Schedule) -> Result<()> {
    // One whose list is gone can still be paused.
    if schedule.definition.disabled {
        return Ok(());
    }
    let (actor, mut selection) = (change.actor().clone(), selection_of(schedule));
    // They are checked already, and may be longer than a filter that is typed.
    if !schedule.definition.events.is_empty() {
        selection.filter.remove("type");
    }
    let mut reader = Reader::open(change, catalog, &actor, &selection, 1).await.within("filter")?;
    // That would read every account while other changes wait, and has no filter to be wrong.
    if selection.list == List::Duplicates {
        return Ok(());
    }
    reader.next(change).await.within("filter").map(drop)
}
