//! Times how soon each verifier refuses a token after a demotion, and what a check costs beside
//! the bare JOSE library. `docs/performance.md` has the method and the figures.
//!
//! Each verifier is a process that answers a line at a time:
//! `watch TOKEN` with `ok` and later `revoked`; `cost TOKEN` with two times in microseconds.

mod driver;
mod instance;
#[path = "../login.rs"]
mod login;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};

use self::instance::{AUDIENCE, Instance};

const ROUNDS: usize = 200;
const LONG_POLL_TARGET: Duration = Duration::from_millis(200);
const POLL_TARGET: Duration = Duration::from_secs(2);
const COST_TARGET: f64 = 1.1;

struct Driver {
    name: &'static str,
    target: Duration,
    child: Child,
    lines: Receiver<(String, Instant)>,
    delays: Vec<Duration>,
}

impl Driver {
    fn start(
        name: &'static str,
        target: Duration,
        command: &[&str],
        issuer: &str,
    ) -> anyhow::Result<Self> {
        let mut child = Command::new(command[0])
            .args(&command[1..])
            .envs([("ISSUER", issuer), ("AUDIENCE", AUDIENCE)])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot run {}", command[0]))?;
        let (output, (sender, lines)) = (child.stdout.take().context("no output")?, channel());
        let mut arrivals = BufReader::new(output).lines().map_while(Result::ok);
        std::thread::spawn(move || {
            arrivals.try_for_each(|line| sender.send((line, Instant::now())))
        });
        Ok(Self { name, target, child, lines, delays: Vec::new() })
    }

    fn tell(&mut self, command: &str, token: &str) -> anyhow::Result<()> {
        Ok(writeln!(self.child.stdin.as_ref().context("no input")?, "{command} {token}")?)
    }

    fn line(&self) -> anyhow::Result<(String, Instant)> {
        self.lines
            .recv_timeout(Duration::from_secs(120))
            .with_context(|| format!("{} is silent", self.name))
    }

    fn expect(&self, word: &str) -> anyhow::Result<Instant> {
        let (line, at) = self.line()?;
        ensure!(line == word, "{} says {line}, not {word}", self.name);
        Ok(at)
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    if std::env::args().any(|argument| argument == "--driver") {
        return driver::run().await;
    }
    let mut instance = Instance::start().await?;
    let python = std::env::var("PYTHON").unwrap_or("target/crm-python/bin/python".to_owned());
    let own = std::env::current_exe()?.display().to_string();
    let start =
        |name, target, command: &[&str]| Driver::start(name, target, command, instance.issuer());
    let mut drivers = [
        start("TypeScript", LONG_POLL_TARGET, &["node", "bench/verifiers/driver.js"])?,
        start(
            "TypeScript, polling",
            POLL_TARGET,
            &["node", "bench/verifiers/driver.js", "--poll"],
        )?,
        start("Python", LONG_POLL_TARGET, &[&python, "bench/verifiers/driver.py"])?,
        start("PHP", POLL_TARGET, &["php", "bench/verifiers/driver.php"])?,
        start("Rust", LONG_POLL_TARGET, &[&own, "--driver"])?,
    ];

    for round in 0..ROUNDS {
        let token = instance.refresh().await?;
        for driver in &mut drivers {
            driver.tell("watch", &token)?;
            driver.expect("ok")?;
        }
        // A round ends with a poll, so without this every change would come just after one.
        tokio::time::sleep(Duration::from_millis(round as u64 * 379 % 1000)).await;
        let changed_at = Instant::now();
        instance.change_role(round).await?;
        for driver in &mut drivers {
            driver.delays.push(driver.expect("revoked")? - changed_at);
        }
    }

    let token = instance.refresh().await?;
    instance.fill_feed().await?;
    tokio::time::sleep(POLL_TARGET).await;
    let mut is_met = true;
    println!(
        "{:20} {:>9} {:>7} {:>9} {:>8} {:>6}",
        "", "median ms", "p99 ms", "check µs", "bare µs", "ratio"
    );
    for driver in &mut drivers {
        driver.tell("cost", &token)?;
        let line = driver.line()?.0;
        let (check, bare) = line.split_once(' ').context("not two times")?;
        let (check, bare): (f64, f64) = (check.parse()?, bare.parse()?);
        driver.delays.sort_unstable();
        let [median, p99] = [50, 99].map(|percent| driver.delays[ROUNDS * percent / 100 - 1]);
        let (name, ratio) = (driver.name, check / bare);
        println!(
            "{name:20} {:9} {:7} {check:9.1} {bare:8.1} {ratio:6.2}",
            median.as_millis(),
            p99.as_millis()
        );
        is_met &= p99 < driver.target && ratio <= COST_TARGET;
    }
    ensure!(is_met, "a target is missed");
    Ok(())
}
