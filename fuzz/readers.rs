//! Feeds the reader for the extension in `READER`. `fuzz/run` builds and starts it.
#![no_main]

static READER: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| std::env::var("READER").expect("READER"));

libfuzzer_sys::fuzz_target!(
    // libFuzzer's own hook would end the process for a dependency's panic that a reader turns into a message.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| drop(tunica::fuzzing::read(&READER, bytes))
);
