//! Requests by route, method and status, and how long they took.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use hyper::{Method, StatusCode};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;

use super::Exposition;

/// In seconds: from a signed token to a request that waits for an outside service.
const BUCKETS: [f64; 13] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];
const METHODS: [&str; 7] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
const OTHER_METHOD: &str = "other";
const NO_ROUTE: &str = "none";

type Labels<const N: usize> = [(&'static str, String); N];

pub struct Requests {
    counts: Family<Labels<3>, Counter>,
    durations: Family<Labels<2>, Histogram>,
    /// The families' members by route. A family is searched only by labels that own their text.
    known: RwLock<HashMap<Box<str>, Vec<Series>>>,
}

struct Series {
    key: (&'static str, StatusCode),
    count: Counter,
    duration: Histogram,
}

impl Series {
    fn count(&self, took: Duration) {
        self.count.inc();
        self.duration.observe(took.as_secs_f64());
    }
}

impl Default for Requests {
    fn default() -> Self {
        Self {
            counts: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(BUCKETS)),
            known: RwLock::default(),
        }
    }
}

/// None for a method that Wardkey serves nowhere, since a client can make up any.
pub fn method_name(method: &Method) -> Option<&'static str> {
    METHODS.into_iter().find(|&name| name == method.as_str())
}

impl Requests {
    pub fn count(&self, route: Option<&str>, method: &Method, status: StatusCode, took: Duration) {
        // Else a scanner would leave a histogram for each method on each route.
        let is_served = status != StatusCode::METHOD_NOT_ALLOWED;
        let method = method_name(method).filter(|_| is_served).unwrap_or(OTHER_METHOD);
        let (route, key) = (route.unwrap_or(NO_ROUTE), (method, status));
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        match known.get(route).and_then(|all| all.iter().find(|series| series.key == key)) {
            Some(series) => series.count(took),
            None => {
                drop(known);
                self.count_first(route, key, took);
            }
        }
    }

    #[cold]
    fn count_first(&self, route: &str, key: (&'static str, StatusCode), took: Duration) {
        let [of_route, of_method, of_status] =
            [("route", route), ("method", key.0), ("status", key.1.as_str())]
                .map(|(name, value)| (name, value.to_owned()));
        let series = Series {
            key,
            duration: self.durations.get_or_create_owned(&[of_route.clone(), of_method.clone()]),
            count: self.counts.get_or_create_owned(&[of_route, of_method, of_status]),
        };
        series.count(took);
        let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
        let all = known.entry(route.into()).or_default();
        if all.iter().all(|other| other.key != key) {
            all.push(series);
        }
    }

    pub fn expose(&self, page: &mut Exposition) {
        page.add("wardkey_http_requests", "Requests that were answered", self.counts.clone());
        page.add(
            "wardkey_http_request_duration_seconds",
            "Time until the answer began",
            self.durations.clone(),
        );
    }
}
