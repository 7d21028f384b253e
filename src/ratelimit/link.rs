//! The connection to Redis. A task keeps it up, so no request ever waits for one to be made, and
//! after the first failure none waits at all.

use std::sync::Arc;
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};

use super::Window;
use super::server::Server;
use super::shared::Question;

/// How long a request waits for Redis. One that is slower counts as away.
const ANSWER_WITHIN: Duration = Duration::from_millis(250);
const CONNECT_WITHIN: Duration = Duration::from_secs(2);
/// How long the start of a node waits for Redis.
const START_WAIT: Duration = Duration::from_millis(500);
/// Between two heartbeats, and between two attempts to connect.
const PAUSE: Duration = Duration::from_secs(1);

pub struct Link {
    server: Arc<Server>,
    publisher: watch::Sender<State>,
    /// Dropping it ends the task.
    state: watch::Receiver<State>,
}

enum State {
    Untried,
    Up(Line),
    Down,
}

#[derive(Clone)]
struct Line {
    connection: MultiplexedConnection,
    /// One for each connection, so that a late report does not end the next.
    failures: mpsc::Sender<String>,
}

impl Link {
    pub fn to(server: Server) -> Self {
        let (publisher, state) = watch::channel(State::Untried);
        Self { server: Arc::new(server), publisher, state }
    }

    /// Starts the task. Returns after its first attempt, unless that takes long.
    pub async fn keep_up(&self) {
        let (server, publisher) = (Arc::clone(&self.server), self.publisher.clone());
        tokio::spawn(async move {
            tokio::select! {
                () = keep_connected(&server, &publisher) => {}
                () = publisher.closed() => {}
            }
        });
        let _ = timeout(START_WAIT, self.state.clone().changed()).await;
    }

    pub fn is_up(&self) -> bool {
        matches!(*self.state.borrow(), State::Up(_))
    }

    /// None while Redis is away.
    pub async fn ask(&self, question: &Question) -> Option<Vec<Window>> {
        let mut line = match &*self.state.borrow() {
            State::Up(line) => line.clone(),
            State::Untried | State::Down => return None,
        };
        let answer = ask_within(ANSWER_WITHIN, question, &mut line.connection).await;
        answer.map_err(|cause| line.failures.try_send(cause)).ok()
    }
}

async fn keep_connected(server: &Server, state: &watch::Sender<State>) {
    let redis = server.location();
    loop {
        let cause = match connect(server).await {
            Ok(connection) => {
                let (failures, mut reported) = mpsc::channel(1);
                state.send_replace(State::Up(Line { connection: connection.clone(), failures }));
                tracing::info!(redis, "rate limits are counted in Redis");
                tokio::select! {
                    Some(cause) = reported.recv() => cause,
                    cause = beat_until_failure(connection) => cause,
                }
            }
            Err(cause) => cause,
        };
        if !matches!(state.send_replace(State::Down), State::Down) {
            tracing::warn!(
                redis,
                cause,
                "cannot use Redis; rate limits are counted on this node alone"
            );
        }
        sleep(PAUSE).await;
    }
}

/// A connection that has just counted as quickly as a request needs.
pub async fn connect(server: &Server) -> Result<MultiplexedConnection, String> {
    let connected = timeout(CONNECT_WITHIN, server.connect()).await;
    let mut connection =
        connected.map_err(|_| silence(CONNECT_WITHIN))?.map_err(|cause| cause.to_string())?;
    ask_within(ANSWER_WITHIN, &Question::heartbeat(), &mut connection).await?;
    Ok(connection)
}

/// Lets an idle node notice an outage, and keeps a firewall from dropping its connection.
async fn beat_until_failure(mut connection: MultiplexedConnection) -> String {
    let heartbeat = Question::heartbeat();
    loop {
        sleep(PAUSE).await;
        if let Err(cause) = ask_within(CONNECT_WITHIN, &heartbeat, &mut connection).await {
            return cause;
        }
    }
}

async fn ask_within(
    patience: Duration,
    question: &Question,
    connection: &mut MultiplexedConnection,
) -> Result<Vec<Window>, String> {
    let answer = timeout(patience, question.ask(connection)).await;
    answer.map_err(|_| silence(patience))?.map_err(|cause| cause.to_string())
}

fn silence(patience: Duration) -> String {
    format!("it does not answer within {patience:?}")
}
