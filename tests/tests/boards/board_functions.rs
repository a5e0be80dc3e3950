//! Programs that use more of a vendor's libEGL than EGL.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use baton_tests::*;

use crate::layouts::{Board, expect_baton, remove_section_headers, sdk};
use crate::output_of;

pub const LINKED: &str = "-DWINDOW=fbCreateWindow()";
const LOOKED_UP: &str = r#"-DWINDOW=((__typeof__(&fbCreateWindow))dlsym(dlopen("libEGL.so.1", RTLD_LAZY), "fbCreateWindow"))()"#;

fn board() -> Board {
    Board::plain(&["-DWINDOW_FUNCTIONS"])
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn lazily_linked_window_functions_need_only_the_setting() {
    isolated(|| {
        let board = board();
        let program = board.program(&[LINKED, "-Wl,-z,lazy"]);
        expect_baton(&mut board.by_setting(&program));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn baton_run_supplies_window_functions_however_they_are_reached() {
    isolated(|| {
        let board = board();
        let [program, window] = board.program(&[LINKED, "-Wl,-z,now"]);
        board.expect_to_run(&[&program, &window]);
        board.expect_to_run(&["sh", "-c", r#""$0" window"#, &program]);
        board.expect_to_run(&["--gl-preload", &program, &window]);

        let options = [LINKED, "-Dmain=enter", &sdk(), "-lGLESv2"];
        let plugin = board.library("plugin.so", "program.c", &options);
        board.expect_to_run(&[board.build("host", "plugin_host.c", &[]), plugin]);

        let program = board.program(&[LOOKED_UP]);
        remove_section_headers(&board.driver());
        board.expect_to_run(&program);
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn baton_run_supplies_an_extension_function_that_the_program_links() {
    isolated(|| {
        let board = Board::plain(&[]);
        let window = "-DWINDOW=eglGetAnswerBOARD()/6";
        board.expect_to_run(&board.program(&[window, "-Wl,-z,now"]));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_library_that_depends_on_the_driver_serves_every_program() {
    isolated(|| {
        let (board, installed) = (board(), scratch().join("libEGL.so.1"));
        fs::copy(dist().join("lib/libEGL.so.1"), &installed).unwrap();
        output_of(Command::new("patchelf").args(["--add-needed", &board.driver()]).arg(installed));
        let program = board.program(&[LINKED, "-Wl,-z,now"]);
        expect_baton(board.by_setting(&program).env("LD_LIBRARY_PATH", scratch()));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn the_vendors_libglesv2_gets_the_private_functions_of_its_libegl() {
    for binding in ["-Wl,-z,lazy", "-Wl,-z,now"] {
        isolated(|| {
            let board = board();
            let options =
                ["-DIMPORT=fbCreateWindow", binding, &board.driver(), &board.file("libGLESv2.so")];
            board.library("libGLESv2.so.2", "stub.c", &options);
            set_env("BATON_DRIVER", board.driver());
            let display = Display::get(egl::DEFAULT_DISPLAY).unwrap();
            display.initialize().unwrap();
            display.context(Api::Gles).current();
            assert_eq!(function::<extern "C" fn() -> i32>("glGetAnswerBOARD")(), 7);
        });
    }
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn baton_run_keeps_its_copy_only_where_nobody_else_can_write() {
    isolated(|| {
        let first_folder = |board: &Board| {
            let mut command = Command::new("env");
            command
                .args(board.baton_run(&["printenv", "LD_LIBRARY_PATH"]))
                .env("TMPDIR", scratch());
            let output = command.output().unwrap();
            let [list, said] =
                [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
            (fs::canonicalize(list.trim().split(':').next().unwrap()).unwrap(), said)
        };
        let batons = dist().join("lib").canonicalize().unwrap();
        assert_eq!(first_folder(&Board::plain(&[])), (batons.clone(), "".into()));

        let board = board();
        let (copy, _) = first_folder(&board);
        assert!(copy.starts_with(scratch().canonicalize().unwrap()), "{copy:?}");
        fs::set_permissions(copy, fs::Permissions::from_mode(0o777)).unwrap();
        let (folder, said) = first_folder(&board);
        assert_eq!(folder, batons);
        assert!(said.contains("others can write") && said.lines().count() == 1, "{said}");
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_window_function_may_be_named_much_like_egls_or_gls() {
    isolated(|| {
        for name in ["wl_egl_window_create", "egl_create_window", "global_window"] {
            let renamed = format!("-DfbCreateWindow={name}");
            let board = Board::plain(&["-DWINDOW_FUNCTIONS", &renamed]);
            let options = [LINKED, &renamed, "-Dmain=enter", &sdk(), "-lGLESv2"];
            let toolkit = board.library("libtoolkit.so", "program.c", &options);
            let host = board.build("host", "plugin_host.c", &[]);
            board.expect_to_run(&["env", &host, &toolkit]);
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn baton_run_supplies_the_window_functions_behind_a_stub() {
    isolated(|| {
        let board = Board::with_stubs(&["-DWINDOW_FUNCTIONS"]);
        let elsewhere = Board::empty();
        let search = format!("-Wl,-rpath,{}", board.file(""));
        elsewhere.library("libEGL.so.1", "stub.c", &[&board.file("libmali-hook.so.1"), &search]);
        elsewhere.library("libGLESv2.so.2", "stub.c", &[&board.file("libGLESv2.so"), &search]);
        for window in [LINKED, LOOKED_UP] {
            let program = Board::empty().program(&[window, "-Wl,-z,now"]);
            board.expect_to_run(&program);
            elsewhere.expect_to_run(&program);
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn baton_run_supplies_the_window_functions_of_a_library_beside_the_driver() {
    isolated(|| {
        let board = Board::plain(&[]);
        let options = ["-DIMPORT=getpid", "-DglGetAnswerBOARD=fbCreateWindow"];
        board.blob("libEGL.so.1", &[&board.library("libGAL.so", "stub.c", &options)]);
        board.expect_to_run(&board.program(&["-DWINDOW=(fbCreateWindow(), 7)", "-Wl,-z,now"]));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn others_can_read_the_copy_and_never_write_it_whatever_the_umask() {
    isolated(|| {
        set_env("TMPDIR", scratch());
        let modes = r#"cd "${LD_LIBRARY_PATH%%:*}" && stat -c %a . libEGL.so.1"#;
        for umask in ["000", "077"] {
            let mut shell = Command::new("sh");
            shell.args(["-c", r#"umask $0; exec "$@""#, umask]);
            assert_eq!(
                output_of(shell.args(board().baton_run(&["sh", "-c", modes]))),
                "755\n644\n"
            );
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_child_that_cannot_reach_the_copy_still_gets_baton() {
    isolated(|| {
        let board = board();
        let [program, _] = board.program(&[]);
        let script = r#"rm "$TMPDIR"/baton-*/libEGL.so.1 && "$0" window"#;
        let mut command = Command::new("env");
        command.args(board.baton_run(&["sh", "-c", script, &program]));
        expect_baton(command.env("TMPDIR", scratch()).env_remove("LD_LIBRARY_PATH"));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_that_depends_on_its_libglesv2_serves_a_program_that_has_libglvnds() {
    isolated(|| {
        for binding in ["-Wl,-z,lazy", "-Wl,-z,now"] {
            let board = Board::plain(&[]);
            let options =
                ["-DIMPORT=getpid", "-DglGetAnswerBOARD=_private", &board.file("libGLESv2.so")];
            let gles = board.library("libGLESv2.so.2", "stub.c", &options);
            board.blob("libEGL.so.1", &["-DIMPORT=_private", binding, &gles]);
            // Away from the board's folder, the program finds the system's libGLESv2.
            let program = Board::empty().program(&[]);
            expect_baton(&mut board.by_setting(&program));
            board.expect_to_run(&program);
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn baton_check_names_the_window_functions_behind_a_stub_if_they_are_lost() {
    Test::new().deadline(120).run(|| {
        let board = Board::with_stubs(&["-DWINDOW_FUNCTIONS"]);
        for (place, is_lost) in [(scratch(), false), (scratch().join("missing"), true)] {
            let mut check = Command::new(dist().join("bin/baton"));
            check.args(["check", "--driver", &board.driver()]);
            let output = check.env("XDG_RUNTIME_DIR", &place).env("TMPDIR", &place).output();
            let report = String::from_utf8(output.unwrap().stdout).unwrap();
            assert_eq!(
                report.contains("only the bare driver has fbCreateWindow"),
                is_lost,
                "{report}"
            );
            assert_eq!(report.contains("Baton passes"), !is_lost, "{report}");
        }
    });
}
