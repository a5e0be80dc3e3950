//! A driver's use of its own functions stays inside it, however it finds them.

use baton_tests::*;
use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LAZY};

use crate::board_functions::LINKED;
use crate::layouts::{Board, expect_baton, remove_section_headers, sdk};

const BY_NAME: &str = r#"-DLOOKS_IN=dlopen("libEGL.so.1", RTLD_LAZY)"#;

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_behind_empty_stubs_keeps_its_own_calls() {
    isolated(|| {
        for binding in ["-Wl,-z,lazy", "-Wl,-z,now,-z,relro", "-fno-plt", "-Wl,--hash-style=sysv"] {
            let board = Board::with_stubs(&[binding]);
            expect_baton(&mut board.by_setting(&board.program(&[])));
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_that_the_program_has_loaded_needs_no_section_headers() {
    isolated(|| {
        let board = Board::with_stubs(&["-Wl,-z,now", "-DLOOKS_IN=RTLD_DEFAULT", "-DLOOKS_EARLY"]);
        let gles = board.file("libGLESv2.so.2");
        let program =
            board.build("program", "program.c", &[&sdk(), &gles, &board.file("libGLESv2.so")]);
        for name in ["libEGL.so.1", "libmali.so.1"] {
            remove_section_headers(&board.file(name));
        }
        expect_baton(&mut board.by_setting(&[&program, "window"]));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_stub_that_also_depends_on_libegl_leads_to_its_driver() {
    isolated(|| {
        let board = Board::with_stubs(&[]);
        board.library("libfront.so", "stub.c", &["-lEGL", &board.file("libmali-hook.so.1")]);
        let mut command = board.by_setting(&board.program(&[]));
        expect_baton(command.env("BATON_DRIVER", board.file("libfront.so")));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_that_looks_its_names_up_finds_its_own() {
    isolated(|| {
        for options in [
            &["-DLOOKS_IN=RTLD_DEFAULT"][..],
            &["-DLOOKS_IN=dlopen(NULL, RTLD_LAZY)"],
            &["-DLOOKS_IN=RTLD_DEFAULT", "-DASKS_ITSELF"],
            &[BY_NAME],
            &[BY_NAME, "-DLOOKS_EARLY"],
        ] {
            let board = Board::plain(options);
            expect_baton(&mut board.by_setting(&board.program(&[])));
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_that_looks_for_a_function_it_lacks_finds_none() {
    isolated(|| {
        set_env("BATON_DRIVER", Board::plain(&[BY_NAME]).driver());
        assert!(!proc_address("eglGetAnswerBOARD").is_null());
        assert!(proc_address("eglLockSurfaceKHR").is_null());
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_still_finds_the_functions_of_its_other_libraries() {
    isolated(|| {
        let board = Board::plain(&["-DLOOKS_IN=RTLD_DEFAULT"]);
        let other = board.library("libother.so", "stub.c", &["-DIMPORT=getpid"]);
        // SAFETY: it has no constructor.
        let _other = unsafe { Library::open(Some(other), RTLD_LAZY | RTLD_GLOBAL) }.unwrap();
        set_env("BATON_DRIVER", board.driver());
        let display = Display::get(egl::DEFAULT_DISPLAY).unwrap();
        display.initialize().unwrap();
        display.context(Api::Gles).current();
        assert_eq!(function::<extern "C" fn() -> u32>("glGetAnswerBOARD")(), std::process::id());
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_library_that_the_driver_opens_keeps_its_own_calls() {
    isolated(|| {
        for option in ["-Wl,-z,lazy", "-DLOOKS_IN=RTLD_DEFAULT"] {
            let board = Board::with_loader(&[], &[option]);
            expect_baton(&mut board.by_setting(&board.program(&[])));
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_table_that_a_constructor_fills_holds_the_drivers_own_functions() {
    isolated(|| {
        let board = Board::plain(&["-DLOOKS_IN=RTLD_DEFAULT", "-DKEEPS_TABLE"]);
        expect_baton(&mut board.by_setting(&board.program(&[])));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_library_that_a_constructor_opens_keeps_its_own_calls_however_early_the_driver_loads() {
    isolated(|| {
        for table in ["-DOPENS_EARLY=STATIC_TABLE", "-DOPENS_EARLY=HEAP_TABLE"] {
            let board = Board::with_loader(&[table, "-DWINDOW_FUNCTIONS"], &[]);
            expect_baton(&mut board.by_setting(&board.program(&[])));
            let program = board.program(&[LINKED, "-Wl,-z,lazy"]);
            expect_baton(&mut board.by_setting(&program));
            board.expect_to_run(&program);
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_library_that_was_loaded_before_the_driver_opened_it_keeps_its_own_calls() {
    isolated(|| {
        let board = Board::with_loader(&["-DOPENS_EARLY=STATIC_TABLE"], &[]);
        let program = board.program(&[&sdk(), &board.file("libmali.so.1")]);
        expect_baton(&mut board.by_setting(&program));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn an_egl_library_of_the_programs_own_stays_on_top_of_baton() {
    isolated(|| {
        let board = Board::plain(&["-DWINDOW_FUNCTIONS"]);
        let options = [r#"-DREAL="libEGL.so.1""#, r#"-DLOOKS_IN=dlopen(REAL, RTLD_LAZY)"#];
        let layer = Board::empty().library("liblayer.so", "blob.c", &options);
        let find = format!(r#"dlsym(dlopen("{layer}", RTLD_LAZY), "eglGetProcAddress")"#);
        let ask = format!(r#"((PFNEGLGETPROCADDRESSPROC){find})("eglSignalSyncKHR")"#);
        // The layer is loaded before the first call of EGL, and asked after it.
        let window = format!("-DWINDOW=({find} && eglGetDisplay(0) && {ask} ? 7 : 0)");
        board.expect_to_run(&board.program(&[&window]));
    });
}
