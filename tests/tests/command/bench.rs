//! `baton bench`. No test here depends on how fast anything is.

use std::fs;

use baton_tests::{Driver, Test, Xvfb, isolated, scratch};
use serde_json::Value;

use crate::invocation::*;
use crate::spoiled;

fn row<'a>(results: &'a Value, name: &str) -> &'a Value {
    member(&results["rows"], "name", name)
}

fn entry<'a>(results: &'a Value, name: &str, contender: &str) -> &'a Value {
    member(&row(results, name)["entries"], "contender", contender)
}

#[test]
fn every_row_is_measured_and_drawn() {
    Test::new().deadline(300).run(|| {
        let _server = Xvfb::start().exported();
        let results =
            json(0, &mut baton(&["bench", "--quick", "--glmark2", "--chart", "chart.svg"]));
        let list = expect(0, &mut baton(&["bench", "--list"])).stdout;
        assert_eq!(list.lines().count(), results["rows"].as_array().unwrap().len());
        let names = list.lines().filter_map(|line| line.split(' ').next());
        for name in names.filter(|name| !name.starts_with("kernel-")) {
            for entry in row(&results, name)["entries"].as_array().unwrap() {
                // Mesa may hang in every round.
                let excused =
                    entry["contender"] == "driver" && entry["failures"][0]["kind"] == "hung";
                assert!(entry["median"].is_number() || excused, "{name}: {entry}");
            }
        }
        let number = |value: &Value| value.as_f64().unwrap();
        let [baton, driver] =
            ["baton_vulkan", "driver"].map(|it| number(&entry(&results, "signal", it)["median"]));
        let signal = row(&results, "signal");
        assert!((number(&signal["ratio"]) * driver / baton - 1.0).abs() < 1e-9);
        assert_eq!(signal["verdict"], if baton * 15.0 <= driver { "met" } else { "missed" });
        let wake = entry(&results, "wake", "futex");
        assert!(number(&wake["p99"]) >= number(&wake["median"]));
        let further = member(&row(&results, "wake")["also"], "contender", "baton_host");
        let host = number(&entry(&results, "wake", "baton_host")["median"]);
        let futex = number(&wake["median"]);
        assert!((number(&further["ratio"]) * futex / host - 1.0).abs() < 1e-9);
        assert_eq!(further["verdict"], if host <= futex * 1.2 { "met" } else { "missed" });
        let further = member(&row(&results, "busy-trip")["also"], "statistic", "p99");
        let [baton, driver] =
            ["baton_vulkan", "driver"].map(|it| entry(&results, "busy-trip", it)["p99"].as_f64());
        let verdict = match driver {
            Some(_) if baton <= driver => "met",
            Some(_) => "missed",
            None => "not_measured",
        };
        assert_eq!(further["verdict"], verdict);
        assert_eq!(row(&results, "start-up-vulkan")["verdict"], "met");

        let chart = fs::read_to_string(scratch().join("chart.svg")).unwrap();
        assert!(chart.starts_with("<svg ") && chart.ends_with("</svg>\n"));
        assert_has(&chart, ">signal + unsignal<");
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn the_rows_of_kernel_fences_are_measured() {
    Test::new().deadline(120).run(|| {
        let results = json(0, &mut baton(&["bench", "--quick", "kernel-"]));
        for name in ["kernel-fence", "kernel-sync", "kernel-any", "kernel-fds"] {
            assert!(row(&results, name)["ratio"].is_number(), "{}", row(&results, name));
        }
    });
}

#[test]
fn names_choose_rows() {
    isolated(|| {
        let names = |filter: &[&str]| -> Vec<String> {
            let list = expect(0, baton(&["bench", "--list"]).args(filter)).stdout;
            list.lines().map(|line| line.split(' ').next().unwrap().into()).collect()
        };
        assert_eq!(names(&["signal", "create"]), ["signal", "create"]);
        assert_eq!(
            names(&["trip"]),
            ["round-trip", "busy-trip", "process-trip", "descriptor-trip"]
        );
        assert_has(&expect(1, &mut baton(&["bench", "signal", "typo"])).stderr, "`typo`");
        let said = expect(1, &mut baton(&["bench", "--chart", "nowhere/chart.svg"]));
        assert_has(&said.stderr, "cannot write nowhere/chart.svg");
        assert_eq!(said.stdout, "");
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_row_whose_part_is_missing_says_why() {
    Test::new().drivers(&[Driver::SwiftShader]).run(|| {
        let mut command = baton(&["bench", "--quick", "create", "x-fence", "cl-event", "glmark2"]);
        command.arg("server-wait");
        command.env("OCL_ICD_VENDORS", scratch()).env("VK_ICD_FILENAMES", "absent.json");
        let text = expect(0, &mut command).stdout;
        assert_has(&text, "the host core runs in its place");
        assert_has(&text, "bare driver: no EGL_KHR_reusable_sync");
        assert_has(&text, "no X server");
        assert_has(&text, "no OpenCL device");
        assert_has(&text, "neither DISPLAY nor WAYLAND_DISPLAY is set");
        assert_has(&text, "server waits block: ");
        assert_has(&text, "5 not measured");
    });
}

#[test]
fn a_peers_wrong_results_and_hangs_are_not_timed() {
    isolated(|| {
        for (flags, name, kind) in
            [(&[][..], "wait-zero", "wrong"), (&["-DHANG"], "sleep-cpu", "hung")]
        {
            let mut command = baton(&["bench", "--quick", name]);
            let results = json(0, command.env("LD_LIBRARY_PATH", spoiled::system(flags)));
            let driver = entry(&results, name, "driver");
            assert_eq!(driver["failures"][0]["kind"], kind);
            assert!(driver["median"].is_null() && row(&results, name)["ratio"].is_null());
            assert!(entry(&results, name, "baton_host")["median"].is_number());
        }
    });
}

#[test]
fn a_wrong_result_of_batons_fails_the_run() {
    isolated(|| {
        let names =
            ["wait-zero", "round-trip", "wake", "sleep-cpu", "pipeline-cpu", "process-trip"];
        let results =
            json(1, command_at(&spoiled::hasty_baton(), &["bench", "--quick"]).args(names));
        for name in names {
            assert_eq!(row(&results, name)["verdict"], "failed", "{name}");
            assert!(entry(&results, name, "baton_vulkan")["median"].is_null(), "{name}");
        }
    });
}
