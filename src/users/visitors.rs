//! Demo visitors: accounts that stand for one sign-in. No login finds them, and no list shows them.

use super::{Demo, Profile, Status, User, store};
use crate::clock::Timestamp;
use crate::db::Tx;
use crate::error::{Error, Result};

/// Anyone can make one, so their number between two sweeps is bounded.
const MAX_STORED: i64 = 20_000;

pub async fn create(tx: &mut Tx, name: &str, demo: Demo, now: Timestamp) -> Result<User> {
    if store::count_visitors(tx).await? >= MAX_STORED {
        return Err(Error::Unavailable(format!("demo mode has had {MAX_STORED} visitors today")));
    }
    let mut user = User { status: Status::Visitor, ..User::new(Profile::default(), now) };
    user.profile.email = format!("visitor-{}@demo.invalid", user.id);
    user.profile.name = Some(name.to_owned());
    user.standing.demo = Some(demo);
    store::upsert(tx, &user).await?;
    Ok(user)
}

/// Deletes a batch of those whose sign-in has ended.
pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    store::delete_departed_visitors(tx, now).await
}
