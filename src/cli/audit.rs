//! `wardkey audit verify` and `checkpoint`.

use std::path::PathBuf;

use anyhow::{Context, anyhow, bail};

use crate::app::App;
use crate::audit::chain;
use crate::audit::verify::{self, Report};
use crate::input::read_text_file;
use crate::server::jobs::seal;

pub fn read_checkpoints(files: &[PathBuf]) -> anyhow::Result<Vec<String>> {
    let mut kept = Vec::new();
    for file in files {
        let text = read_text_file(file)?;
        let found =
            verify::checkpoints_in(&text).map_err(|fault| anyhow!("{} {fault}", file.display()))?;
        kept.extend(found.into_iter().map(str::to_owned));
    }
    Ok(kept)
}

pub async fn verify(app: &App, kept: &[String]) -> anyhow::Result<String> {
    let kept: Vec<&str> = kept.iter().map(String::as_str).collect();
    // A chain that cannot be built upon is one that the walk has more to say of.
    let sealed = seal_all(app).await;
    let Report { is_intact, entries, archived, erased, findings } =
        verify::verify(&mut app.db.reader(), &app.master_key, &kept).await?;
    if !is_intact {
        bail!(
            "the audit log in {} does not verify:\n  {}",
            app.db.location(),
            findings.join("\n  ")
        );
    }
    sealed?;
    let against = match kept.len() {
        0 => "Without --checkpoint, a log that was rolled back or replaced as a whole cannot be told from the true one.".to_owned(),
        count => format!("It holds all that the kept checkpoints ({count}) attest."),
    };
    Ok(format!(
        "The audit log is intact: {entries} entries, of which {archived} are archived and {erased} partly erased.\n{against}"
    ))
}

pub async fn checkpoint(app: &App) -> anyhow::Result<String> {
    seal_all(app).await?;
    let head = chain::checkpoint(&mut app.db.reader(), &app.master_key).await?;
    Ok(head.context("the audit log is empty")?.checkpoint)
}

/// What commands have recorded while no server ran.
async fn seal_all(app: &App) -> anyhow::Result<()> {
    while seal(app).await? {}
    Ok(())
}
