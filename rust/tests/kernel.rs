//! Kernel syncs of the descriptors that every machine has. `fences.rs` has those that need a board.

use std::io::{Read, Write, pipe};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};
use std::time::Duration;

use baton::{Display, DrmPoint, Error, KernelEvent};
use baton_tests::{Test, egl, isolated, on_each_core};
use pollster::block_on;
use rustix::process::{Pid, PidfdFlags, pidfd_open};

const SHORT: Duration = Duration::from_millis(20);

#[test]
fn the_end_of_a_process_is_awaited_on_every_driver() {
    Test::new().each_core().each_driver().run(|| {
        let display = Display::headless().unwrap();
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let pidfd = pidfd_open(Pid::from_child(&child), PidfdFlags::empty()).unwrap();
        let ended = display.kernel(KernelEvent::Readable(pidfd.as_fd())).unwrap();
        drop(pidfd);
        assert_eq!(ended.sync_file().err(), Some(Error::Egl(egl::BAD_PARAMETER)));
        let future = ended.signaled();
        assert_eq!(ended.wait(SHORT), Err(Error::TimedOut));
        drop(child.stdin.take());
        assert_eq!(block_on(future), Ok(()));
        assert!(child.try_wait().unwrap().is_some_and(|status| status.success()));
    });
}

#[test]
fn a_sync_is_rearmed_for_the_same_descriptor_or_for_another() {
    on_each_core(|| {
        let display = Display::headless().unwrap();
        let [(mut first, mut to_first), (second, mut to_second)] =
            [(); 2].map(|()| pipe().unwrap());
        let sync = display.kernel(KernelEvent::Readable(first.as_fd())).unwrap();
        for _ in 0..3 {
            assert_eq!(sync.wait(SHORT), Err(Error::TimedOut));
            assert_eq!(sync.rearm(), Err(Error::Egl(egl::BAD_ACCESS)));
            let future = sync.signaled();
            to_first.write_all(b"x").unwrap();
            assert_eq!(block_on(future), Ok(()));
            first.read_exact(&mut [0]).unwrap();
            assert_eq!((sync.is_signaled(), sync.rearm()), (Ok(true), Ok(())));
        }
        to_first.write_all(b"x").unwrap();
        sync.rearm_for(KernelEvent::Readable(second.as_fd())).unwrap();
        let quit = display.reusable().unwrap();
        assert_eq!(display.wait_any([&quit, &sync], SHORT), Err(Error::TimedOut));
        to_second.write_all(b"x").unwrap();
        assert_eq!(display.wait_any([&quit, &sync], Duration::MAX), Ok(1));
    });
}

#[test]
fn a_full_socket_signals_once_it_has_room() {
    on_each_core(|| {
        let (mut near, mut far) = UnixStream::pair().unwrap();
        near.set_nonblocking(true).unwrap();
        let sent: usize = std::iter::from_fn(|| near.write(&[0; 4096]).ok()).sum();
        let room =
            Display::headless().unwrap().kernel(KernelEvent::Writable(near.as_fd())).unwrap();
        assert_eq!(room.wait(SHORT), Err(Error::TimedOut));
        let future = room.into_future();
        far.read_exact(&mut vec![0; sent]).unwrap();
        assert_eq!(block_on(future), Ok(()));
    });
}

#[test]
fn a_pipe_is_no_drm_device_and_stays_the_callers() {
    isolated(|| {
        let (display, (mut reader, mut writer)) = (Display::headless().unwrap(), pipe().unwrap());
        let point = DrmPoint { device: reader.as_fd(), syncobj: writer.as_fd(), value: 1 };
        let (sync, wrong) = (display.reusable().unwrap(), Some(Error::Egl(egl::BAD_ATTRIBUTE)));
        assert_eq!(display.kernel(KernelEvent::Reached(point)).err(), wrong);
        assert_eq!(sync.forward_to(point).err(), wrong);
        assert_eq!(sync.sync_file().err(), Some(Error::Egl(egl::BAD_PARAMETER)));
        writer.write_all(b"x").and_then(|()| reader.read_exact(&mut [0])).unwrap();
    });
}
