//! The source tree against its description.

use crate::harness::*;
use std::path::{Path, PathBuf};

/// Each may use only those before it.
const PARTS: [&str; 10] =
    ["base", "backend", "algebra", "mesh", "physics", "input", "case", "model", "simulation", "app"];
const PHYSICS: [&str; 15] = [
    "settings",
    "time",
    "formula",
    "signal",
    "archive",
    "revocable",
    "profile",
    "circuit",
    "failure",
    "fem",
    "fluid",
    "solid",
    "motion",
    "transport",
    "coupling",
];
const APP: [&str; 9] = ["output", "headlines", "convergence", "plot", "report", "run", "verify", "bench", "cli"];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .filter(|file| file.exists() && !file.ends_with("tests.rs"))
            .collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

fn assert_ordered(folder: &str, prefix: &str, parts: &[&str]) {
    for (place, part) in parts.iter().enumerate() {
        for file in sources(&root().join(folder).join(part)) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for later in &parts[place + 1..] {
                let sibling = file.ends_with(format!("{part}/mod.rs")) && code.contains(&format!("use super::{later}"));
                assert!(!sibling && !code.contains(&format!("{prefix}{later}::")), "{} uses {later}", file.display());
            }
        }
    }
}

#[test]
fn imports_form_no_circle() {
    assert_ordered("src", "crate::", &PARTS);
    assert_ordered("src/physics", "physics::", &PHYSICS);
    assert_ordered("src/app", "app::", &APP);
    assert_ordered("src/physics", "physics::", &["motion", "solid", "fluid"]);
}

#[test]
fn the_architecture_page_names_every_folder_and_only_paths_that_exist() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    for entry in
        std::fs::read_dir(root().join("src")).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_dir())
    {
        let name = entry.file_name().into_string().unwrap();
        assert!(PARTS.contains(&name.as_str()) && page.contains(&format!("`src/{name}`")), "{name}");
    }
    let is_path =
        |word: &&str| ["src/", "kernels/", "tests/", "shaders/", "tools/"].iter().any(|top| word.starts_with(top));
    page.split('`').skip(1).step_by(2).filter(is_path).for_each(|path| assert!(root().join(path).exists(), "{path}"));
}
