//! What is measured, against whom, and the target for it.

use std::time::Duration;

use super::contender::Contender::{self, *};
use super::figure::Statistic::{Median, P99};
use super::setup::{Sample, Setup};
use super::target::{Goal, Target, Unit};
use super::workloads::{calls, footprint, handoff, kernel, opencl, processes, programs, x11};

pub struct Row {
    pub name: &'static str,
    pub title: &'static str,
    pub workload: fn(&Setup) -> Sample,
    pub unit: Unit,
    /// For Baton's median on its default core.
    pub target: Target,
    pub also: &'static [Goal],
    /// Who is measured beside Baton. The first is the one that the target speaks of.
    pub peers: &'static [Contender],
    pub plan: Plan,
}

/// How a row is sampled.
#[derive(Clone, Copy)]
pub struct Plan {
    pub rounds: u32,
    /// How long each sample measures.
    pub time: Duration,
    /// Whether each sample needs a process in which nothing has happened yet.
    pub fresh: bool,
    /// Whether the values are single events, whose 99th percentile means something.
    pub tail: bool,
}

const fn plan(rounds: u32, milliseconds: u64) -> Plan {
    Plan { rounds, time: Duration::from_millis(milliseconds), fresh: false, tail: false }
}

const CALLS: Plan = plan(11, 20);
const LATENCY: Plan = Plan { tail: true, ..plan(9, 100) };
const KERNEL: Plan = Plan { tail: true, ..plan(7, 600) };
const FRESH: Plan = Plan { fresh: true, ..plan(3, 0) };
const ONCE: Plan = Plan { rounds: 1, ..FRESH };

const fn row(name: &'static str, title: &'static str, workload: fn(&Setup) -> Sample) -> Row {
    Row {
        name,
        title,
        workload,
        unit: Unit::Time,
        target: Target::None,
        also: &[],
        peers: &[Driver],
        plan: CALLS,
    }
}

impl Row {
    const fn target(self, target: Target) -> Self {
        Self { target, ..self }
    }

    const fn also(self, also: &'static [Goal]) -> Self {
        Self { also, ..self }
    }

    const fn peers(self, peers: &'static [Contender]) -> Self {
        Self { peers, ..self }
    }

    const fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    const fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Baton's two cores, then the peers.
    pub fn contenders(&self) -> impl Iterator<Item = Contender> {
        [BatonVulkan, BatonHost].into_iter().chain(self.peers.iter().copied())
    }
}

/// The one row that opens a window, and so runs only when asked for.
pub const GLMARK2: &str = "glmark2";

pub const ALL: &[Row] = &[
    row("signal", "signal + unsignal", calls::signal).target(Target::Faster(15.0)),
    row("signal-busy", "signal + unsignal beside a busy thread", calls::signal_beside_a_thread)
        .target(Target::Faster(20.0)),
    row("signal-10000", "signal + unsignal among 10,000 syncs", calls::signal_among::<10_000>)
        .target(Target::Faster(200.0))
        .plan(Plan { fresh: true, ..plan(7, 20) }),
    row("signal-1000000", "signal + unsignal among 1,000,000", calls::signal_among::<1_000_000>)
        .target(Target::Within(1.2))
        .peers(&[BatonFew])
        .plan(Plan { fresh: true, ..plan(5, 20) }),
    row("wait-signaled", "wait on a signaled sync", calls::wait_signaled)
        .target(Target::Faster(20.0)),
    row("wait-zero", "zero-timeout wait, unsignaled", calls::wait_zero)
        .target(Target::Faster(2000.0)),
    row("status", "status query, unsignaled", calls::status).target(Target::Faster(2000.0)),
    row("create", "create + destroy", calls::create).target(Target::Faster(20.0)),
    row("server-wait", "eglWaitSync, and opening its gate", calls::server_wait)
        .target(Target::AtMost(1000.0))
        .peers(&[]),
    row("round-trip", "round trip between two threads", handoff::round_trip)
        .target(Target::Faster(10.0))
        .peers(&[Driver, Futex, Semaphore])
        .plan(LATENCY),
    row("busy-trip", "round trip with every CPU busy", handoff::busy_round_trip)
        .target(Target::NoSlower)
        .also(&[Goal {
            contender: BatonVulkan,
            peer: Driver,
            statistic: P99,
            target: Target::NoSlower,
        }])
        .peers(&[Driver, Futex, Semaphore])
        .plan(Plan { tail: true, ..plan(9, 200) }),
    row("wake", "waking a sleeping thread", handoff::wake)
        .target(Target::Within(1.1))
        .also(&[
            Goal {
                contender: BatonVulkan,
                peer: Driver,
                statistic: Median,
                target: Target::NoSlower,
            },
            Goal {
                contender: BatonHost,
                peer: Futex,
                statistic: Median,
                target: Target::Within(1.2),
            },
        ])
        .peers(&[Semaphore, Driver, Futex])
        .plan(LATENCY),
    row("wake-apart", "the same, pinned to separate CPUs", handoff::wake_apart)
        .target(Target::Within(1.2))
        .peers(&[Futex, Driver, Semaphore])
        .plan(LATENCY),
    row("wake-sleeps", "times asleep in 100 unpinned waits", handoff::sleeps)
        .unit(Unit::Count)
        .peers(&[Futex, Semaphore])
        .plan(plan(3, 200)),
    row("sleep-cpu", "CPU of a wait that ends up asleep", handoff::sleep_cost)
        .target(Target::AtMost(100_000.0))
        .peers(&[Driver, Futex, Semaphore])
        .plan(Plan { rounds: 5, ..LATENCY }),
    row("pipeline-cpu", "a core's share in waits at 60 frames/s", handoff::pipeline)
        .unit(Unit::Percent)
        .target(Target::AtMost(1.0))
        .peers(&[Driver, Futex])
        .plan(plan(3, 500)),
    row("current-context", "eglGetCurrentContext", calls::current_context).target(Target::NoSlower),
    row("make-current", "eglMakeCurrent, release + bind", calls::make_current)
        .target(Target::NoSlower),
    row("make-current-same", "eglMakeCurrent, already current", calls::make_current_again)
        .target(Target::NoSlower),
    row("swap", "eglSwapBuffers on a pbuffer", calls::swap).target(Target::NoSlower),
    row(GLMARK2, "a frame of glmark2", programs::glmark2)
        .target(Target::NoSlower)
        .plan(plan(7, 1000)),
    row("start-up", "start-up, to the first frame", programs::start_up)
        .target(Target::Within(1.1))
        .plan(Plan { rounds: 15, ..FRESH }),
    row("start-up-vulkan", "Vulkan loaded at start-up (1 or 0)", programs::vulkan_loaded)
        .unit(Unit::Count)
        .target(Target::Extra(0.0))
        .plan(ONCE),
    row("first-sync", "a process's first reusable sync", footprint::first_sync)
        .target(Target::AtMost(200_000.0))
        .plan(Plan { rounds: 9, ..FRESH }),
    row("open-time", "opening the core: time", footprint::opening_time)
        .peers(&[Semaphore])
        .plan(FRESH),
    row("open-memory", "opening the core: memory", footprint::opening_memory)
        .unit(Unit::Bytes)
        .peers(&[Semaphore])
        .plan(ONCE),
    row("memory", "memory of an idle sync", footprint::idle_sync)
        .unit(Unit::Bytes)
        .target(Target::AtMost(128.0))
        .plan(ONCE),
    row("library-size", "size of the stripped library", footprint::library_size)
        .unit(Unit::Bytes)
        .target(Target::AtMost(3e6))
        .peers(&[])
        .plan(ONCE),
    row("egl-fence", "EGL fence: create, wait, destroy", calls::egl_fence)
        .target(Target::Faster(2.0)),
    row("gl-error", "glGetError", calls::gl_error).target(Target::Extra(2.0)),
    row("gl-integer", "glGetIntegerv", calls::gl_integer).target(Target::Extra(2.0)),
    row("gl-fence-cycle", "driver's GL fence: create, wait, delete", calls::gl_fence_cycle)
        .target(Target::Within(1.1)),
    row("gl-fence", "wait on the driver's signaled GL fence", calls::gl_fence)
        .target(Target::Extra(20.0)),
    row("x-fence", "an X fence waking its waiter", x11::wake)
        .target(Target::Within(1.5))
        .peers(&[XAwait])
        .plan(LATENCY),
    row("x-threads", "threads for 1,000 X fences", x11::threads)
        .unit(Unit::Count)
        .target(Target::Extra(0.0))
        .peers(&[BatonFew])
        .plan(ONCE),
    row("x-connections", "X connections for 1,000 X fences", x11::connections)
        .unit(Unit::Count)
        .target(Target::Extra(0.0))
        .peers(&[BatonFew])
        .plan(ONCE),
    row("cl-event", "an OpenCL event waking its waiter", opencl::wake)
        .target(Target::Within(1.5))
        .peers(&[ClWait])
        .plan(LATENCY),
    row("kernel-fence", "a native fence waking its waiter", kernel::native_fence)
        .target(Target::Within(1.5))
        .peers(&[Poll, Driver])
        .plan(KERNEL),
    row("kernel-sync", "a sync_file as a kernel sync, the same", kernel::kernel_sync)
        .target(Target::Within(1.5))
        .peers(&[Poll])
        .plan(KERNEL),
    row("kernel-any", "a wait for any of 201 native fences", kernel::any)
        .target(Target::Within(1.5))
        .peers(&[Poll])
        .plan(KERNEL),
    row("kernel-fds", "poll on the descriptors of 201", kernel::descriptors)
        .target(Target::Within(1.5))
        .peers(&[Poll])
        .plan(KERNEL),
    row("process-trip", "round trip between two processes", processes::round_trip)
        .target(Target::Within(1.5))
        .peers(&[Futex])
        .plan(Plan { rounds: 5, ..LATENCY }),
    row("descriptor-trip", "round trip through descriptors", handoff::descriptor_round_trip)
        .target(Target::Within(1.5))
        .peers(&[Eventfd])
        .plan(LATENCY),
    row("helper-cpu", "CPU of idle helper threads in a second", footprint::idle_helpers)
        .target(Target::AtMost(0.0))
        .peers(&[])
        .plan(Plan { fresh: true, ..plan(1, 1100) }),
];
