//! The counts of all nodes, as Redis keeps them: a key for each window.

use std::sync::Arc;

use redis::aio::MultiplexedConnection;
use redis::{Pipeline, RedisResult};

use super::{Limit, Tally, Window};
use crate::clock::{Span, Timestamp};
use crate::config::Issuer;
use crate::crypto::{self, MasterKey};

const PREFIX: &str = "wardkey:limit:";
const DIGEST_BYTES: usize = 18;

/// Returns the window as it was before. The time is the node's, and a key is never written without
/// its expiry. The text is sent each time, so that a restarted Redis costs no second round trip.
const SCRIPT: &str = "\
local now, per, most, events = ARGV[1] + 0, ARGV[2] + 0, ARGV[3] + 0, ARGV[4] + 0
local count, ends = string.match(redis.call('GET', KEYS[1]) or '', '^(%d+) (%d+)$')
count, ends = tonumber(count), tonumber(ends)
if not ends or ends <= now then count, ends = 0, now + per end
if events > 0 and count < most then
redis.call('SET', KEYS[1], string.format('%d %d', count + events, ends), 'PX', ends - now)
end
return {count, ends}";

/// Keys are keyed hashes: they show no address or id, and differ from another instance's.
pub struct Names {
    master_key: Arc<MasterKey>,
    /// Sets apart a copy of the instance, which has the same master key.
    site: String,
}

impl Names {
    pub fn new(master_key: &Arc<MasterKey>, issuer: &Issuer) -> Self {
        Self {
            master_key: Arc::clone(master_key),
            site: issuer.host().to_owned() + &issuer.path(""),
        }
    }

    pub fn of(&self, Tally { key: (limit, source), .. }: &Tally) -> String {
        let address = source.address.map(|address| address.to_string()).unwrap_or_default();
        let digest =
            self.master_key.digest("rate limit", &[&self.site, limit, &address, &source.subject]);
        format!("{PREFIX}{}", crypto::base64url(&digest.as_ref()[..DIGEST_BYTES]))
    }
}

/// What one round trip counts and checks.
pub struct Question(Pipeline);

impl Question {
    pub fn new<'a>(tallies: impl IntoIterator<Item = (String, &'a Tally)>, now: Timestamp) -> Self {
        let mut pipeline = redis::pipe();
        for (key, Tally { limit, events, .. }) in tallies {
            pipeline.cmd("EVAL").arg(SCRIPT).arg(1).arg(key);
            pipeline.arg(now.as_millis()).arg(limit.per.as_secs() * 1000);
            pipeline.arg(limit.most).arg(*events);
        }
        Self(pipeline)
    }

    /// A real count, since a replica, a full Redis and a user without rights all answer a ping.
    pub fn heartbeat() -> Self {
        let limit = Limit { name: "heartbeat", most: u32::MAX, per: Span::seconds(1) };
        let beat = (format!("{PREFIX}{}", limit.name), &Tally::count(limit, None));
        Self::new([beat], Timestamp::default())
    }

    /// Each tally's window as it was before.
    pub async fn ask(&self, connection: &mut MultiplexedConnection) -> RedisResult<Vec<Window>> {
        let answers: Vec<(u32, i64)> = self.0.query_async(connection).await?;
        let window = |(count, end)| Window { count, ends_at: Timestamp::from_millis(end) };
        Ok(answers.into_iter().map(window).collect())
    }
}
