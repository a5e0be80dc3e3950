//! EGL_BATON_frame_sync.

use super::Extension;

pub const EXTENSION: Extension =
    Extension { missing: |_| Some("not implemented"), ..Extension::named("EGL_BATON_frame_sync") };
