//! EGL_KHR_cl_event2.

use super::Extension;

pub const EXTENSION: Extension =
    Extension { missing: |_| Some("not implemented"), ..Extension::named("EGL_KHR_cl_event2") };
