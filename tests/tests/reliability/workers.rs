//! What workers ask of the driver: at exit, and when there are too few of them.

use std::os::fd::OwnedFd;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use baton_fake_vendor::Event;
use baton_tests::*;

use crate::silent;

/// How many contexts get a worker each (`docs/reference/limits.md`).
const WITH_A_THREAD: usize = 32;

/// Gives workers a fence to follow in each of `count` new contexts, and returns the descriptors.
fn followed_fences(display: Display, count: usize) -> Vec<OwnedFd> {
    let follow = |_| {
        display.context(Api::Gles2).current();
        display.fence().descriptor().unwrap()
    };
    (0..count).map(follow).collect()
}

/// Exits while workers block in the driver and poll it. The driver's exit handler sends how many
/// calls it found under way, and how many began while it ran.
fn exit_with_busy_workers(link: Link) {
    static LINK: OnceLock<Link> = OnceLock::new();
    static ENTERED: AtomicU32 = AtomicU32::new(0);
    static INSIDE: AtomicU32 = AtomicU32::new(0);
    extern "C" fn observer(event: Event) {
        match event {
            Event::Enter => {
                INSIDE.fetch_add(1, SeqCst);
                ENTERED.fetch_add(1, SeqCst);
            }
            Event::Leave => _ = INSIDE.fetch_sub(1, SeqCst),
            Event::Exit => {
                let before = ENTERED.load(SeqCst);
                LINK.wait().send(INSIDE.load(SeqCst).into());
                // Long enough for a worker that only pauses to come back.
                thread::sleep(Duration::from_millis(200));
                LINK.wait().send((ENTERED.load(SeqCst) - before).into());
            }
            Event::Poll | Event::Block => {}
        }
    }
    LINK.get_or_init(|| link);
    // The vendor is not the first to be initialized.
    let fake = FakeVendor::copy("fake");
    use_vendor_files(&[&fake.file, &mesa_vendor_file()]);
    Display::headless();
    let display = Display::open(baton_fake_vendor::PLATFORM, std::ptr::null());
    fake.observe(observer);
    let _descriptors = followed_fences(display, WITH_A_THREAD + 1);
    eventually("workers are in the driver", || INSIDE.load(SeqCst) as usize >= WITH_A_THREAD / 2);
    std::process::exit(0);
}

#[test]
fn no_worker_is_in_the_driver_or_enters_it_once_its_exit_handler_runs() {
    silent().role("exiting", exit_with_busy_workers).run(|| {
        let exits_cleanly = |_| {
            let peer = Peer::start("exiting", &[]);
            let (inside, entered) = (peer.receive(), peer.receive());
            peer.join();
            println!("{inside} calls were under way, and {entered} began");
            (inside, entered) == (0, 0)
        };
        // `exit` must not hang, so it gives up on a worker that a loaded machine does not run in
        // time. That spoils an exit now and then. Workers that are not stopped spoil every one.
        assert!((0..5).any(exits_cleanly));
    });
}

#[test]
fn the_worker_that_polls_the_remaining_fences_pauses_longer_for_a_slow_driver() {
    const COST: Duration = Duration::from_millis(1);
    static POLLS: AtomicU32 = AtomicU32::new(0);
    extern "C" fn slow_polls(event: Event) {
        if event == Event::Poll {
            thread::sleep(COST);
            POLLS.fetch_add(1, SeqCst);
        }
    }
    silent().run(|| {
        let (fake, display) = FakeVendor::alone();
        let descriptors = followed_fences(display, WITH_A_THREAD + 4);
        let start = Instant::now();
        fake.observe(slow_polls);
        eventually("the fences have had many turns", || POLLS.load(SeqCst) >= 60);
        // The aim is a tenth of the time. Load only makes the polls fewer.
        let (polls, elapsed) = (POLLS.load(SeqCst), start.elapsed());
        assert!(COST * polls < elapsed / 5, "{polls} polls of {COST:?} in {elapsed:?}");

        fake.complete_fences();
        assert!(descriptors.iter().all(becomes_readable));
    });
}

#[test]
fn a_fence_that_is_polled_gets_a_worker_as_soon_as_one_is_idle() {
    static POLLS: AtomicU32 = AtomicU32::new(0);
    static BLOCKS: AtomicU32 = AtomicU32::new(0);
    extern "C" fn count(event: Event) {
        match event {
            Event::Poll => _ = POLLS.fetch_add(1, SeqCst),
            Event::Block => _ = BLOCKS.fetch_add(1, SeqCst),
            _ => {}
        }
    }
    silent().run(|| {
        let (fake, display) = FakeVendor::alone();
        let new = |_| display.create_sync(baton_fake_vendor::SYNC_TYPE, &[]).unwrap();
        let (others, stop) = (Vec::from_iter((0..WITH_A_THREAD).map(new)), display.reusable());
        let awaited = [&others[..], &[stop]].concat();
        let waiter = Sleeper::start(move || display.wait_multiple(&awaited, 0, egl::FOREVER));
        eventually("each has a worker", || threads_named("baton-wait").len() == WITH_A_THREAD);
        let last = new(0).descriptor().unwrap();
        fake.observe(count);
        eventually("the last is polled", || POLLS.load(SeqCst) >= 10);

        stop.signal().and_then(|()| waiter.join()).unwrap();
        eventually("a worker blocks on the last, and nobody polls", || {
            let before = [POLLS.load(SeqCst), BLOCKS.load(SeqCst)];
            thread::sleep(Duration::from_millis(200));
            POLLS.load(SeqCst) == before[0] && BLOCKS.load(SeqCst) > before[1]
        });
        fake.complete_fences();
        assert!(becomes_readable(&last));
    });
}
