//! Stands between Baton and the driver, to count calls and to make them fail.

use std::ffi::{CStr, c_char};
use std::mem::transmute_copy;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering::SeqCst};

use ash::vk;

static REAL: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();
static FAILURE: AtomicI32 = AtomicI32::new(0);
static CALLS: AtomicUsize = AtomicUsize::new(0);
static INSIDE: AtomicUsize = AtomicUsize::new(0);

/// From now on, calls return `result`, as do waits that time out. `SUCCESS` ends that.
pub fn fail_with(result: vk::Result) {
    FAILURE.store(result.as_raw(), SeqCst);
}

/// How many calls Baton has made.
pub fn calls() -> usize {
    CALLS.load(SeqCst)
}

/// How many threads Baton has inside the driver.
pub fn inside() -> usize {
    INSIDE.load(SeqCst)
}

fn observe(call: impl FnOnce() -> vk::Result) -> vk::Result {
    let failure = || Some(vk::Result::from_raw(FAILURE.load(SeqCst))).filter(|f| f.as_raw() != 0);
    CALLS.fetch_add(1, SeqCst);
    INSIDE.fetch_add(1, SeqCst);
    let result = failure().unwrap_or_else(call);
    INSIDE.fetch_sub(1, SeqCst);
    failure().filter(|_| result == vk::Result::TIMEOUT).unwrap_or(result)
}

macro_rules! observed {
    ($real:ident; $($argument:ident: $type:ty),*) => {{
        type Function = unsafe extern "system" fn($($type),*) -> vk::Result;
        static NEXT: OnceLock<Function> = OnceLock::new();
        unsafe extern "system" fn wrapper($($argument: $type),*) -> vk::Result {
            // SAFETY: these are Baton's arguments, unchanged.
            observe(|| unsafe { NEXT.wait()($($argument),*) })
        }
        // SAFETY: the caller of the macro gives the function's type.
        unsafe {
            NEXT.get_or_init(|| transmute_copy(&$real));
            transmute_copy(&(wrapper as Function))
        }
    }};
}

unsafe extern "system" fn get(device: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: these are Baton's arguments, and the name is a C string.
    let (real, name) = unsafe { (REAL.wait()(device, name)?, CStr::from_ptr(name)) };
    Some(match name.to_str().unwrap().trim_end_matches("KHR") {
        "vkCreateSemaphore" => {
            observed!(real; device: vk::Device, info: usize, allocator: usize, made: usize)
        }
        "vkGetSemaphoreCounterValue" => {
            observed!(real; device: vk::Device, semaphore: u64, value: usize)
        }
        "vkSignalSemaphore" => observed!(real; device: vk::Device, info: usize),
        "vkWaitSemaphores" => observed!(real; device: vk::Device, info: usize, timeout: u64),
        _ => real,
    })
}

/// A `vkGetDeviceProcAddr` whose functions call those of `real`.
pub fn wrap(real: vk::PFN_vkGetDeviceProcAddr) -> vk::PFN_vkGetDeviceProcAddr {
    REAL.get_or_init(|| real);
    get
}
