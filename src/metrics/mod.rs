//! What a process counts, for Prometheus.

#[derive(Default)]
pub struct Metrics {}
