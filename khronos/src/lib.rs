//! EGL and GL types, tokens and loaders, generated from the Khronos registries.
//!
//! The library takes types and tokens from here. Its clients (tests, examples, the command) also
//! use the [`egl::Egl`] and [`gl::Gl`] function tables. This crate is internal to Baton.

pub mod baton;

/// EGL 1.5 and the extensions that Baton implements or inspects.
#[allow(missing_docs, non_camel_case_types, unsafe_op_in_unsafe_fn)]
#[allow(clippy::all, clippy::undocumented_unsafe_blocks)] // Generated code.
pub mod egl {
    use std::ffi::{c_long, c_void};

    // The registry leaves these to `khrplatform.h` and `eglplatform.h`.
    pub type khronos_utime_nanoseconds_t = u64;
    pub type khronos_uint64_t = u64;
    pub type khronos_ssize_t = c_long;
    pub type EGLint = i32;
    pub type EGLNativeDisplayType = *const c_void;
    pub type EGLNativePixmapType = *const c_void;
    pub type EGLNativeWindowType = *const c_void;
    pub type NativeDisplayType = EGLNativeDisplayType;
    pub type NativePixmapType = EGLNativePixmapType;
    pub type NativeWindowType = EGLNativeWindowType;

    mod debug_types {
        use std::ffi::{c_char, c_void};

        pub type EGLLabelKHR = *const c_void;
        pub type EGLObjectKHR = *const c_void;
        pub type EGLDEBUGPROCKHR = Option<
            unsafe extern "C" fn(u32, *const c_char, i32, EGLLabelKHR, EGLLabelKHR, *const c_char),
        >;
    }

    // EGL_EXT_platform_xcb is newer than the packaged registry.
    pub const PLATFORM_XCB_EXT: types::EGLenum = 0x31DC;
    pub const PLATFORM_XCB_SCREEN_EXT: types::EGLenum = 0x31DE;

    include!(concat!(env!("OUT_DIR"), "/egl.rs"));
}

/// OpenGL 4.5 core, whose names OpenGL ES shares, and the interop extensions.
#[allow(missing_docs, unsafe_op_in_unsafe_fn)]
#[allow(clippy::all, clippy::undocumented_unsafe_blocks)] // Generated code.
pub mod gl {
    include!(concat!(env!("OUT_DIR"), "/gl.rs"));
}
