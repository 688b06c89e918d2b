//! What a run asks of a GPU, and what it says when it finds none.

use crate::harness::*;

#[test]
fn steps_keep_within_their_budget_and_make_no_buffers() {
    if !has_gpu() {
        return;
    }
    let [early, late] = ["8", "16"].map(|steps| Results::of(&SMALL_ANEURYSM, &["--backend", "gpu", "--steps", steps]));
    let total = |results: &Results, name: &str| -> f64 {
        results.summary()["profile"].as_array().unwrap().iter().map(|part| part[name].as_f64().unwrap()).sum()
    };
    let [dispatches, readbacks, submissions, buffers] = ["dispatches", "readbacks", "submissions", "buffers"]
        .map(|name| (total(&late, name) - total(&early, name)) / 8.0);
    let counts =
        format!("{dispatches} dispatches, {readbacks} read-backs, {submissions} submissions, {buffers} buffers");
    assert!(dispatches < 750.0 && readbacks < 27.0 && submissions <= 2.0 * readbacks && buffers == 0.0, "{counts}");
}

#[test]
#[cfg(target_os = "linux")]
fn compiled_shaders_are_kept_and_a_damaged_cache_is_replaced() {
    if !has_gpu() {
        return;
    }
    let (results, cache) = (Results::empty(), Results::empty());
    let run = || {
        let mut command = results.command(&SMALL_PULSE, &["--backend", "gpu", "--steps", "1", "--overwrite"]);
        // The driver's own cache stays where it is.
        let usual = std::env::home_dir().unwrap().join(".cache");
        finish(command.env("XDG_CACHE_HOME", cache.path("")).env("MESA_SHADER_CACHE_DIR", usual)).expect(0, &[]);
        results.text("probes.csv")
    };
    let first = run();
    let file = std::fs::read_dir(cache.path("tunica")).unwrap().next().unwrap().unwrap().path();
    let mut bytes = std::fs::read(&file).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(&file, &bytes).unwrap();
    assert!(run() == first && std::fs::read(&file).unwrap() != bytes);
}

#[test]
#[cfg(target_os = "linux")]
fn the_reason_for_a_missing_adapter_is_given() {
    let said = |variable, value| finish(tunica().arg("devices").env(variable, value)).output;
    assert!(said("WGPU_BACKEND", "metal").contains("no adapter found: WGPU_BACKEND allows only `metal`"));
    if has_gpu() {
        assert!(said("WGPU_ADAPTER_NAME", "none such").contains("WGPU_ADAPTER_NAME=none such leaves out"));
        let mut command = Results::empty().command(&SMALL_PULSE, &["--backend", "gpu"]);
        finish(command.env("VK_ICD_FILENAMES", "/none.json").env("VK_DRIVER_FILES", "/none.json"))
            .expect(1, &["Vulkan's loader found no driver"]);
    }
}
