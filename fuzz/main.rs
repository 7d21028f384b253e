//! The target that `FUZZ_TARGET` names, under libFuzzer. `fuzz/run` builds and starts it.

#![no_main]

mod seeds;
mod targets;

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs};

use self::targets::{Instance, TARGETS, Target};

static CHOSEN: LazyLock<(&str, Target)> = LazyLock::new(|| {
    let wanted = env::var("FUZZ_TARGET").unwrap_or_default();
    *TARGETS.iter().find(|(name, _)| *name == wanted).expect("FUZZ_TARGET must name a target")
});
static INSTANCE: LazyLock<Instance> = LazyLock::new(Instance::start);

/// Runs before libFuzzer looks for its corpus and its dictionary.
fn prepare() -> std::io::Result<()> {
    LazyLock::force(&INSTANCE);
    let seeds = seeds::all().remove(CHOSEN.0).expect("each target has seeds");
    let corpus = Path::new("corpus");
    fs::create_dir_all(corpus)?;
    for (index, seed) in seeds.accepted.iter().chain(&seeds.refused).enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), seed.bytes())?;
    }
    let entry = |word: &seeds::Seed| {
        let escaped: String = word.bytes().iter().map(|byte| format!("\\x{byte:02x}")).collect();
        format!("\"{escaped}\"\n")
    };
    fs::write("dictionary", seeds.words.iter().map(entry).collect::<String>())
}

libfuzzer_sys::fuzz_target!(init: prepare().expect("a writable folder"), |data: &[u8]| {
    CHOSEN.1.run(&INSTANCE, data);
});
