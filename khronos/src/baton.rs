//! Baton's own tokens and function types, as `eglext_baton.h` and `glext_baton.h` declare them.

#![allow(missing_docs)] // The headers document each name.

use std::ffi::c_void;

use crate::egl::types::{EGLBoolean, EGLDisplay, EGLSync, EGLTime, EGLenum, EGLint};
use crate::gl::types::{GLenum, GLint, GLuint};

// EGL_BATON_wait_multiple
pub const SYNC_WAIT_ALL_BIT: EGLint = 0x0001_0000;
pub const MAX_WAIT_SYNCS: EGLint = 1024;
pub type ClientWaitSyncs = unsafe extern "C" fn(
    EGLDisplay,
    EGLint,
    *const EGLSync,
    EGLint,
    EGLTime,
    *mut EGLint,
) -> EGLint;

// EGL_BATON_sync_fd
pub type DupSyncFd = unsafe extern "C" fn(EGLDisplay, EGLSync) -> EGLint;

// EGL_BATON_shared_sync
pub const SYNC_SHARED_FD: EGLenum = 0x0BA7_0001;
pub type ExportSync = unsafe extern "C" fn(EGLDisplay, EGLSync) -> EGLint;

// EGL_BATON_frame_sync
pub const SYNC_FRAME: EGLenum = 0x0BA7_0010;
pub const SYNC_FRAME_WANTED: EGLenum = 0x0BA7_0011;
pub const SYNC_SURFACE: EGLenum = 0x0BA7_0012;

// EGL_BATON_vulkan_semaphore
pub const SYNC_VULKAN: EGLenum = 0x0BA7_0020;
pub const SYNC_VULKAN_REACHED: EGLenum = 0x0BA7_0021;
pub const VULKAN_DEVICE: EGLenum = 0x0BA7_0022;
pub const VULKAN_POINT: EGLenum = 0x0BA7_0023;
pub const VULKAN_WAIT: EGLenum = 0x0BA7_0024;
pub const VULKAN_SIGNAL: EGLenum = 0x0BA7_0025;

/// `EGLVulkanPointBATON`: a timeline `VkSemaphore` and a value on it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VulkanPoint {
    pub semaphore: u64,
    pub value: u64,
}

pub type AttachVulkanDevice =
    unsafe extern "C" fn(EGLDisplay, *mut c_void, *const c_void) -> EGLBoolean;
pub type DetachVulkanDevice = unsafe extern "C" fn(EGLDisplay, *mut c_void) -> EGLBoolean;
pub type GetSyncVulkanPoint =
    unsafe extern "C" fn(EGLDisplay, EGLSync, *mut c_void, EGLenum, *mut VulkanPoint) -> EGLBoolean;

// EGL_BATON_kernel_sync
pub const SYNC_KERNEL: EGLenum = 0x0BA7_0030;
pub const SYNC_KERNEL_READY: EGLenum = 0x0BA7_0031;
pub const SYNC_READABLE_FD: EGLenum = 0x0BA7_0032;
pub const SYNC_WRITABLE_FD: EGLenum = 0x0BA7_0033;
pub const SYNC_DRM_POINT: EGLenum = 0x0BA7_0034;

/// `EGLDrmPointBATON`: the descriptors of a DRM device and a timeline syncobj, and a value on it.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DrmPoint {
    pub device: EGLint,
    pub syncobj: EGLint,
    pub value: u64,
}

pub type SignalDrmPoint = unsafe extern "C" fn(EGLDisplay, EGLSync, *const DrmPoint) -> EGLBoolean;

// EGL_BATON_keyed_mutex
pub type KeyedMutex = *const c_void;
pub const KEYED_MUTEX_FOREVER: u32 = u32::MAX;
pub type CreateKeyedMutex = unsafe extern "C" fn() -> EGLint;
pub type OpenKeyedMutex = unsafe extern "C" fn(EGLint) -> KeyedMutex;
pub type CloseKeyedMutex = unsafe extern "C" fn(KeyedMutex) -> EGLBoolean;
pub type AcquireKeyedMutex = unsafe extern "C" fn(KeyedMutex, u64, u32) -> EGLint;
pub type ReleaseKeyedMutex = unsafe extern "C" fn(KeyedMutex, u64) -> EGLBoolean;

// GL_BATON_egl_sync
pub const GL_SYNC_EGL: GLenum = 0x0BA7_1001;
pub const GL_SYNC_EGL_SIGNALED: GLenum = 0x0BA7_1002;

// GL_BATON_keyed_mutex
pub type GlAttachKeyedMutex = unsafe extern "C" fn(GLuint, GLint);
