//! `baton run`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use baton_tests::{Xvfb, dist, isolated, scratch, system_library};
use rustix::process::{Pid, Signal, kill_process};

use crate::invocation::*;

#[test]
fn an_unchanged_program_runs_on_baton() {
    isolated(|| {
        let _server = Xvfb::start().exported();
        let program = ["wflinfo", "--platform=x11_egl", "--api=gles2", "--verbose"];
        let said = expect(0, baton(&["run", "--log", "info", "--"]).args(program));
        assert_has(&said.stdout, "GL_BATON_egl_sync");
        assert_has(&said.stderr, "baton: info: driver:");
    });
}

#[test]
fn flags_become_settings_with_absolute_paths() {
    isolated(|| {
        symlink(system_library("libEGL_mesa.so.0"), scratch().join("blob.so")).unwrap();
        let flags = "run --driver blob.so --core host --log warn --stall 500ms --trace t.json --swap-timeout 100ms --track-references --gl-preload env";
        let mut command = baton(&flags.split(' ').collect::<Vec<_>>());
        let said = expect(0, command.env("LD_LIBRARY_PATH", "/mine").env("BATON_CORE", "vulkan"));
        let (here, lib) = (scratch().canonicalize().unwrap(), library().with_file_name(""));
        let (here, lib) = (here.display(), lib.to_str().unwrap().trim_end_matches('/'));
        for line in [
            format!("BATON_DRIVER={here}/blob.so"),
            "BATON_CORE=host".into(),
            "BATON_LOG=warn".into(),
            "BATON_STALL=0.5s".into(),
            "BATON_SWAP_TIMEOUT=0.1s".into(),
            "BATON_TRACK_REFERENCES=1".into(),
            format!("BATON_TRACE={here}/t.json"),
            format!("LD_LIBRARY_PATH={lib}:/mine"),
            format!("LD_PRELOAD={lib}/libEGL.so.1:{lib}/libbaton-gl-preload.so"),
        ] {
            assert!(said.stdout.lines().any(|set| set == line), "no {line}");
        }
        assert!(!expect(0, &mut baton(&["run", "env"])).stdout.contains("BATON_"));
    });
}

#[test]
fn the_library_takes_the_stall_and_the_trace() {
    isolated(|| {
        let flags = ["run", "--stall", "1h", "--trace", "trace.json", "--"];
        let program = ["wflinfo", "--platform=surfaceless_egl", "--api=gles2"];
        let said = expect(0, baton(&flags).args(program));
        assert!(!said.stderr.contains("BATON_"), "{}", said.stderr);
        let trace = fs::read(scratch().join("trace.json")).unwrap();
        assert!(serde_json::from_slice::<serde_json::Value>(&trace).unwrap().is_array());
    });
}

#[test]
fn arguments_and_exit_status_pass_through() {
    isolated(|| {
        let script = r#"printf '[%s]' "$@"; exit 42"#;
        let said = expect(42, &mut baton(&["run", "sh", "-c", script, "sh", "--core", "a b", ""]));
        assert_eq!(said.stdout, "[--core][a b][]");
    });
}

#[test]
fn signals_reach_the_program() {
    isolated(|| {
        let mut command = baton(&["run", "--", "sh", "-c", "echo $$; exec sleep 100"]);
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let id = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        assert_eq!(id, child.id().to_string());
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));

        // Rust programs ignore this signal, and the program must not inherit that.
        let status = baton(&["run", "sh", "-c", "kill -PIPE $$"]).status().unwrap();
        assert_eq!(status.signal(), Some(libc::SIGPIPE));
    });
}

#[test]
fn bad_values_are_refused_before_the_program_starts() {
    isolated(|| {
        fs::write(scratch().join("text"), "no library").unwrap();
        for (flag, value, words) in [
            ("--core", "metal", "vulkan, host"),
            ("--log", "loud", "info"),
            ("--stall", "2", "unit"),
            ("--stall", "0s", "above zero"),
            ("--stall", "soon", "such as 2s"),
            ("--swap-timeout", "100", "unit"),
            ("--trace", "nowhere/trace.json", "nowhere"),
            ("--trace", "folder/", "not the name of a file"),
            ("--trace", ".", "not a regular file"),
            ("--driver", "absent.so", "No such file"),
            ("--driver", ".", "not a regular file"),
            ("--driver", "text", "not a library"),
            ("--driver", library().to_str().unwrap(), "Baton itself"),
        ] {
            let said = expect(2, &mut baton(&["run", flag, value, "--", "echo", "started"]));
            assert_has(&said.stderr, words);
            assert_eq!(said.stdout, "");
            assert!(said.stderr.lines().count() == 1 || matches!(flag, "--core" | "--log"));
        }
        assert_has(&expect(2, &mut baton(&["run"])).stderr, "<PROGRAM>");
    });
}

#[test]
fn a_program_that_cannot_start_gives_a_shells_status() {
    isolated(|| {
        let said = expect(127, &mut baton(&["run", "./absent"]));
        assert_eq!(said.stderr, "baton: ./absent: not found\n");
        fs::write(scratch().join("plain"), "").unwrap();
        assert_has(&expect(126, &mut baton(&["run", "./plain"])).stderr, "Permission denied");
    });
}

#[test]
fn an_installed_command_finds_its_own_library_through_a_link() {
    isolated(|| {
        let (command, lib) = install_command("usr");
        let link = scratch().join("link");
        symlink(command, &link).unwrap();
        let arguments = ["run", "printenv", "LD_LIBRARY_PATH"];

        // On some distributions the system's libEGL is where the build tree has Baton's.
        symlink(system_library("libEGL.so.1"), lib.with_file_name("libEGL.so.1")).unwrap();
        let said = expect(125, &mut command_at(&link, &arguments));
        assert_has(&said.stderr, "lib/baton/libEGL.so.1");

        symlink(library(), lib.join("libEGL.so.1")).unwrap();
        let said = expect(0, &mut command_at(&link, &arguments));
        assert_eq!(said.stdout.trim(), lib.canonicalize().unwrap().to_str().unwrap());
    });
}

#[test]
fn a_folder_that_the_loader_cannot_name_is_refused() {
    isolated(|| {
        let (command, lib) = install_command("a:b");
        symlink(library(), lib.join("libEGL.so.1")).unwrap();
        assert_has(&expect(125, &mut command_at(&command, &["run", "true"])).stderr, "':'");
    });
}

#[test]
fn the_command_links_no_graphics_library() {
    let mut readelf = std::process::Command::new("readelf");
    let listing = expect(0, readelf.arg("--dynamic").arg(dist().join("bin/baton"))).stdout;
    let needed = listing.lines().filter(|line| line.contains("(NEEDED)"));
    let runtime = ["[libc.", "[libm.", "[libgcc_s.", "[libdl.", "[libpthread.", "[ld-"];
    let others: Vec<_> =
        needed.filter(|it| !runtime.iter().any(|name| it.contains(name))).collect();
    assert!(others.is_empty(), "{others:?}");
}
