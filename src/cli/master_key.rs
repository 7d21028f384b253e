//! `wardkey keys rotate-master`.

use crate::config::Settings;

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_settings: Settings, _arguments: Arguments) -> anyhow::Result<()> {
    anyhow::bail!("not written yet")
}
