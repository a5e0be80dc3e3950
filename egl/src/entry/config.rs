//! EGL 1.5 section 3.4: configurations.

use baton_khronos::egl::{self, types::*};

use crate::base::attribs::Attribs;
use crate::call::{Function, entry};
use crate::debug::Object;
use crate::dispatch::{default_device, drivers};
use crate::state::forward::forward;

pub const FUNCTIONS: &[Function] = functions![eglGetConfigs, eglChooseConfig, eglGetConfigAttrib];

forwarded! {
    eglGetConfigs(configs: *mut EGLConfig, config_size: EGLint, num_config: *mut EGLint) -> EGLBoolean;
    eglGetConfigAttrib(config: EGLConfig, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglChooseConfig(
    dpy: EGLDisplay,
    attrib_list: *const EGLint,
    configs: *mut EGLConfig,
    config_size: EGLint,
    num_config: *mut EGLint,
) -> EGLBoolean {
    entry("eglChooseConfig", Object::Display(dpy), || {
        let driver = drivers::display(dpy)?.driver;
        let choose = |list| {
            forward(driver, |egl| {
                // SAFETY: the application vouches for the arguments, as it would to the driver.
                Some(unsafe { egl.eglChooseConfig?(dpy, list, configs, config_size, num_config) })
            })
        };
        if !default_device::is_chosen(dpy) {
            return choose(attrib_list);
        }
        // EGL's default is a config for windows, and a device has none.
        // SAFETY: the application vouches for the list.
        let attribs = unsafe { Attribs::read(attrib_list) };
        attribs.with_default(egl::SURFACE_TYPE, egl::PBUFFER_BIT as EGLAttrib).narrow(choose)?
    })
}
