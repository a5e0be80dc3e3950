//! Awaiting syncs. The harness's deadline ends a test whose future never does.

use std::os::fd::AsFd;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Duration;

use baton::{Display, EglSync, Error, Signaled};
use baton_tests::{
    self as c, Api, FakeVendor, Link, Peer, Test, context_switches, descriptor_count, egl,
    eventually, isolated, on_each_core, thread_count, threads_named, wait_until_asleep,
};
use pollster::block_on;
use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};

const THREAD: &str = "baton-futures";

fn reusable() -> EglSync {
    Display::headless().unwrap().reusable().unwrap()
}

fn poll(future: &mut Signaled, waker: &Waker) -> Poll<baton::Result<()>> {
    Pin::new(future).poll(&mut Context::from_waker(waker))
}

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

/// A future that has been polled once, and is polled again only after it was woken.
struct Task<'a>(Signaled<'a>, Arc<Wakes>);

impl<'a> Task<'a> {
    #[track_caller]
    fn pending(mut future: Signaled<'a>) -> Self {
        let wakes = Arc::<Wakes>::default();
        assert_eq!(poll(&mut future, &wakes.clone().into()), Poll::Pending);
        Self(future, wakes)
    }

    #[track_caller]
    fn finish(mut self) -> baton::Result<()> {
        eventually("the task is woken", || self.1.0.load(SeqCst) == 1);
        match poll(&mut self.0, Waker::noop()) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => panic!("woken for nothing"),
        }
    }
}

#[test]
fn a_signal_wakes_every_future_of_its_sync_and_no_other() {
    Test::new().each_core().each_driver().run(|| {
        let (sync, other) = (reusable(), reusable());
        let tasks = [(); 3].map(|()| Task::pending(sync.signaled()));
        let mut bystander = Task::pending(other.signaled());
        sync.signal().unwrap();
        assert!(tasks.into_iter().all(|task| task.finish().is_ok()));
        assert_eq!((block_on(sync.signaled()), sync.is_signaled()), (Ok(()), Ok(true)));
        assert_eq!(bystander.1.0.load(SeqCst), 0);
        assert_eq!(poll(&mut bystander.0, Waker::noop()), Poll::Pending);
    });
}

#[test]
fn a_pulse_counts_from_the_making_of_the_future_and_not_before() {
    on_each_core(|| {
        let (sync, in_c) = (reusable(), c::Display::headless());
        let in_c = in_c.sync_from_raw(sync.as_raw());
        let by_rust = || sync.signal().and_then(|()| sync.unsignal()).unwrap();
        let by_c = || in_c.signal().and_then(|()| in_c.unsignal()).unwrap();
        let by_both = || in_c.signal().map(|()| sync.rearm().unwrap()).unwrap();
        let pulses: [&dyn Fn(); 3] = [&by_rust, &by_c, &by_both];
        for (earlier, pulse) in pulses.iter().flat_map(|one| pulses.map(|other| (one, other))) {
            earlier();
            let (unpolled, task) = (sync.signaled(), Task::pending(sync.signaled()));
            pulse();
            let _later = Task::pending(sync.signaled());
            assert_eq!((task.finish(), block_on(unpolled)), (Ok(()), Ok(())));
        }
    });
}

/// A signal wakes sleepers before it reaches the descriptor. On one processor, a sleeper
/// preempts a signaler of idle priority there, and begins its next wait before the descriptor counts.
#[test]
fn a_signal_that_was_taken_back_never_ends_a_later_wait() {
    Test::new().env("BATON_CORE", "host").run(|| {
        let (sync, sleeper, mut one) = (reusable(), c::thread_id(), CpuSet::new());
        one.set(sched_getcpu());
        sched_setaffinity(None, &one).unwrap();
        drop(sync.signaled());
        for _ in 0..10 {
            let mut next = thread::scope(|scope| {
                scope.spawn(|| {
                    wait_until_asleep(sleeper);
                    let idle = libc::sched_param { sched_priority: 0 };
                    // SAFETY: the pointer is to a local.
                    assert_eq!(unsafe { libc::sched_setscheduler(0, libc::SCHED_IDLE, &idle) }, 0);
                    sync.signal().unwrap();
                });
                sync.wait(Duration::MAX).and_then(|()| sync.unsignal()).unwrap();
                sync.signaled()
            });
            assert_eq!(poll(&mut next, Waker::noop()), Poll::Pending);
        }
    });
}

#[test]
fn one_thread_sleeps_for_all_futures_and_only_while_one_is_pending() {
    isolated(|| {
        let syncs: Vec<_> = (0..200).map(|_| reusable()).collect();
        let (threads, descriptors) = (thread_count(), descriptor_count());
        let signaled = reusable();
        signaled.signal().unwrap();
        assert_eq!((block_on(signaled.signaled()), descriptor_count()), (Ok(()), descriptors));
        let futures: Vec<_> = syncs.iter().map(EglSync::signaled).collect();
        assert_eq!(thread_count(), threads);

        let tasks: Vec<_> = futures.into_iter().map(Task::pending).collect();
        assert_eq!(thread_count(), threads + 1);
        eventually("the thread has its name", || threads_named(THREAD).len() == 1);
        let sleeper = threads_named(THREAD)[0];
        wait_until_asleep(sleeper);
        let switches = context_switches(sleeper);
        thread::sleep(Duration::from_millis(100));
        assert_eq!(context_switches(sleeper), switches);

        syncs.iter().for_each(|sync| sync.signal().unwrap());
        eventually("the thread has ended", || thread_count() == threads);
        assert!(tasks.into_iter().all(|task| task.finish().is_ok()));
        drop(syncs);
        assert_eq!(descriptor_count(), descriptors);
    });
}

#[test]
fn a_dropped_future_lets_go_of_its_waker_its_descriptor_and_the_thread() {
    isolated(|| {
        let sync = reusable();
        let (threads, descriptors) = (thread_count(), descriptor_count());
        for _ in 0..50 {
            let Task(future, wakes) = Task::pending(sync.signaled());
            drop(future);
            assert_eq!(Arc::strong_count(&wakes), 1);
        }
        eventually("the thread has ended", || thread_count() == threads);
        // The library keeps one, until the sync is destroyed.
        assert_eq!(descriptor_count(), descriptors + 1);

        let (kept, dropped) = (Task::pending(sync.signaled()), Task::pending(sync.signaled()));
        drop(dropped);
        sync.signal().unwrap();
        assert_eq!(kept.finish(), Ok(()));
    });
}

#[test]
fn only_the_latest_waker_is_woken_and_one_that_panics_harms_no_other() {
    struct Panics;
    impl Wake for Panics {
        fn wake(self: Arc<Self>) {
            panic!("as the test intends");
        }
    }
    isolated(|| {
        let (first, second) = (reusable(), reusable());
        let (Task(moved, earlier), other) =
            (Task::pending(first.signaled()), Task::pending(second.signaled()));
        let (moved, mut faulty) = (Task::pending(moved), first.signaled());
        assert_eq!(poll(&mut faulty, &Arc::new(Panics).into()), Poll::Pending);
        first.signal().unwrap();
        assert_eq!((moved.finish(), earlier.0.load(SeqCst)), (Ok(()), 0));
        second.signal().unwrap();
        assert_eq!(other.finish(), Ok(()));
    });
}

#[test]
fn destruction_and_termination_release_a_future_as_they_do_a_waiter() {
    on_each_core(|| {
        let (destroyed, terminated, in_c) = (reusable(), reusable(), c::Display::headless());
        let [first, second] = [&destroyed, &terminated].map(|sync| Task::pending(sync.signaled()));
        in_c.sync_from_raw(destroyed.as_raw()).destroy().unwrap();
        assert_eq!(first.finish(), Ok(()));
        assert_eq!(block_on(destroyed.signaled()), Err(Error::Egl(egl::BAD_PARAMETER)));
        in_c.terminate().unwrap();
        assert_eq!(second.finish(), Ok(()));
        assert_eq!(block_on(terminated.signaled()), Err(Error::Egl(egl::BAD_DISPLAY)));
    });
}

#[test]
fn a_fence_is_awaited_by_value_and_again_after_rearming() {
    on_each_core(|| {
        let display = Display::headless().unwrap();
        c::Display::from_raw(display.as_raw()).context(Api::Gles).current();
        let fence = display.fence().unwrap();
        let in_c = c::Display::headless().sync_from_raw(fence.as_raw());
        let drawn = block_on(async {
            (&fence).await?;
            fence.rearm()?;
            fence.await
        });
        assert_eq!((drawn, in_c.wait(0)), (Ok(()), Err(egl::BAD_PARAMETER)));
    });
}

#[test]
fn a_failure_reaches_a_future_even_if_the_sync_is_rearmed_before_the_poll() {
    on_each_core(|| {
        let (fake, in_c) = FakeVendor::alone();
        in_c.context(Api::Gles2).current();
        let fence = Display::from_raw(in_c.raw()).unwrap().fence().unwrap();
        let unpolled = fence.signaled();
        assert_eq!(fence.rearm(), Err(Error::Egl(egl::BAD_ACCESS)));
        assert_eq!(fence.unsignal(), Err(Error::Egl(egl::BAD_MATCH)));
        fake.lose_fences();
        assert_eq!(fence.wait(Duration::MAX), Err(Error::Lost));
        fake.take_calls();
        fence.rearm().unwrap();
        assert_eq!(fake.take_calls(), ["the flush bit", "glFlush"]);
        assert_eq!(block_on(unpolled), Err(Error::Lost));

        let task = Task::pending(fence.signaled());
        fake.lose_fences();
        assert_eq!(task.finish(), Err(Error::Lost));
    });
}

#[test]
fn two_borrowers_of_one_sync_both_hear_a_pulse() {
    isolated(|| {
        let (display, theirs) = (Display::headless().unwrap(), c::Display::headless().reusable());
        // SAFETY: the sync is the test's, and is given back.
        let borrowers = [(); 2].map(|()| unsafe { EglSync::from_raw(&display, theirs.raw()) });
        let borrowers = borrowers.map(Result::unwrap);
        let tasks = borrowers.each_ref().map(|sync| Task::pending(sync.signaled()));
        theirs.signal().and_then(|()| theirs.unsignal()).unwrap();
        assert_eq!(tasks.map(Task::finish), [Ok(()), Ok(())]);
        assert_eq!(borrowers.map(|sync| sync.into_raw().cast_const()), [theirs.raw(); 2]);
    });
}

#[test]
fn a_sync_is_either_awaited_or_read_through_its_descriptor() {
    isolated(|| {
        let (polled, awaited, refused) = (reusable(), reusable(), Error::Egl(egl::BAD_ACCESS));
        polled.descriptor().unwrap();
        assert_eq!(block_on(polled.signaled()), Err(refused.clone()));
        drop(awaited.signaled());
        assert_eq!(awaited.descriptor().err(), Some(refused));
    });
}

#[test]
fn tokio_tasks_take_turns_with_another_process_and_time_out() {
    const TURNS: usize = 300;
    fn answer(link: Link) {
        let display = Display::headless().unwrap();
        let [ping, pong] = [0, 1].map(|index| display.import(&link.descriptors[index]).unwrap());
        for _ in 0..TURNS {
            block_on(ping.signaled()).unwrap();
            ping.rearm().and_then(|()| pong.signal()).unwrap();
        }
    }
    Test::new().each_core().role("answer", answer).run(|| {
        let (ping, pong) = (reusable(), reusable());
        let exported = [&ping, &pong].map(|sync| sync.export().unwrap());
        let peer = Peer::start("answer", &exported.each_ref().map(AsFd::as_fd));
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let task = runtime.spawn(async move {
            for _ in 0..TURNS {
                ping.signal()?;
                (&pong).await?;
                pong.rearm()?;
            }
            Ok::<_, Error>(tokio::time::timeout(Duration::from_millis(20), pong).await.is_err())
        });
        assert_eq!(runtime.block_on(task).unwrap(), Ok(true));
        peer.join();
    });
}

#[test]
fn a_forked_child_awaits_new_syncs_and_leaves_its_parent_alone() {
    isolated(|| {
        let sync = reusable();
        let (task, mut status) = (Task::pending(sync.signaled()), -1);
        // SAFETY: the child uses only Baton, threads and the allocator, and leaves through `_exit`.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                let own = reusable();
                let own_task = Task::pending(own.signaled());
                drop(task);
                own.signal().unwrap();
                libc::_exit(if own_task.finish().is_ok() { 7 } else { 1 });
            }
            libc::waitpid(child, &mut status, 0);
        }
        assert_eq!(libc::WEXITSTATUS(status), 7);
        sync.signal().unwrap();
        assert_eq!(task.finish(), Ok(()));
    });
}

/// Taking one of these traits away would break programs.
const _: () = {
    const fn has_auto_traits<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    has_auto_traits::<(EglSync, Signaled, baton::VulkanDevice)>();
};
