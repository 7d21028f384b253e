//! The parts of the benchmark that must be fast themselves. `bench/README.md` has the method.

mod browser;
mod claims;
mod connection;
mod drive;
mod limit;
mod plan;
mod tokens;
mod works;

use std::io::stdin;

use anyhow::{Result, bail};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const USAGE: &str = "usage: load drive < PLAN | sign PORT | hash CRATE SECONDS | encode PASSWORD";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    match arguments[..] {
        ["drive"] => {
            let plan = serde_json::from_reader(stdin().lock())?;
            let outcome = tokio::task::LocalSet::new().block_on(&runtime, drive::run(plan))?;
            println!("{}", serde_json::to_string(&outcome)?);
        }
        ["sign", port] => runtime.block_on(limit::serve(port.parse()?))?,
        ["hash", library, seconds] => {
            println!("{}", serde_json::to_string(&limit::hash(library, seconds.parse()?)?)?);
        }
        ["encode", password] => println!("{}", limit::encode(password)?),
        _ => bail!(USAGE),
    }
    Ok(())
}
