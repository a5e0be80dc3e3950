//! EGL_BATON_vulkan_semaphore, with submissions to a real queue and the validation layer listening.

mod calls;
mod devices;
mod every_kind;
mod gpu;
mod own_semaphores;
mod signal_points;
mod spy;
mod wait_points;

use baton_tests::egl::types::EGLenum;
use baton_tests::waited::{EXPIRED, SATISFIED};
use baton_tests::{Display, EglResult, Test, egl};

use gpu::Gpu;

const LOST: EglResult<EGLenum> = Err(egl::CONTEXT_LOST);

/// On each core, with nothing from the validation layer and nothing on stderr.
fn strictly() -> Test<'static> {
    Test::new().each_core().validated().stderr(|text| assert_eq!(text, ""))
}

/// Runs `body` with a device attached to `display`. Destroying the device afterwards makes the
/// layer report any semaphore that Baton has left behind.
fn with_gpu_on(display: Display, body: impl FnOnce(Display, &'static Gpu)) {
    // This opens the core, so that no test takes that for a thread's sleep.
    display.reusable().destroy().unwrap();
    let gpu = Gpu::open();
    gpu.attach(display).unwrap();
    body(display, gpu);
    gpu.idle();
    // The body may have detached it.
    let _ = gpu.detach(display);
    gpu.destroy();
}

fn with_gpu(body: impl FnOnce(Display, &'static Gpu)) {
    strictly().run(|| with_gpu_on(Display::headless(), body));
}
