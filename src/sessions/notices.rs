//! The clients that are told when a session is signed out.

use serde::{Deserialize, Serialize};

use super::store;
use crate::change::Change;
use crate::db::{Conn, Tx, row};
use crate::error::Result;
use crate::jobs::{self, Lane};

pub const JOB: &str = "backchannel_logout";

row! {
    /// A client that has signed someone in under a session. It is also the payload of the job.
    #[derive(Serialize, Deserialize)]
    pub struct Notice {
        pub session_id: String,
        pub client_id: String,
        /// The `sub` under which the client knows the user.
        pub subject: String,
    }
}

/// `tx` must hold the session.
pub async fn promise(tx: &mut Tx, notice: &Notice) -> Result<()> {
    store::insert_notice(tx, notice).await
}

pub async fn of_session(conn: &mut Conn, session_id: &str) -> Result<Vec<Notice>> {
    store::notices_of_session(conn, session_id).await
}

/// For all the user's sessions but one, which are about to end.
pub async fn send_for_user(change: &mut Change, user_id: &str, except: &str) -> Result<()> {
    let due = store::notices_of_user(change, user_id, except).await?;
    send(change, due).await
}

pub(super) async fn send(change: &mut Change, notices: Vec<Notice>) -> Result<()> {
    let (master_key, now) = (change.master_key(), change.now());
    for notice in notices {
        let party = format!("client {}", notice.client_id);
        jobs::enqueue_for(change, &master_key, (JOB, Lane::Patient, &party), &notice, now).await?;
    }
    Ok(())
}
