//! What a report says, and when it comes.

use std::time::Duration;
use std::{env, thread};

use baton_tests::{Api, Display, MS, Sleeper, Surface, Test, baton, egl, gl_flush, thread_id};

use crate::{
    assert_has, labelled, messages, name_thread, report_on, stderr, waiter, waiter_for_many,
    watched,
};

#[test]
fn a_stall_is_reported_once_while_blocked_and_once_at_its_end() {
    watched().run(|| {
        name_thread(c"maker");
        let sync = labelled(Display::headless().reusable(), c"frame 7");
        let waiter = waiter(c"render", sync);
        let (id, me, report) = (waiter.id, thread_id(), report_on(waiter.id));
        assert_has(&report, &format!("thread {id} \"render\" has waited "));
        assert_has(&report, &format!("reusable sync {:p} labelled \"frame 7\"", sync.raw()));
        assert_has(&report, "with no timeout");
        let program = env::current_exe().unwrap();
        assert_has(&report, &format!("ago by thread {me} \"maker\" at {}+0x", program.display()));
        thread::sleep(Duration::from_millis(150));
        assert_eq!(messages("stall").len(), 1);

        sync.signal().unwrap();
        waiter.join();
        let ends = messages("stall over");
        assert_eq!(ends.len(), 1);
        assert_has(&ends[0], &format!("thread {id} \"render\" waited "));
        assert_has(&ends[0], &format!("\"frame 7\": signaled by thread {me} \"maker\""));
    });
}

#[test]
fn a_report_names_who_last_signaled_and_unsignaled() {
    watched().run(|| {
        let sync = Display::headless().reusable();
        sync.signal().unwrap();
        sync.unsignal().unwrap();
        let signaler = thread::spawn(move || {
            name_thread(c"decode");
            sync.signal().unwrap();
            thread_id()
        });
        let signaler = signaler.join().unwrap();
        name_thread(c"upload");
        sync.unsignal().unwrap();
        let report = report_on(waiter(c"render", sync).id);
        let line = |start| report.lines().find(|line| line.starts_with(start)).expect(start);
        assert_has(line("last signaled"), &format!("thread {signaler} \"decode\" (has exited)"));
        assert_has(line("last unsignaled"), &format!("thread {} \"upload\" at", thread_id()));
        assert!(!report.contains("cause:"), "another thread has signaled it too:\n{report}");
    });
}

#[test]
fn waits_below_the_limit_are_not_reported() {
    Test::new().each_core().env("BATON_STALL", "1m").stderr(|text| assert_eq!(text, "")).run(
        || {
            let sync = Display::headless().reusable();
            assert_eq!(sync.wait(20 * MS), Ok(egl::TIMEOUT_EXPIRED));
            let waiter = waiter(c"render", sync);
            sync.signal().unwrap();
            waiter.join();
        },
    );
}

#[test]
fn the_end_of_a_stall_says_how_it_came() {
    watched().run(|| {
        let sync = Display::headless().reusable();
        assert_eq!(sync.wait(120 * MS), Ok(egl::TIMEOUT_EXPIRED));
        assert_has(&stderr(), ": timed out\n");
        let waiter = waiter(c"render", sync);
        report_on(waiter.id);
        sync.destroy().unwrap();
        waiter.join();
        assert_has(&stderr(), &format!(": destroyed by thread {}", thread_id()));
    });
}

#[test]
fn a_held_command_is_reported_with_the_server_wait_and_the_sync_that_hold_it() {
    type Command = fn(Surface);
    let commands: [(&str, Command); 2] =
        [("glFlush", |_| gl_flush()), ("eglSwapBuffers", |surface| surface.swap().unwrap())];
    watched().run(|| {
        let (display, program) = (Display::headless(), env::current_exe().unwrap());
        for (name, command) in commands {
            let (sync, context) =
                (labelled(display.reusable(), c"frame 7"), display.context(Api::Gles));
            context.current();
            sync.server_wait(0).unwrap();
            display.release_current();
            let surface = context.pbuffer(1, 1);
            let held = Sleeper::start_after(
                move || context.make_current(Some(surface)),
                move |_| command(surface),
            );
            let (report, here) = (report_on(held.id), format!("at {}+0x", program.display()));
            let purpose =
                format!(" in {name} for reusable sync {:p} labelled \"frame 7\"", sync.raw());
            assert_has(&report, &format!("{purpose}\nwaiting {here}"));
            let line = report.lines().find(|line| line.starts_with(name)).expect(&report);
            assert_has(line, "is held by a server wait made ");
            assert_has(line, &format!("ago by thread {} ", thread_id()));
            assert_has(line, &here);
            sync.signal().unwrap();
            held.join();
            assert_has(&stderr(), &format!("{purpose}: signaled by thread {}", thread_id()));
        }
    });
}

#[test]
fn a_wait_for_many_reports_those_that_it_still_needs() {
    watched().run(|| {
        let display = Display::headless();
        let syncs = [c"done", c"late", c"later"].map(|name| labelled(display.reusable(), name));
        syncs[0].signal().unwrap();
        let all = report_on(waiter_for_many(syncs.to_vec(), baton::SYNC_WAIT_ALL_BIT).id);
        for part in ["all of 3 syncs", "\"late\":\n", "\"later\":\n"] {
            assert_has(&all, part);
        }
        assert!(!all.contains("\"done\""), "{all}");

        let many = (0..1024).map(|_| display.reusable()).collect();
        let any = report_on(waiter_for_many(many, 0).id);
        assert_has(&any, "any of 1024 syncs");
        assert_has(&any, "and 1020 more syncs");
    });
}

#[test]
fn a_forked_child_reports_its_own_stalls() {
    watched().run(|| {
        let sync = Display::headless().reusable();
        report_on(waiter(c"parent", sync).id);
        // SAFETY: the child only waits in Baton, until it is killed.
        let child = unsafe { libc::fork() };
        if child == 0 {
            let _ = sync.wait(egl::FOREVER);
            std::process::abort();
        }
        let report = report_on(child);
        assert_has(&report, "created before this process was forked");
        assert!(!report.contains("cause:") && !report.contains("meanwhile"), "{report}");
    });
}
