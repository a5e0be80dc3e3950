//! What a display renders on, for the Vulkan core and for server waits.

use std::ffi::{c_char, c_void};
use std::mem::transmute;
use std::sync::{Arc, OnceLock};

use baton_driver::{Proc, has_extension};
use baton_khronos::egl::{self, types::*};
use baton_vulkan::core::{self, Offer, Renderer};

use crate::base::text::text;
use crate::state::devices::{DRM_RENDER_NODE_FILE_EXT, device_string};
use crate::state::session::{Session, SessionData};

#[derive(Default)]
struct Offered(OnceLock<Arc<Offer>>);

impl SessionData for Offered {}

/// Whether [`offer`] has been called. A session that began without `eglInitialize` waits for one.
pub fn is_offered(session: &Session) -> bool {
    session.data::<Offered>().0.get().is_some()
}

/// Lets the sleepers of a session that has just been initialized open the Vulkan core.
pub fn offer(session: &Session) {
    let ask = || {
        let renderer = renderer(session);
        session.driver.take_error();
        renderer
    };
    let ask = || session.unless_ended(ask).unwrap_or(Err("the display is not initialized"));
    let _ = session.data::<Offered>().0.set(core::offer(session.handle() as usize, ask));
}

/// What the display renders on, or the reason for the host core.
fn renderer(session: &Session) -> Result<Renderer, &'static str> {
    const UNTOLD: &str = "the driver does not tell which device the display renders on";
    let vendor = session.driver.query_string(session.handle(), egl::VENDOR).unwrap_or_default();
    if vendor.contains("NVIDIA") {
        return Err("NVIDIA's Vulkan driver is reported to end EGL displays as it starts");
    }
    let name = driver_name(session);
    // It may also draw into the buffers of a DRM device, which EGL then names.
    if name.as_deref().is_some_and(is_rasterizer) {
        return Ok(Renderer::Software);
    }
    let device = device(session).ok_or(UNTOLD)?;
    let string = |name| device_string(session.driver, device, name);
    let extensions = string(egl::EXTENSIONS).unwrap_or_default();
    // Zink is given the software device whenever it has no DRM descriptor.
    if has_extension(&extensions, "EGL_MESA_device_software") && name.as_deref() != Some("zink") {
        return Ok(Renderer::Software);
    }
    if !has_extension(&extensions, "EGL_EXT_device_drm_render_node") {
        return Err(UNTOLD);
    }
    let node = string(DRM_RENDER_NODE_FILE_EXT).ok_or(UNTOLD)?;
    Ok(Renderer::Gpu { node: node.into(), driver: name })
}

/// Whether the driver is one of Mesa's software rasterizers. It is asked once.
pub fn has_rasterizer(session: &Session) -> bool {
    #[derive(Default)]
    struct Known(OnceLock<bool>);
    impl SessionData for Known {}

    let ask = || session.unless_ended(|| driver_name(session)).flatten();
    *session.data::<Known>().0.get_or_init(|| ask().as_deref().is_some_and(is_rasterizer))
}

fn is_rasterizer(name: &str) -> bool {
    matches!(name, "swrast" | "kms_swrast")
}

fn driver_name(session: &Session) -> Option<String> {
    type GetName = Option<unsafe extern "C" fn(EGLDisplay) -> *const c_char>;
    if !session.driver_has("EGL_MESA_query_driver") {
        return None;
    }
    let get = session.driver.function(c"eglGetDisplayDriverName");
    // SAFETY: the extension gives the function this type, and it returns null or a string.
    unsafe { text(transmute::<Proc, GetName>(get)?(session.handle())) }
}

fn device(session: &Session) -> Option<EGLDeviceEXT> {
    let offers = |name| has_extension(&session.driver.client_extensions, name);
    if !offers("EGL_EXT_device_query") && !offers("EGL_EXT_device_base") {
        return None;
    }
    let (query, mut device) = (session.driver.egl.query_display_attrib()?, 0);
    // SAFETY: the handle is the driver's, and the pointer is valid.
    let told = unsafe { query(session.handle(), egl::DEVICE_EXT as EGLint, &mut device) };
    (told != egl::FALSE && device != 0).then_some(device as *const c_void)
}
