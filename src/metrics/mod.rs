//! What a process counts, for Prometheus.
//!
//! - Every label comes from a list in the source, so no request can add a series of its choosing.
//! - Counting allocates only at the first use of a series.
//! - What can be read at any time is not kept here: a scrape adds it to its [`Exposition`].

mod exposition;
mod process;
mod requests;

use std::time::Duration;

use hyper::{Method, StatusCode};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::info::Info;

pub use self::exposition::{CONTENT_TYPE, Exposition};
use self::requests::Requests;
pub use self::requests::method_name;
use crate::clock::{Clock, Timestamp};

type Counters<const LABELS: usize> = Family<[(&'static str, &'static str); LABELS], Counter>;

/// How a try at signing in ended.
#[derive(Clone, Copy)]
pub enum SignInOutcome {
    Success,
    /// Also an unknown login.
    WrongPassword,
    WrongCode,
    Locked,
    /// Deactivated, not approved or not verified.
    Barred,
    Captcha,
    RateLimited,
}

/// In the order of the variants.
const SIGN_IN_OUTCOMES: [&str; 7] =
    ["success", "wrong_password", "wrong_code", "locked", "barred", "captcha", "rate_limited"];

pub struct Metrics {
    started_at: Timestamp,
    requests: Requests,
    rate_limit_refusals: Counter,
    token_requests: Counters<2>,
    sign_ins: Counters<1>,
    job_attempts: Counters<2>,
}

impl Default for Metrics {
    fn default() -> Self {
        let sign_ins = Counters::default();
        // Prometheus sees no increase in a series that first appears above zero.
        for outcome in SIGN_IN_OUTCOMES {
            drop(sign_ins.get_or_create(&[("outcome", outcome)]));
        }
        Self {
            started_at: Clock::system().now(),
            requests: Requests::default(),
            rate_limit_refusals: Counter::default(),
            token_requests: Counters::default(),
            sign_ins,
            job_attempts: Counters::default(),
        }
    }
}

impl Metrics {
    /// `route` is the router's template, never the path that was asked for.
    pub fn answered(
        &self,
        route: Option<&str>,
        method: &Method,
        status: StatusCode,
        took: Duration,
    ) {
        self.requests.count(route, method, status, took);
        if status == StatusCode::TOO_MANY_REQUESTS {
            self.rate_limit_refusals.inc();
        }
    }

    /// `outcome` is `issued`, or the OAuth error code.
    pub fn token_request(&self, grant_type: &'static str, outcome: &'static str) {
        let labels = [("grant_type", grant_type), ("outcome", outcome)];
        self.token_requests.get_or_create(&labels).inc();
    }

    pub fn sign_in(&self, outcome: SignInOutcome) {
        self.sign_ins.get_or_create(&[("outcome", SIGN_IN_OUTCOMES[outcome as usize])]).inc();
    }

    pub fn job_attempt(&self, kind: &'static str, has_succeeded: bool) {
        let outcome = if has_succeeded { "success" } else { "failure" };
        self.job_attempts.get_or_create(&[("kind", kind), ("outcome", outcome)]).inc();
    }

    pub fn expose(&self) -> Exposition {
        let mut page = Exposition::default();
        let version = [("version", env!("CARGO_PKG_VERSION"))];
        page.add("wardkey_build", "The version that runs", Info::new(version));
        self.requests.expose(&mut page);
        page.add(
            "wardkey_rate_limit_refusals",
            "Requests that were answered with 429",
            self.rate_limit_refusals.clone(),
        );
        page.add("wardkey_token_requests", "Requests for a token", self.token_requests.clone());
        page.add("wardkey_sign_ins", "Tries at signing in", self.sign_ins.clone());
        page.add("wardkey_job_attempts", "Attempts at jobs", self.job_attempts.clone());
        page.gauge("process_start_time_seconds", "When it started", self.started_at.as_secs());
        process::expose(&mut page);
        page
    }
}
