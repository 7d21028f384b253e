//! A closed loop: each connection asks again as soon as it has its answer.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::fs;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result};
use tokio::task::spawn_local;
use tokio::time::timeout;

use crate::connection::Connection;
use crate::plan::{Outcome, Plan, Work};
use crate::works::Client;

/// A cold JVM on one core takes most of a minute for its first sign-ins.
const PATIENCE: Duration = Duration::from_secs(120);

struct Run {
    client: Client,
    turns: Cell<usize>,
    failures: RefCell<Vec<Error>>,
}

pub async fn run(plan: Plan) -> Result<Outcome> {
    let uses_grants = matches!(plan.work, Work::Refresh | Work::Userinfo | Work::Introspection);
    let grants = match uses_grants {
        true => serde_json::from_slice(&fs::read(&plan.grants_file)?)?,
        false => VecDeque::new(),
    };
    let client = timeout(PATIENCE, Client::discover(plan, grants)).await??;
    let run = Rc::new(Run { client, turns: Cell::new(0), failures: RefCell::default() });
    let plan = &run.client.plan;
    let mut connections = Vec::new();
    for _ in 0..plan.connections {
        connections.push(Connection::open(plan.port).await?);
    }

    let (connections, untimed) = phase(&run, connections, plan.lead_in).await?;
    // From the first request to the last answer, so that no work falls outside the time.
    let (started, cpu_before) = (Instant::now(), cpu_time()?);
    let (_, latencies) = phase(&run, connections, plan.seconds).await?;
    let (elapsed, cpu) = (started.elapsed(), cpu_time()? - cpu_before);

    if matches!(plan.work, Work::Refresh | Work::Collect) {
        fs::write(&plan.grants_file, serde_json::to_vec(&run.client.grants)?)?;
    }
    let mut outcome = Outcome::of(latencies, elapsed);
    let mut failures = run.failures.take();
    match run.client.tokens.verify() {
        Ok(checked) => outcome.signatures_checked = checked,
        Err(failure) => failures.push(failure),
    }
    outcome.all_answers += untimed.len();
    outcome.driver_cpu = cpu.div_duration_f64(elapsed);
    outcome.failures = failures.len();
    outcome.first_failure = failures.first().map(|failure| format!("{failure:#}"));
    Ok(outcome)
}

/// Returns the connections that met no failure, and the time of each good answer.
async fn phase(
    run: &Rc<Run>,
    connections: Vec<Connection>,
    seconds: f64,
) -> Result<(Vec<Connection>, Vec<Duration>)> {
    let end = Instant::now() + Duration::from_secs_f64(seconds);
    let loops: Vec<_> = (connections.into_iter())
        .map(|connection| spawn_local(keep_asking(Rc::clone(run), connection, end)))
        .collect();
    let (mut sound, mut latencies) = (Vec::new(), Vec::new());
    for finished in loops {
        let (connection, times) = finished.await?;
        sound.extend(connection);
        latencies.extend(times);
    }
    Ok((sound, latencies))
}

async fn keep_asking(
    run: Rc<Run>,
    mut connection: Connection,
    end: Instant,
) -> (Option<Connection>, Vec<Duration>) {
    let (plan, mut latencies) = (&run.client.plan, Vec::new());
    loop {
        let (started, turn) = (Instant::now(), run.turns.get());
        let is_over = match plan.work {
            Work::Collect => turn >= plan.people.len(),
            _ => started >= end,
        };
        if is_over {
            return (Some(connection), latencies);
        }
        run.turns.set(turn + 1);
        let answer = timeout(PATIENCE, run.client.perform(&mut connection, turn)).await;
        if let Err(failure) = answer.context("no answer").flatten() {
            run.failures.borrow_mut().push(failure);
            return (None, latencies);
        }
        latencies.push(started.elapsed());
    }
}

/// Of this thread, which is the driver's only one.
fn cpu_time() -> Result<Duration> {
    let statistics = fs::read_to_string("/proc/thread-self/schedstat")?;
    Ok(Duration::from_nanos(statistics.split(' ').next().unwrap_or_default().parse()?))
}
