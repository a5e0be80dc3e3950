//! The seed, and how much work a random test does.

use std::env;

use baton_tests::Test;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub fn number_from(variable: &str, default: u64) -> u64 {
    env::var(variable).map_or(default, |text| text.parse().expect(variable))
}

/// The seed of this run, which a failure shows.
pub fn seed() -> u64 {
    let seed = number_from("TEST_SEED", 1);
    println!("TEST_SEED={seed} TEST_EFFORT={}", scaled(1));
    seed
}

pub fn scaled(count: u64) -> u64 {
    count * number_from("TEST_EFFORT", 1)
}

/// Gives a test time in proportion to its work.
pub fn lengthy(test: Test) -> Test {
    test.deadline(scaled(120))
}

/// Checks a number of cases, and on a failure shows the smallest that still fails.
pub fn for_all<S: Strategy>(cases: u64, strategy: S, check: impl Fn(S::Value)) {
    let mut runner = TestRunner::new(Config {
        cases: scaled(cases) as u32,
        rng_seed: RngSeed::Fixed(seed()),
        failure_persistence: None,
        max_shrink_iters: 10_000,
        max_shrink_time: 30_000,
        ..Config::default()
    });
    let verdict = runner.run(&strategy, |case| {
        check(case);
        Ok(())
    });
    verdict.unwrap_or_else(|failure| panic!("{failure}"));
}
