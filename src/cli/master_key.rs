//! `wardkey keys rotate-master`.

use anyhow::Context;

use crate::app::App;
use crate::audit::Caller;
use crate::directory;
use crate::keys::master::{self, Rotation};

#[derive(clap::Args)]
#[command(
    after_help = "Everything sealed is sealed anew, all or nothing, also while servers run.\n\
    The new key is the second in master.key or WARDKEY_MASTER_KEY (after a comma), which every \
    node should have first.\nIf master.key has no second, one is made."
)]
pub struct Arguments {}

pub async fn rotate(app: &App, caller: &Caller) -> anyhow::Result<String> {
    let (source, database) = (master::source(&app.settings), app.db.location());
    let mut change = app.begin(caller).await?;
    let rotation = master::rotate(&mut change, &app.settings, &app.clock).await;
    let Rotation { from, to, resealed } = rotation.context("the master key was not replaced")?;
    directory::commit(change).await.with_context(|| {
        format!("the rotation was not confirmed; keep every key in {source}, and run it again")
    })?;

    let mut lines = vec![format!(
        "{database} is now under the master key {to}, and {from} is retired. \
         Values sealed anew: {}.",
        resealed.values
    )];
    lines.extend((resealed.damaged > 0).then(|| {
        format!("Values that were damaged before, and that the log names: {}.", resealed.damaged)
    }));
    lines.push(format!("1. Keep a copy of the new key elsewhere. It is the last in {source}."));
    lines.push(match master::put_aside_retired(&app.db, &app.settings, &app.master_key).await {
        Ok(Some(files)) => {
            let files = Vec::from_iter(files.iter().map(|file| file.display().to_string()));
            format!("2. Move {} off this machine.", files.join(" and "))
        }
        Ok(None) => format!("2. Take the old key out of {source}."),
        Err(cause) => format!("2. Take the old key out of {source}, which failed here: {cause:#}."),
    });
    lines.extend(
        [
            "   Keep it as long as its backups: if the database is lost, they open with no other.",
            "3. Make a backup.",
            "4. After a leak, also run: wardkey keys rotate --revoke-old",
            "A node that lacks the new key answers 503 until it has it.",
        ]
        .map(String::from),
    );
    Ok(lines.join("\n"))
}
