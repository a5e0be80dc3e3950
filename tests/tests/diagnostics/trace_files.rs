//! A trace survives kills, children and a full disk.

use std::ffi::CStr;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::{fs, thread};

use baton_tests::{Display, Link, Peer, Test, eventually, isolated, on_each_core, scratch};
use rustix::process::{Pid, Resource, Rlimit, WaitOptions, setrlimit, waitpid};

use crate::trace::{Trace, own_path, start_tracing};
use crate::{assert_has, labelled, stderr, waiter};

/// The labels of the syncs that were signaled.
fn signaled(trace: Trace) -> Vec<String> {
    let mut marks = trace.marks();
    marks.sort_by(|one, other| one.span.0.total_cmp(&other.span.0));
    let names = marks.into_iter().map(|mark| mark.name.replace('"', ""));
    names.filter_map(|name| Some(name.strip_prefix("signal ")?.to_owned())).collect()
}

fn signal(label: &CStr) {
    labelled(Display::headless().reusable(), label).pulse().unwrap();
}

#[test]
fn a_killed_program_leaves_its_open_waits() {
    fn victim(link: Link) {
        let display = Display::headless();
        let _waiter = waiter(c"stuck", labelled(display.reusable(), c"never"));
        let busy = display.reusable();
        link.send(0);
        loop {
            busy.pulse().unwrap();
        }
    }
    Test::new().each_core().role("victim", victim).run(|| {
        start_tracing();
        let mut peer = Peer::start("victim", &[]);
        peer.receive();
        eventually("the trace grows", || fs::metadata(own_path()).unwrap().len() > 50_000);
        peer.kill();
        let waits = Trace::own().waits();
        assert_eq!((&*waits[0].track, &*waits[0].name), ("stuck", "wait \"never\""));
        assert_eq!((waits.len(), &waits[0].result), (1, &None));

        // A kill can cut a write between two pages. Each such place is between two events.
        let (bytes, cut) = (fs::read(own_path()).unwrap(), scratch().join("cut.json"));
        for pages in 1..=12 {
            fs::write(&cut, &bytes[..pages * 4096]).unwrap();
            assert!(!Trace::read(&cut).marks().is_empty());
        }
    });
}

#[test]
fn children_write_to_the_same_trace() {
    fn child(_: Link) {
        signal(c"started");
    }
    Test::new().each_core().role("child", child).run(|| {
        start_tracing();
        let display = Display::headless();
        labelled(display.reusable(), c"before").pulse().unwrap();
        Peer::start("child", &[]).join();
        // SAFETY: the child only calls Baton, and leaves without running exit handlers.
        let forked = unsafe { libc::fork() };
        if forked == 0 {
            labelled(display.reusable(), c"forked").pulse().unwrap();
            // SAFETY: as above.
            unsafe { libc::_exit(0) };
        }
        waitpid(Pid::from_raw(forked), WaitOptions::empty()).unwrap();
        labelled(display.reusable(), c"after").pulse().unwrap();

        assert_eq!(signaled(Trace::own()), ["before", "started", "forked", "after"]);
        assert_eq!(Trace::own().processes().len(), 3);
        assert_eq!(stderr(), "");
    });
}

#[test]
fn a_child_that_outlives_its_parent_adds_to_the_trace() {
    fn parent(link: Link) {
        signal(c"parent");
        let mut command = Command::new("sh");
        let script = "while [ ! -e \"$0\" ]; do sleep 0.01; done; exec eglinfo";
        command.args(["-c", script]).arg(scratch().join("go"));
        link.send(command.stdout(Stdio::null()).spawn().unwrap().id().into());
    }
    Test::new().role("parent", parent).run(|| {
        start_tracing();
        let peer = Peer::start("parent", &[]);
        let orphan = peer.receive();
        peer.join();
        fs::write(scratch().join("go"), "").unwrap();
        let has_begun = || fs::read_to_string(own_path()).unwrap().contains(&format!(":{orphan},"));
        eventually("the child traces", has_begun);
        assert_eq!(signaled(Trace::own()), ["parent"]);
    });
}

#[test]
fn a_restarted_child_adds_to_the_trace_and_the_next_run_replaces_it() {
    // The second overwrites its environment with a title, as Chromium does.
    let shell = ["sh", "-c", "eglinfo; eglinfo; :"];
    let retitled = ["perl", "-e", "%ENV = %ENV; $0 = 'browser' x 50; system 'eglinfo' for 1, 2"];
    isolated(|| {
        for supervisor in [shell, retitled, shell] {
            let mut command = Command::new(supervisor[0]);
            command.args(&supervisor[1..]).env("BATON_TRACE", own_path()).process_group(0);
            assert!(command.stdout(Stdio::null()).status().unwrap().success());
            assert_eq!(Trace::own().processes(), ["eglinfo"; 2], "{supervisor:?}");
        }
    });
}

#[test]
fn processes_that_write_at_once_lose_nothing() {
    const ROUNDS: usize = 2_000;
    fn writer(link: Link) {
        let sync = labelled(Display::headless().reusable(), c"busy");
        link.send(0);
        link.receive();
        (0..ROUNDS).for_each(|_| sync.pulse().unwrap());
    }
    Test::new().role("writer", writer).run(|| {
        start_tracing();
        let peers = [(); 4].map(|()| Peer::start("writer", &[]));
        peers.iter().for_each(|peer| _ = peer.receive());
        peers.iter().for_each(|peer| peer.send(0));
        peers.into_iter().for_each(Peer::join);
        serde_json::from_slice::<serde_json::Value>(&fs::read(own_path()).unwrap()).unwrap();
        assert_eq!(signaled(Trace::own()).len(), 4 * ROUNDS);
    });
}

#[test]
fn a_new_run_replaces_the_file_with_whole_json() {
    isolated(|| {
        fs::write(own_path(), "old ".repeat(10_000)).unwrap();
        start_tracing();
        signal(c"new");
        serde_json::from_slice::<serde_json::Value>(&fs::read(own_path()).unwrap()).unwrap();
        assert_eq!(signaled(Trace::own()), ["new"]);
    });
}

#[test]
fn a_file_that_can_grow_no_more_ends_whole_with_one_line() {
    isolated(|| {
        start_tracing();
        setrlimit(Resource::Fsize, Rlimit { current: Some(4 << 20), maximum: Some(4 << 20) })
            .unwrap();
        let sync = Display::headless().reusable();
        (0..15_000).for_each(|_| sync.pulse().unwrap());
        assert_eq!(stderr().lines().count(), 1);
        assert_has(&stderr(), "the trace ends here");
        assert!(signaled(Trace::own()).len() > 5_000);
    });
}

#[test]
fn memory_does_not_grow_with_the_trace() {
    on_each_core(|| {
        start_tracing();
        baton_tests::set_env("BATON_STALL", "1m");
        let display = Display::headless();
        let round = move || {
            let sync = labelled(display.reusable(), c"short-lived");
            sync.wait(20_000).unwrap();
            sync.pulse().unwrap();
            sync.destroy().unwrap();
        };
        // SAFETY: the function has no preconditions.
        let allocated = || unsafe { libc::mallinfo2() }.uordblks;
        let rounds = |threads| {
            for _ in 0..threads {
                thread::spawn(move || (0..50).for_each(|_| round())).join().unwrap();
            }
        };
        rounds(2);
        let before = allocated();
        rounds(40);
        assert!(fs::metadata(own_path()).unwrap().len() > 1 << 20);
        assert!(allocated() < before + (32 << 10), "from {before} to {} bytes", allocated());
    });
}
