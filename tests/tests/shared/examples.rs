//! The C examples run. `make examples` builds them.

use std::process::Command;

use baton_tests::{checkout, isolated, on_each_core};

fn output_of(example: &str) -> String {
    let program = checkout().join("target/examples").join(example);
    let output = Command::new(program).output().expect("`make examples` has built it");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn keyed_mutex_example_reads_every_frame() {
    isolated(|| assert_eq!(output_of("keyed-mutex"), "GL read 100 frames from another process\n"));
}

#[test]
fn decoder_process_example_shows_every_frame() {
    on_each_core(|| assert_eq!(output_of("decoder-process"), "showed 120 frames in order\n"));
}
