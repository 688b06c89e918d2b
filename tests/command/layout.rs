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

/// Each with its braces spelt out, and `::` at its end.
fn paths_in(code: &str) -> Vec<String> {
    let (mut paths, mut stems, mut path) = (Vec::new(), vec![String::new()], String::new());
    for letter in
        code.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| line.chars().chain([' ']))
    {
        let whole = || format!("{}{path}", stems[stems.len() - 1]);
        match letter {
            _ if letter.is_alphanumeric() || "_:".contains(letter) => {
                path.push(letter);
                continue;
            }
            '{' if path.ends_with("::") => stems.push(whole()),
            _ => paths.push(whole() + "::"),
        }
        if letter == '}' && stems.len() > 1 {
            stems.pop();
        }
        path.clear();
    }
    paths
}

#[test]
fn a_path_is_seen_within_braces() {
    let paths = paths_in("use crate::{base, mesh::{cell, Part}};\nuse super::app;");
    assert!(
        ["crate::base::", "crate::mesh::Part::", "super::app::"].iter().all(|path| paths.contains(&path.to_string()))
    );
}

fn assert_ordered(folder: &str, prefix: &str, parts: &[&str]) {
    for (place, part) in parts.iter().enumerate() {
        for file in sources(&root().join(folder).join(part)) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let depth = file.strip_prefix(root().join(folder)).unwrap().components().count()
                - usize::from(file.ends_with("mod.rs"));
            let up = "super::".repeat(depth);
            let paths = paths_in(code);
            for later in &parts[place + 1..] {
                let is_it = |path: &String| {
                    path.starts_with(&format!("{up}{later}::")) || path.contains(&format!("{prefix}{later}::"))
                };
                assert!(!paths.iter().any(is_it), "{} uses {later}", file.display());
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
