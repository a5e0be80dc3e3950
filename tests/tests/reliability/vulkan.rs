//! The Vulkan core on a driver that fails or is old. `loader.c` stands between Baton and lavapipe.

use std::collections::BTreeSet;
use std::ffi::c_char;
use std::ptr;

use ash::vk;
use baton_tests::*;

use crate::{EXPIRED, SATISFIED, assert_syncs_work, child, waiter};

/// What the loader does. Calls that can fail are numbered from 1.
#[repr(C)]
pub struct Plan {
    first_failure: i32,
    last_failure: i32,
    error: vk::Result,
    /// Unless 0, each device's version. Below 1.2 it has timeline semaphores only as an extension.
    version: u32,
    /// Timeouts of a second or more never expire.
    pub is_patient: vk::Bool32,
    /// `vkSignalSemaphore` returns 60 ms after it has signaled.
    pub signals_linger: vk::Bool32,
    /// Written by the loader: `VK_KHR_get_physical_device_properties2` was enabled.
    instance_has_properties2: vk::Bool32,
    /// Written by the loader: `VK_KHR_timeline_semaphore` was enabled.
    device_has_timelines: vk::Bool32,
    /// A function that cannot be found.
    missing: *const c_char,
    /// Written by the loader: the function of the first failure.
    failed: *const c_char,
}

/// Makes `loader.c` this process's `libvulkan.so.1`.
pub fn interpose() -> &'static mut Plan {
    let library = stand_in("tests/tests/reliability/loader.c", "libvulkan.so.1");
    // SAFETY: the library is never unloaded, and its variable has this layout.
    unsafe { &mut **library.get::<*mut Plan>(b"plan").unwrap() }
}

const FALLIBLE: [&str; 7] = [
    "vkCreateInstance",
    "vkEnumeratePhysicalDevices",
    "vkEnumerateDeviceExtensionProperties",
    "vkCreateDevice",
    "vkCreateSemaphore",
    "vkWaitSemaphores",
    "vkSignalSemaphore",
];

fn through_the_loader() -> Test<'static> {
    quiet().env("BATON_CORE", "vulkan")
}

fn sleep_and_wake(display: Display) {
    let sync = display.reusable();
    let waiters = [waiter(sync), Sleeper::start(move || sync.wait(3600 * SECOND))];
    sync.pulse().unwrap();
    assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 2]);
    assert_eq!(sync.wait(MS), EXPIRED);
}

fn fail_each_call(error: vk::Result, more_failures: i32) {
    through_the_loader().deadline(120).run(|| {
        let plan = interpose();
        (plan.error, plan.version) = (error, vk::API_VERSION_1_1);
        let mut failed = BTreeSet::new();
        for call in 1.. {
            (plan.first_failure, plan.last_failure) = (call, call + more_failures);
            let position = child::answer(|| {
                sleep_and_wake(FakeVendor::alone().1);
                // SAFETY: the loader has left null or a literal there, and no call is under way.
                let name = unsafe { text(ptr::read_volatile(&plan.failed)) };
                FALLIBLE.iter().take_while(|&&known| Some(known) != name.as_deref()).count() as u8
            });
            let Some(name) = FALLIBLE.get(usize::from(position)) else { break };
            failed.insert(*name);
        }
        assert_eq!(failed, FALLIBLE.into());
    });
}

#[test]
fn no_wait_fails_or_is_lost_whichever_vulkan_call_runs_out_of_memory() {
    fail_each_call(vk::Result::ERROR_OUT_OF_HOST_MEMORY, 0);
}

#[test]
fn no_wait_fails_or_is_lost_at_whichever_call_the_device_is_lost() {
    fail_each_call(vk::Result::ERROR_DEVICE_LOST, 1_000_000);
}

#[test]
fn a_device_that_lacks_the_functions_of_its_version_is_passed_over() {
    through_the_loader().run(|| {
        let plan = interpose();
        for name in
            [c"vkWaitSemaphores", c"vkSignalSemaphore", c"vkCreateSemaphore", c"vkCreateDevice"]
        {
            plan.missing = name.as_ptr();
            child::run(|| {
                let display = FakeVendor::alone().1;
                assert_syncs_work(display);
                assert!(display.core().is_err());
            });
        }
    });
}

/// VUID-vkCreateDevice-ppEnabledExtensionNames-01387: what an extension requires is enabled too.
#[test]
fn a_vulkan_1_0_device_is_not_opened_with_the_timeline_extension_alone() {
    // Version 1.1, where the extension requires nothing, shows that the loader takes its notes.
    for version in [vk::API_VERSION_1_1, vk::API_VERSION_1_0] {
        through_the_loader().run(|| {
            let plan = interpose();
            plan.version = version;
            assert_syncs_work(FakeVendor::alone().1);
            // SAFETY: the loader writes the plan only while the core opens.
            let plan = unsafe { ptr::read_volatile(plan) };
            let has_timelines = plan.device_has_timelines == vk::TRUE;
            match version {
                vk::API_VERSION_1_1 => assert!(has_timelines),
                _ => assert!(!has_timelines || plan.instance_has_properties2 == vk::TRUE),
            }
        });
    }
}
