//! How long a session lasts, and what a use changes about that.

use crate::clock::{Span, Timestamp};
use crate::policy::{Policy, Renewal};

#[derive(Clone, Copy, Debug)]
pub struct Tenure {
    /// Zero for none.
    pub idle_timeout: Span,
    /// When it ends if it is not used again, the idle timeout aside.
    pub lasts_until: Timestamp,
    /// Use renews it up to this time, and only a new sign-in beyond it.
    pub renewable_until: Timestamp,
}

impl Tenure {
    pub(super) fn end(&self, last_used_at: Timestamp) -> Timestamp {
        let idle_end = self.idle_timeout.if_set().map(|timeout| last_used_at + timeout);
        idle_end.map_or(self.lasts_until, |end| end.min(self.lasts_until))
    }

    pub(super) fn after_use(mut self, is_demo: bool, policy: &Policy, now: Timestamp) -> Self {
        let renews = match policy.session_renewal {
            Renewal::Always => true,
            Renewal::LastQuarter => {
                (self.lasts_until - now).as_secs() * 4 <= policy.session_ttl.as_secs()
            }
            Renewal::Never => false,
        };
        if renews {
            self.lasts_until =
                self.lasts_until.max(now + policy.session_ttl).min(self.renewable_until);
        }
        // The user may have joined a stricter tenant since the sign-in.
        if !is_demo {
            self.idle_timeout = self.idle_timeout.or_shorter(policy.session_idle_timeout);
            self.renewable_until = self.renewable_until.min(now + policy.session_max_ttl);
            self.lasts_until = self.lasts_until.min(self.renewable_until);
        }
        self
    }
}
