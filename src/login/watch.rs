//! `/session`: lets a page of Wardkey's see that its session ends, and keep it from idling out.

use axum::Json;
use serde_json::{Value, json};

use super::Visitor;
use crate::sessions;
use crate::web::{Browser, Page, Submitted};

/// Asking is no use of the session, or an open tab would keep it alive.
pub async fn status(browser: Browser) -> Result<Json<Value>, Page> {
    Ok(Json(match browser.session().await? {
        Some(session) => {
            let expires_in = (session.expires_at() - browser.app.clock.now()).as_secs();
            json!({ "id": session.id, "expires_in": expires_in })
        }
        None => json!({ "id": null, "expires_in": 0 }),
    }))
}

pub async fn keep_alive(browser: Browser, _: Submitted) -> Result<Json<Value>, Page> {
    if let Some(Visitor { session, memberships, .. }) = Visitor::of(&browser).await? {
        let app = &browser.app;
        let (catalog, mut tx) = (app.snapshot().await?.catalog, app.db.begin().await?);
        let policy = catalog.policy_for(&memberships);
        sessions::renew(&mut tx, &session.id, &policy, app.clock.now()).await?;
        tx.commit().await?;
    }
    status(browser).await
}
