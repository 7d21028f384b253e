//! The Rust verifier's side of the benchmark.

use std::time::{Duration, Instant};

use anyhow::Context;
use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use wardkey_verifier::{Claims, InvalidToken, Verifier};

const BATCHES: usize = 301;
const BATCH: u32 = 20;

pub async fn run() -> anyhow::Result<()> {
    let (issuer, audience) = (std::env::var("ISSUER")?, std::env::var("AUDIENCE")?);
    let verifier = Verifier::new(&issuer, &audience)?;
    let keys: JwkSet = reqwest::get(format!("{issuer}/jwks")).await?.json().await?;
    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_issuer(&[issuer]);
    validation.set_audience(&[audience]);

    for line in std::io::stdin().lines() {
        let line = line?;
        let (command, token) = line.split_once(' ').context("no token")?;
        verifier.verify(token).await?;
        if command == "watch" {
            println!("ok");
            while !matches!(verifier.verify(token).await, Err(InvalidToken::Revoked)) {
                tokio::time::sleep(Duration::from_millis(2)).await;
            }
            println!("revoked");
            continue;
        }
        let kid = jsonwebtoken::decode_header(token)?.kid.context("no kid")?;
        let key = DecodingKey::from_jwk(keys.find(&kid).context("no key")?)?;
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..BATCHES {
            let started = Instant::now();
            for _ in 0..BATCH {
                verifier.verify(token).await?.can("clients.view").context("not held")?;
            }
            times[0].push(started.elapsed() / BATCH);
            let started = Instant::now();
            for _ in 0..BATCH {
                jsonwebtoken::decode::<Claims>(token, &key, &validation)?;
            }
            times[1].push(started.elapsed() / BATCH);
        }
        let [check, bare] =
            times.map(|mut times| times.select_nth_unstable(BATCHES / 2).1.as_secs_f64() * 1e6);
        println!("{check} {bare}");
    }
    Ok(())
}
