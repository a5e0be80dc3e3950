//! Generates the bindings from the registry XML in the `khronos_api` crate.

use std::{env, fs, io, path::PathBuf};

use gl_generator::{Api, Fallbacks, Profile, Registry, StructGenerator};

const EGL_EXTENSIONS: &str = "
    EGL_ANDROID_native_fence_sync EGL_EXT_client_sync EGL_EXT_device_base EGL_EXT_platform_base
    EGL_EXT_platform_device EGL_EXT_sync_reuse EGL_KHR_cl_event2 EGL_KHR_create_context
    EGL_KHR_debug EGL_KHR_display_reference EGL_KHR_fence_sync EGL_KHR_image_base
    EGL_KHR_platform_android EGL_KHR_platform_gbm EGL_KHR_platform_wayland EGL_KHR_platform_x11
    EGL_KHR_reusable_sync EGL_KHR_wait_sync EGL_MESA_platform_surfaceless EGL_EXT_platform_x11
    EGL_EXT_buffer_age EGL_EXT_create_context_robustness";

const GL_EXTENSIONS: &str = "
    GL_ARB_cl_event GL_EXT_memory_object GL_EXT_memory_object_fd GL_EXT_win32_keyed_mutex
    GL_EXT_x11_sync_object";

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    for (api, version, extensions, file) in
        [(Api::Egl, (1, 5), EGL_EXTENSIONS, "egl.rs"), (Api::Gl, (4, 5), GL_EXTENSIONS, "gl.rs")]
    {
        let extensions: Vec<_> = extensions.split_whitespace().collect();
        let mut code = Vec::new();
        Registry::new(api, version, Profile::Core, Fallbacks::None, extensions)
            .write_bindings(StructGenerator, &mut code)?;
        let mut code = String::from_utf8_lossy(&code).into_owned();
        if api == Api::Egl {
            // The generator does not know the types of EGL_KHR_debug; `lib.rs` supplies them.
            code = code.replacen(
                "pub type EGLBoolean",
                "pub use super::debug_types::*;\npub type EGLBoolean",
                1,
            );
        }
        fs::write(out.join(file), code)?;
    }
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
