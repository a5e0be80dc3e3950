//! Kernel syncs from descriptors that any machine has.

use std::fs::File;
use std::io::{Read, Write, pipe};
use std::net::{TcpListener, TcpStream};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use baton_tests::baton::DrmPoint;
use baton_tests::kernel::{at, readable, writable};
use baton_tests::*;
use rustix::net::SendFlags;
use rustix::process::{Pid, PidfdFlags, pidfd_open};

use crate::rules::{self, Pending, on_the_host_core, pending};
use crate::{EXPIRED, SATISFIED};

fn empty_pipe(display: Display) -> Pending {
    let (reader, mut writer) = pipe().unwrap();
    pending(display.kernel_sync(readable(&reader)), move || writer.write_all(b"x").unwrap())
}

fn fill(mut socket: &UnixStream) {
    while socket.write(&[0; 1 << 16]).is_ok() {}
}

/// A socket that takes no more, and its peer.
fn full_socket() -> (UnixStream, UnixStream) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    ours.set_nonblocking(true).and(theirs.set_nonblocking(true)).unwrap();
    fill(&ours);
    (ours, theirs)
}

fn on_a_display(test: Test, body: impl FnOnce(Display)) {
    test.run(|| body(Display::headless()));
}

#[test]
fn every_driver_has_them_with_no_context() {
    on_a_display(quiet().env("BATON_CORE", "host").each_driver(), |display| {
        assert!(display.extensions().contains("EGL_BATON_kernel_sync"));
        for display in [Family::Core, Family::Khr].map(|family| display.through(family)) {
            let (sync, _) = empty_pipe(display);
            assert_eq!(sync.attribute(egl::SYNC_TYPE), Ok(baton::SYNC_KERNEL));
            assert_eq!(sync.attribute(egl::SYNC_CONDITION), Ok(baton::SYNC_KERNEL_READY));
            assert_eq!(sync.signal(), Err(egl::BAD_MATCH));
            assert_eq!(sync.sync_file().err(), Some(egl::BAD_PARAMETER));
            assert_eq!((sync.wait(0), sync.destroy()), (SATISFIED, Ok(())), "the writer is gone");
        }
        rules::signals_each_kind_of_waiter(|| empty_pipe(display));
    });
}

#[test]
fn a_socket_signals_when_it_has_room() {
    on_the_host_core(|display| {
        let (ours, theirs) = full_socket();
        rules::signals_each_kind_of_waiter(|| {
            fill(&ours);
            let mut theirs = theirs.try_clone().unwrap();
            let drain = move || while theirs.read(&mut [0; 1 << 16]).is_ok() {};
            pending(display.kernel_sync(writable(&ours)), drain)
        });
    });
}

#[test]
fn a_pidfd_signals_when_its_process_ends() {
    on_the_host_core(|display| {
        rules::signals_each_kind_of_waiter(|| {
            let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
            let process = pidfd_open(Pid::from_child(&child), PidfdFlags::empty()).unwrap();
            let sync = display.kernel_sync(readable(&process));
            pending(sync, move || assert!(child.wait().unwrap().success()))
        });
    });
}

#[test]
fn two_hundred_cost_one_thread_and_no_wake_up() {
    on_the_host_core(|display| rules::many_cost_one_thread_and_no_wake_up(|| empty_pipe(display)));
}

#[test]
fn a_socket_whose_peer_goes_fails_its_writers() {
    on_the_host_core(|display| {
        rules::fails_each_kind_of_waiter(|| {
            let (ours, theirs) = full_socket();
            pending(display.kernel_sync(writable(&ours)), move || drop(theirs))
        });
    });
}

#[test]
fn destruction_and_terminate_release_the_waiters() {
    on_a_display(quiet().each_core(), |display| {
        let [(first, _open), (second, _also_open)] = [display; 2].map(empty_pipe);
        rules::releases_each_kind_of_waiter(first, || first.destroy());
        rules::releases_each_kind_of_waiter(second, || display.terminate());
    });
}

#[test]
fn it_is_rearmed_for_the_same_descriptor_or_another() {
    on_the_host_core(|display| {
        let signaled = [(egl::SYNC_STATUS, egl::SIGNALED as _)];
        let sync = display.create_sync(baton::SYNC_KERNEL, &signaled).unwrap();
        assert_eq!((sync.reuse(), sync.is_signaled()), (Err(egl::BAD_ATTRIBUTE), true));
        let signals = sync.descriptor().unwrap();
        for _ in 0..2 {
            let (mut reader, mut writer) = pipe().unwrap();
            for list in [&[readable(&reader)][..], &[], &[]] {
                rustix::io::read(&signals, &mut [0; 8]).unwrap();
                sync.reuse_with(list).unwrap();
                assert_eq!((sync.wait(MS), sync.reuse()), (EXPIRED, Err(egl::BAD_ACCESS)));
                writer.write_all(b"x").unwrap();
                assert!(becomes_readable(&signals));
                reader.read_exact(&mut [0]).unwrap();
                assert!(sync.is_signaled(), "draining does not take the signal back");
            }
        }
    });
}

#[test]
fn rearming_keeps_the_event_thread() {
    on_the_host_core(|display| {
        let (mut reader, mut writer) = pipe().unwrap();
        let sync = display.kernel_sync(readable(&reader));
        let signals = sync.descriptor().unwrap();
        let threads = [(); 3].map(|()| {
            writer.write_all(b"x").unwrap();
            eventually("it signals", || rustix::io::read(&signals, &mut [0; 8]).is_ok());
            let thread = threads_named("baton-events");
            reader.read_exact(&mut [0]).unwrap();
            sync.reuse().unwrap();
            thread
        });
        assert_eq!(threads, [[threads[0][0]]; 3]);
    });
}

/// This is how V4L2 tells of an event.
#[test]
fn urgent_data_signals_each_kind_of_waiter() {
    on_the_host_core(|display| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        rules::signals_each_kind_of_waiter(|| {
            let sender = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
            let sync = display.kernel_sync(readable(&listener.accept().unwrap().0));
            pending(sync, move || {
                rustix::net::send(&sender, b"!", SendFlags::OOB).unwrap();
                // The end of the connection would signal too.
                sync.wait(egl::FOREVER).unwrap();
            })
        });
    });
}

#[test]
fn a_sleeper_is_released_even_if_the_descriptor_is_drained_before_it_runs() {
    on_the_host_core(|display| {
        // On one CPU, a sleeper of the lowest class does not run until this thread blocks.
        let mut one = rustix::thread::CpuSet::new();
        one.set(rustix::thread::sched_getcpu());
        rustix::thread::sched_setaffinity(None, &one).unwrap();
        for round in 0..10 {
            let (mut reader, mut writer) = pipe().unwrap();
            let sync = display.kernel_sync(readable(&reader));
            let waiter = Sleeper::start(move || match round % 2 {
                0 => sync.wait(egl::FOREVER),
                _ => display.wait_multiple(&[sync], 0, egl::FOREVER).map(|ended| ended.0),
            });
            // SAFETY: the structure is all integers, and the kernel only reads it.
            let idle = unsafe {
                libc::sched_setscheduler(waiter.id, libc::SCHED_IDLE, &std::mem::zeroed())
            };
            assert_eq!(idle, 0);
            writer.write_all(b"x").unwrap();
            assert!(sync.is_signaled());
            reader.read_exact(&mut [0]).unwrap();
            assert_eq!(waiter.join(), SATISFIED);
        }
    });
}

#[test]
fn a_context_waits_for_it_through_egl_and_gl() {
    on_the_host_core(|display| {
        assert_eq!(empty_pipe(display).0.server_wait(0), Err(egl::BAD_MATCH));
        for wait in [rules::wait_in_egl, rules::wait_in_gl] {
            assert!(!rules::holds_a_context(empty_pipe(display), wait));
        }
    });
}

#[test]
fn a_wrong_descriptor_is_refused_with_its_reason_and_stays_open() {
    on_a_display(Test::new().env("BATON_LOG", "debug").env("BATON_CORE", "host"), |display| {
        let (file, folder) = (tempfile::tempfile().unwrap(), File::open("/").unwrap());
        let (null, (reader, writer)) = (File::open("/dev/null").unwrap(), pipe().unwrap());
        let point = DrmPoint { device: null.as_raw_fd(), syncobj: null.as_raw_fd(), value: 1 };
        let too_high = isize::MAX - i32::MAX as isize + readable(&reader).1;
        let signaled = (egl::SYNC_STATUS, egl::SIGNALED as _);
        let mut cases = vec![
            (vec![], "one descriptor or one point is needed"),
            (vec![readable(&reader), writable(&writer)], "one descriptor or one point is needed"),
            (vec![(baton::SYNC_DRM_POINT, 0)], "one descriptor or one point is needed"),
            (vec![readable(&reader), signaled], "bad attribute or value"),
            (vec![(baton::SYNC_READABLE_FD, -1)], "not an open descriptor"),
            (vec![(baton::SYNC_WRITABLE_FD, 999)], "not an open descriptor"),
            (vec![readable(&file)], "this kind of descriptor cannot be waited for"),
            (vec![readable(&folder)], "this kind of descriptor cannot be waited for"),
            (vec![writable(&null)], "this kind of descriptor cannot be waited for"),
            (vec![readable(&writer)], "this is the wrong end of the pipe"),
            (vec![writable(&reader)], "this is the wrong end of the pipe"),
            (vec![at(&point)], "the device is not a DRM device"),
        ];
        if size_of::<isize>() == 8 {
            cases.push((vec![(baton::SYNC_READABLE_FD, too_high)], "not an open descriptor"));
        }
        let (ready, before) = (display.kernel_sync(writable(&writer)), descriptor_count());
        for (list, reason) in cases {
            assert_eq!(display.create_sync(baton::SYNC_KERNEL, &list), Err(egl::BAD_ATTRIBUTE));
            let log = std::fs::read_to_string(scratch().join("stderr")).unwrap();
            assert!(log.lines().last().unwrap().contains(reason), "{reason:?} is not in:\n{log}");
            if !list.is_empty() {
                assert_eq!(ready.reuse_with(&list), Err(egl::BAD_ATTRIBUTE));
            }
            assert_eq!((ready.is_signaled(), descriptor_count()), (true, before));
        }
        let narrow = display.through(Family::Khr).create_sync(baton::SYNC_KERNEL, &[at(&point)]);
        assert_eq!(narrow, Err(egl::BAD_ATTRIBUTE));
        assert_eq!(ready.signal_point(point), Err(egl::BAD_ATTRIBUTE));
        let signal: baton::SignalDrmPoint = function("eglSignalDrmPointBATON");
        // SAFETY: EGL checks the handles and the null pointer.
        let with_null = checked(unsafe { signal(display.raw(), ready.raw(), std::ptr::null()) });
        assert_eq!(with_null, Err(egl::BAD_PARAMETER));
    });
}

#[test]
fn with_no_descriptors_left_creation_fails_and_waits_still_end() {
    on_the_host_core(|display| {
        let ((sync, signal), (reader, _writer)) = (empty_pipe(display), pipe().unwrap());
        let _hoard = hoard_descriptors(0);
        let made = display.create_sync(baton::SYNC_KERNEL, &[readable(&reader)]);
        assert_eq!((made, sync.wait(20 * MS)), (Err(egl::BAD_ALLOC), EXPIRED));
        let waiter = std::thread::spawn(move || sync.wait(egl::FOREVER));
        std::thread::sleep(std::time::Duration::from_millis(50));
        signal();
        assert_eq!(waiter.join().unwrap(), SATISFIED);
    });
}

#[test]
fn a_stall_report_names_the_descriptor() {
    on_a_display(rules::watched(), |display| {
        let (reader, _writer) = pipe().unwrap();
        let cause =
            format!("pipe:[{}] is not readable", rustix::fs::fstat(&reader).unwrap().st_ino);
        rules::is_reported_with(display.kernel_sync(readable(&reader)), &cause);
    });
}
