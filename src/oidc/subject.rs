//! The `sub` under which a client knows a user.

use crate::app::App;
use crate::audit::Caller;
use crate::clients::Client;
use crate::directory;
use crate::error::Result;
use crate::revocation::pairwise;

/// Call it before the data of a token's claims is read, and outside any transaction.
pub async fn of(app: &App, caller: &Caller, client: &Client, user_id: &str) -> Result<String> {
    let Some(sector) = client.sector() else { return Ok(user_id.to_owned()) };
    if let Some(subject) = pairwise::find(&mut app.db.reader(), user_id, &sector).await? {
        return Ok(subject);
    }
    let mut change = app.begin(caller).await?;
    // For a user who is gone, nothing that follows gives a token.
    let subject = pairwise::create(&mut change, user_id, &sector).await?.unwrap_or_default();
    directory::commit(change).await.map(|()| subject)
}

/// The id of the user whom the client knows as `subject`. If there is none, an id that nobody has,
/// so that a client cannot try out another sector's subjects.
pub async fn user_id(app: &App, client: &Client, subject: &str) -> Result<String> {
    let found = pairwise::user_of(&mut app.db.reader(), subject).await?;
    Ok(found.filter(|(_, sector)| *sector == client.sector()).map(|(id, _)| id).unwrap_or_default())
}
