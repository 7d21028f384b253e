//! Folders that are compiled in whole: a new or edited file must trigger a rebuild.

fn main() {
    for folder in ["migrations", "presets", "templates"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}
