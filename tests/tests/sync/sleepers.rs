//! Threads that sleep on one reusable sync: what that allocates, and how many there can be.

use baton_tests::*;

use crate::{EXPIRED, FLUSH, SATISFIED};

/// What `call` returns, and how often it allocates. `count_allocations.c` must be preloaded.
fn counted<T>(call: impl FnOnce() -> T) -> (T, usize) {
    let process = libloading::os::unix::Library::this();
    // SAFETY: this is the function's type, and its library is never unloaded.
    let count: extern "C" fn() -> usize =
        *unsafe { process.get(b"this_threads_allocations") }.unwrap();
    let before = count();
    let result = call();
    (result, count() - before)
}

/// Has three threads sleep on a new sync until `release`. Returns the allocations of all four.
fn hand_over(display: Display, release: fn(EglSync) -> EglResult<()>) -> usize {
    let sync = display.reusable();
    let waits = [(0, egl::FOREVER), (FLUSH, egl::FOREVER), (0, 3600 * SECOND)];
    let sleepers = waits.map(|(flags, timeout)| {
        // The C library allocates a thread's variables when it first uses them.
        let first_call = move || assert_eq!(sync.wait(0), EXPIRED);
        Sleeper::start_after(first_call, move |()| counted(|| sync.wait_with(flags, timeout)))
    });
    let (released, mut allocations) = counted(|| release(sync));
    released.unwrap();
    for (waited, more) in sleepers.map(Sleeper::join) {
        assert_eq!(waited, SATISFIED);
        allocations += more;
    }
    allocations
}

#[test]
fn sleeping_on_one_sync_and_waking_its_sleepers_allocate_nothing() {
    fn count(_: Link) {
        let display = Display::headless();
        // The first sleepers set the core up, and leave their semaphores to later ones.
        hand_over(display, EglSync::signal);
        assert_ne!(counted(|| std::hint::black_box(Box::new(0))).1, 0);
        for release in [EglSync::signal, EglSync::pulse, EglSync::destroy] {
            assert_eq!(hand_over(display, release), 0);
        }
        let sync = display.reusable();
        assert_eq!(counted(|| sync.wait(MS)), (EXPIRED, 0));
    }
    quiet().each_core().role("counter", count).run(|| {
        let shim = scratch().join("count_allocations.so");
        compile_c("tests/tests/sync/count_allocations.c", &shim, &["-shared", "-fPIC"]);
        Peer::start_with("counter", &[], |command| _ = command.env("LD_PRELOAD", &shim)).join();
    });
}

/// The Vulkan core has 64 seats, and further sleepers go another way.
#[test]
fn a_pulse_releases_a_hundred_sleepers_and_no_others() {
    quiet().each_core().run(|| {
        let display = Display::headless();
        let (first, second) = (display.reusable(), display.reusable());
        let sleep_on = |sync: EglSync| Sleeper::start(move || sync.wait(egl::FOREVER));
        for _ in 0..2 {
            let (released, left): (Vec<_>, Vec<_>) =
                (0..100).map(|_| (sleep_on(first), sleep_on(second))).unzip();
            first.pulse().unwrap();
            released.into_iter().for_each(|sleeper| assert_eq!(sleeper.join(), SATISFIED));
            left.iter().for_each(Sleeper::assert_blocked);
            second.pulse().unwrap();
            left.into_iter().for_each(|sleeper| assert_eq!(sleeper.join(), SATISFIED));
        }
    });
}
