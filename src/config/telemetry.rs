//! The settings of metrics and traces.

use super::Sources;

#[derive(Clone, Debug)]
pub struct TelemetrySettings {}

impl TelemetrySettings {
    pub(super) fn read(_sources: &Sources) -> anyhow::Result<Self> {
        Ok(Self {})
    }
}
