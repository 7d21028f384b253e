//! Pairwise subjects (OIDC Core §8): a random `sub` for each user in each sector.
//!
//! They are kept here because every entry for a user or a membership is repeated for each of them.

use super::{Subject, store};
use crate::change::Change;
use crate::crypto;
use crate::db::Conn;
use crate::error::Result;

/// Of 32 bytes in base64url. A user's own id is shorter.
const LENGTH: usize = 43;

pub async fn find(conn: &mut Conn, user_id: &str, sector: &str) -> Result<Option<String>> {
    store::pairwise_subject(conn, user_id, sector).await
}

/// In a change, so that no revocation that is under way can miss it. None if the user is gone.
pub async fn create(change: &mut Change, user_id: &str, sector: &str) -> Result<Option<String>> {
    let subject = crypto::base64url(crypto::random_bytes::<32>());
    let user_digest = Subject::User(user_id).digest();
    store::insert_pairwise_subject(change, &subject, user_id, sector, &user_digest).await?;
    change.note_recorded();
    find(change, user_id, sector).await
}

/// The id of the user whom a `sub` names, and its sector if it is pairwise.
pub async fn user_of(conn: &mut Conn, subject: &str) -> Result<Option<(String, Option<String>)>> {
    match subject.len() {
        LENGTH => store::user_of_pairwise_subject(conn, subject).await,
        _ => Ok(Some((subject.to_owned(), None))),
    }
}
