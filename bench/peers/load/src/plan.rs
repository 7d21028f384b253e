//! What the driver is told, and what it answers.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Work {
    Es256,
    Rs256,
    Refresh,
    Userinfo,
    Introspection,
    SignIn,
    /// Signs each person in once, however long that takes, and keeps their grants.
    Collect,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    pub work: Work,
    pub connections: usize,
    /// Seconds of the same work before the timed ones.
    pub lead_in: f64,
    pub seconds: f64,
    /// Seconds since the Unix epoch. No token may have expired by then.
    pub now: u64,
    pub port: u16,
    pub issuer: String,
    pub audience: String,
    pub role: String,
    /// Whether the code exchange gives an access token that only its issuer can read.
    pub opaque_after_sign_in: bool,
    /// Whether requests must name the audience as their `resource` (RFC 8707).
    pub names_resource: bool,
    pub client_secret: String,
    pub web_client: String,
    pub redirect_uri: String,
    pub login_field: String,
    pub password: String,
    pub machines: Vec<Machine>,
    pub people: Vec<Person>,
    /// Holds the grants from one run to the next.
    pub grants_file: PathBuf,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Subject {
    pub id: String,
    pub tenant: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Person {
    #[serde(flatten)]
    pub subject: Subject,
    pub email: String,
    pub name: String,
}

#[derive(Deserialize)]
pub struct Machine {
    #[serde(flatten)]
    pub subject: Subject,
    pub client_id: String,
}

#[derive(Serialize, Deserialize)]
pub struct Grant {
    pub person: Person,
    /// The one from the sign-in.
    pub access_token: String,
    pub refresh_token: String,
}

#[derive(Default, Serialize)]
pub struct Outcome {
    pub answers: usize,
    pub rate: f64,
    pub p50_ms: f64,
    pub p99_ms: f64,
    /// The share of its core that the driver used. Near 1, it and not the server set the pace.
    pub driver_cpu: f64,
    /// With those of the lead-in.
    pub all_answers: usize,
    pub signatures_checked: usize,
    pub failures: usize,
    pub first_failure: Option<String>,
}

impl Outcome {
    pub fn of(mut latencies: Vec<Duration>, elapsed: Duration) -> Self {
        latencies.sort_unstable();
        let answers = latencies.len();
        let percentile = |percent: usize| {
            latencies.get(answers * percent / 100).map_or(0.0, |time| time.as_secs_f64() * 1000.0)
        };
        Self {
            answers,
            all_answers: answers,
            rate: answers as f64 / elapsed.as_secs_f64(),
            p50_ms: percentile(50),
            p99_ms: percentile(99),
            ..Self::default()
        }
    }
}
