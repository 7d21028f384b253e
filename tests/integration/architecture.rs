//! Holds the source to the rules of `docs/architecture.md`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use wardkey::templates::Language;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each source file with its top-level module and its text.
fn sources() -> Vec<(PathBuf, String, String)> {
    let source = Path::new(ROOT).join("src");
    let (mut pending, mut files) = (vec![source.clone()], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let top = path.strip_prefix(&source).unwrap().iter().next().unwrap().to_str().unwrap();
            files.push((
                path.clone(),
                top.trim_end_matches(".rs").to_owned(),
                fs::read_to_string(&path).unwrap(),
            ));
        }
    }
    files.retain(|(_, module, _)| module != "lib" && module != "main");
    files
}

/// The modules as the page's table lists them, highest first.
fn documented_order() -> Vec<String> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let section = page.split("## Modules").nth(1).unwrap().split("\n## ").next().unwrap();
    section
        .lines()
        .filter_map(|row| row.split('|').nth(2)?.split('`').nth(1))
        .map(str::to_owned)
        .collect()
}

/// The first names of the paths after `crate::`, of `crate::{a, b::C}` too.
fn imported(text: &str) -> Vec<&str> {
    fn name(path: &str) -> &str {
        path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    }
    let names = text.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap().split(',').map(name).collect(),
        None => vec![name(rest)],
    });
    names.filter(|name| !name.is_empty()).collect()
}

#[test]
fn a_module_imports_only_from_those_below_it() {
    let (order, sources) = (documented_order(), sources());
    assert_eq!(
        order.iter().collect::<BTreeSet<_>>(),
        sources.iter().map(|(_, module, _)| module).collect()
    );
    let rank = |module: &str| order.iter().position(|known| known == module).unwrap();
    for (path, module, text) in &sources {
        for other in imported(text) {
            assert!(rank(other) >= rank(module), "{} imports {other}", path.display());
        }
    }
}

#[test]
fn sql_stays_in_stores_drivers_in_db_and_http_above_the_domain() {
    let order = documented_order();
    let rank = |module: &str| order.iter().position(|known| known == module).unwrap();
    for (path, module, text) in sources() {
        let has_sql = ["\"SELECT ", "\"INSERT ", "\"UPDATE ", "\"DELETE FROM "]
            .iter()
            .any(|word| text.contains(word));
        assert!(
            !has_sql || module == "db" || path.ends_with("store.rs"),
            "{} has SQL",
            path.display()
        );
        assert!(module == "db" || !text.contains("sqlx::"), "{} names a driver", path.display());
        assert!(
            rank(&module) <= rank("web") || !text.contains("axum::"),
            "{} knows of HTTP",
            path.display()
        );
    }
}

#[test]
fn every_message_that_a_page_names_exists() {
    let templates = Path::new(ROOT).join("templates");
    let messages = Language::English.message_ids().collect::<Vec<_>>();
    let quoted_after = |text: &str, call: &str| -> Vec<String> {
        text.split(call)
            .skip(1)
            .filter_map(|rest| rest.split(')').next()?.split('"').nth(1))
            .map(str::to_owned)
            .collect()
    };
    let mut ids = Vec::new();
    for (_, _, text) in sources() {
        let notices =
            [quoted_after(&text, "Page::notice("), quoted_after(&text, "Self::notice(")].concat();
        ids.extend(notices.iter().flat_map(|id| [format!("{id}-title"), format!("{id}-body")]));
        ids.extend(quoted_after(&text, ".action("));
    }
    for page in
        ["pages", "console"].iter().flat_map(|folder| fs::read_dir(templates.join(folder)).unwrap())
    {
        // An id with a dash at either end is completed while the page is rendered.
        let named = quoted_after(&fs::read_to_string(page.unwrap().path()).unwrap(), " t(");
        ids.extend(named.into_iter().filter(|id| id.trim_matches('-') == id));
    }
    assert!(ids.len() > 50);
    for id in ids {
        assert!(messages.contains(&id.as_str()), "{id}");
    }
}
