//! Whole programs: each way of reaching GL, piglit's sync tests, and the examples.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use baton_tests::*;

use crate::matrix::without_arb_sync;
use crate::quirks::use_quirky_mesa;

const MONOLITHIC: &[Driver] = &[Driver::SwiftShader, Driver::Angle];

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// `client.c`, built with these flags.
fn client(flags: &[&str]) -> Command {
    let (program, dist) = (scratch().join("client"), dist().display().to_string());
    let (headers, baton) = (format!("-I{dist}/include"), format!("{dist}/lib/libEGL.so"));
    let flags = [&[&*headers, &*baton, "-ldl"], flags].concat();
    compile_c("tests/tests/gl/client.c", &program, &flags);
    Command::new(program)
}

fn vendors_gles() -> PathBuf {
    Driver::current().library().unwrap().with_file_name("libGLESv2.so")
}

/// `client.c` with these flags, on a machine that has only the vendor's libraries.
fn on_a_bare_board(flags: &[&str]) -> Command {
    // The dynamic linker finds this first, and gives up on the name.
    fs::write(scratch().join("libGLdispatch.so.0"), "").unwrap();
    let folders = [dist().join("lib"), scratch(), vendors_gles().parent().unwrap().into()];
    let mut client = client(flags);
    client.env("LD_LIBRARY_PATH", env::join_paths(folders).unwrap());
    client
}

fn preload() -> PathBuf {
    dist().join("lib/libbaton-gl-preload.so")
}

#[test]
fn functions_linked_from_each_system_library_reach_baton() {
    quiet().env("EGL_PLATFORM", "surfaceless").run(|| {
        for (library, api) in [("-lOpenGL", "desktop"), ("-lGL", "desktop"), ("-lGLESv2", "es")] {
            let mut client = client(&[library]);
            assert_eq!(output_of(client.arg(api)), "Baton\n");
            assert_eq!(output_of(client.env("LD_PRELOAD", preload())), "Baton\n");
        }
    });
    Test::new().drivers(MONOLITHIC).run(|| {
        assert_eq!(output_of(&mut client(&["-lGLESv2"])), "Baton\n");
    });
}

#[test]
fn libepoxy_finds_the_extensions_and_their_functions() {
    quiet().run(|| {
        let _xvfb = Xvfb::start().exported();
        for api in ["desktop", "es"] {
            assert_eq!(output_of(client(&["-DEPOXY", "-lepoxy"]).arg(api)), "Baton\n");
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn without_libgldispatch_looked_up_functions_reach_baton() {
    Test::new().drivers(MONOLITHIC).run(|| {
        assert_eq!(output_of(&mut on_a_bare_board(&["-DLOOK_UP"])), "Baton\n");
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn the_preload_library_brings_names_linked_from_the_vendor_to_baton() {
    Test::new().drivers(MONOLITHIC).run(|| {
        let mut client = on_a_bare_board(&[vendors_gles().to_str().unwrap()]);
        assert_eq!(output_of(&mut client), "driver\n");
        assert_eq!(output_of(client.env("LD_PRELOAD", preload())), "Baton\n");
    });
}

#[test]
fn the_preload_library_changes_nothing_without_baton() {
    quiet().system_egl().env("EGL_PLATFORM", "surfaceless").run(|| {
        assert_eq!(output_of(client(&["-lGLESv2"]).env("LD_PRELOAD", preload())), "driver\n");
    });
}

#[test]
fn the_preload_library_finds_a_gl_library_that_only_a_plug_in_links() {
    quiet().system_egl().env("EGL_PLATFORM", "surfaceless").run(|| {
        let host = scratch().join("host");
        compile_c("tests/tests/gl/plugin_host.c", &host, &["-ldl"]);
        for (library, api) in [("-lOpenGL", "desktop"), ("-lGL", "desktop"), ("-lGLESv2", "es")] {
            let plug_in = client(&["-shared", "-fPIC", library]);
            let mut host = Command::new(&host);
            host.arg(plug_in.get_program()).arg(api).env("LD_PRELOAD", preload());
            assert_eq!(output_of(&mut host), "driver\n");
        }
    });
}

#[test]
fn a_drivers_own_use_of_a_preloaded_name_does_not_lead_back_to_baton() {
    quiet().env("EGL_PLATFORM", "surfaceless").run(|| {
        let vendor = use_quirky_mesa();
        let mut client = client(&["-Wl,--no-as-needed", vendor.to_str().unwrap(), "-lGLESv2"]);
        assert_eq!(output_of(client.env("LD_PRELOAD", preload())), "Baton\n");
    });
}

fn run_piglit() {
    let libraries = fs::read_dir("/usr/lib").unwrap().map(|entry| entry.unwrap().path());
    let folder = libraries.map(|path| path.join("piglit/bin")).find(|path| path.exists());
    let is_wanted = |path: &Path| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("arb_sync-") || name == "sync_api"
    };
    let programs = fs::read_dir(folder.expect("ci/setup installs piglit")).unwrap();
    let programs = programs.map(|entry| entry.unwrap().path()).filter(|path| is_wanted(path));
    let _xvfb = Xvfb::start().exported();
    let mut count = 0;
    for program in programs {
        let mut test = Command::new(&program);
        let output = output_of(test.args(["-auto", "-fbo"]).env("PIGLIT_PLATFORM", "x11_egl"));
        assert!(output.ends_with("PIGLIT: {\"result\": \"pass\" }\n"), "{program:?}: {output}");
        count += 1;
    }
    assert!(count >= 11);
}

#[test]
fn piglit_passes_on_the_drivers_arb_sync() {
    quiet().deadline(180).run(run_piglit);
}

/// Without Baton the tests would skip here, which counts as a failure.
#[test]
fn piglit_passes_on_batons_arb_sync() {
    without_arb_sync().deadline(180).run(run_piglit);
}

#[test]
fn the_examples_run() {
    quiet().run(|| {
        let run =
            |name| output_of(&mut Command::new(checkout().join("target/examples").join(name)));
        let in_gl =
            "before the signal: unsignaled\nGL read: frame 1\nafter the unsignal: unsignaled\n";
        assert_eq!(run("egl-sync-in-gl"), in_gl);
        assert_eq!(run("server-wait"), "uploaded after a signal\ncleared after a pulse\n");
        assert_eq!(
            run("cl-event"),
            "before OpenCL ran: timeout\nGL read: from OpenCL\nEGL: signaled\n"
        );
    });
}
