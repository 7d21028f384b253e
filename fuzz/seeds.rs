//! The files in `fuzz/seeds`, which have a table for each target.

use std::collections::BTreeMap;
use std::fs;

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Seeds {
    pub accepted: Vec<Seed>,
    pub refused: Vec<Seed>,
    /// What the fuzzer inserts, since it would hardly come upon a keyword by itself.
    pub words: Vec<Seed>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Seed {
    Text(String),
    Binary { percent_encoded: String },
}

impl Seed {
    pub fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Text(text) => text.clone().into(),
            Self::Binary { percent_encoded } => {
                percent_encoding::percent_decode_str(percent_encoded).collect()
            }
        }
    }
}

pub fn all() -> BTreeMap<String, Seeds> {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds")).unwrap();
    let texts = files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap());
    texts.flat_map(|text| toml::from_str::<BTreeMap<_, _>>(&text).unwrap()).collect()
}
