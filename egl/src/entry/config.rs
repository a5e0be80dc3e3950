//! EGL 1.5 section 3.4: configurations.

use baton_khronos::egl::types::*;

use crate::call::Function;

pub const FUNCTIONS: &[Function] = functions![eglGetConfigs, eglChooseConfig, eglGetConfigAttrib];

forwarded! {
    eglGetConfigs(configs: *mut EGLConfig, config_size: EGLint, num_config: *mut EGLint) -> EGLBoolean;
    eglChooseConfig(attrib_list: *const EGLint, configs: *mut EGLConfig, config_size: EGLint, num_config: *mut EGLint) -> EGLBoolean;
    eglGetConfigAttrib(config: EGLConfig, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
}
