//! EGL_BATON_vulkan_semaphore.

use super::Extension;

pub const EXTENSION: Extension = Extension {
    missing: |_| Some("not implemented"),
    ..Extension::named("EGL_BATON_vulkan_semaphore")
};
