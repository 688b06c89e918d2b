use crate::harness::*;
use std::path::PathBuf;

fn files(folders: &[&str], extension: &str) -> Vec<PathBuf> {
    let entries = folders.iter().flat_map(|folder| std::fs::read_dir(root().join(folder)).unwrap());
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect()
}

#[test]
fn every_shipped_case_checks_without_a_warning() {
    let cases = files(&["cases", "cases/verification"], "ron");
    assert!(cases.len() > 15);
    // `verify` writes the meshes of these two.
    for case in
        cases.into_iter().filter(|case| !case.ends_with("nozzle.ron") && !case.ends_with("boileau_bifurcation.ron"))
    {
        let messages = finish(tunica().arg("check").arg(&case)).expect(0, &[]).messages;
        // This one shows a mesh as Gmsh leaves it. In the crotch of a fork, no wall has its whole thickness.
        let is_forked = case.ends_with("bifurcation.ron") || case.ends_with("branches.ron");
        let expected = usize::from(case.ends_with("bifurcation.ron"))
            + usize::from(is_forked && messages.contains("thinner than asked"));
        assert_eq!(messages.matches("warning").count(), expected, "{}: {messages}", case.display());
    }
}

/// A `ron` block is a whole case, or some of its top-level fields.
#[test]
fn every_case_in_the_docs_parses() {
    let mut count = 0;
    for page in files(&[".", "docs"], "md") {
        for block in std::fs::read_to_string(&page)
            .unwrap()
            .split("```ron\n")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap())
        {
            let needed = ["mesh: File(path: \"a\", unit: \"m\"),", "time: (step: 1, end: 1),"];
            let missing: String =
                needed.into_iter().filter(|field| !block.lines().any(|line| line.starts_with(&field[..5]))).collect();
            let text = if block.starts_with('(') { block.into() } else { format!("({missing}\n{block})") };
            tunica::Case::parse(&text).unwrap_or_else(|cause| panic!("{}: {cause}", page.display()));
            count += 1;
        }
    }
    assert!(count > 5);
}
