//! Every extension that Baton adds.

use super::extension::Extension;
use super::{
    frame_clock, frame_sync, kernel_sync, keyed_mutex, shared_sync, sync_fd, sync_reuse,
    vulkan_semaphore, wait_multiple,
};

pub const DISPLAY: &[Extension] = &[
    // The entry points of these three are those of EGL 1.5 under other names.
    Extension::named("EGL_KHR_fence_sync"),
    Extension::named("EGL_KHR_reusable_sync"),
    Extension::named("EGL_KHR_wait_sync"),
    Extension::named("EGL_KHR_cl_event2"),
    sync_reuse::SYNC_REUSE,
    sync_reuse::CLIENT_SYNC,
    frame_clock::VALUES,
    frame_clock::RATE,
    frame_sync::EXTENSION,
    kernel_sync::EXTENSION,
    shared_sync::EXTENSION,
    sync_fd::EXTENSION,
    vulkan_semaphore::EXTENSION,
    wait_multiple::EXTENSION,
];

pub const CLIENT: &[Extension] = &[
    Extension::named("EGL_EXT_client_extensions"),
    Extension::named("EGL_KHR_client_get_all_proc_addresses"),
    Extension::named("EGL_KHR_debug"),
    Extension::named("EGL_KHR_display_reference"),
    keyed_mutex::EXTENSION,
];
