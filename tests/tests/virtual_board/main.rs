//! Baton on a real kernel's DRM, GBM and sync_files, beside the system's libEGL: `make board-test`.

mod default_core;
mod default_device;
mod gbm;
mod kmscube;
mod parts;
mod piglit;
mod screen;
mod sdl;
mod weston;

use baton_tests::Test;

/// vkms or virtio-gpu, whichever the board has.
const CARD: &str = "/dev/dri/card0";

/// Runs `body` on the system's libEGL and then on Baton, which must print nothing. Mesa does print:
/// it has no driver for vkms.
fn on_both_libraries(body: impl Fn()) {
    Test::new().system_egl().run(&body);
    Test::new().stderr(|text| assert!(!text.contains("baton:"), "{text}")).run(&body);
}
