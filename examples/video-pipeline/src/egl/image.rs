//! Makes a dma-buf the storage of a texture, through an `EGLImage`.

use std::ffi::c_void;
use std::mem::transmute;
use std::os::fd::{AsRawFd, OwnedFd};
use std::ptr;

use anyhow::{Result, ensure};
use baton_khronos::gl::types::GLenum;
use baton_khronos::{egl, gl};
use drm::buffer::DrmFourcc;

use super::Current;
use super::context::attributes;
use crate::size::Size;

// EGL_EXT_image_dma_buf_import
pub const DMA_BUF_IMPORT: &str = "EGL_EXT_image_dma_buf_import";
const LINUX_DMA_BUF: u32 = 0x3270;
const LINUX_DRM_FOURCC: u32 = 0x3271;
const PLANE0_FD: u32 = 0x3272;
const PLANE0_OFFSET: u32 = 0x3273;
const PLANE0_PITCH: u32 = 0x3274;

// GL_OES_EGL_image
type TargetTexture = unsafe extern "C" fn(GLenum, egl::types::EGLImageKHR);

/// An image of one plane, at the start of a dma-buf.
pub struct Image<'a> {
    pub dma_buf: &'a OwnedFd,
    pub format: DrmFourcc,
    pub size: Size,
    pub stride: u32,
}

impl Image<'_> {
    /// Gives the memory to the bound texture. Nothing is copied.
    pub fn back_bound_texture(&self, gl: &Current) -> Result<()> {
        let display = gl.context.display;
        let target = display.function("glEGLImageTargetTexture2DOES");
        ensure!(
            display.has(DMA_BUF_IMPORT) && !target.is_null(),
            "the driver lacks {DMA_BUF_IMPORT}"
        );
        let list = attributes(&[
            (egl::WIDTH, self.size.width),
            (egl::HEIGHT, self.size.height),
            (LINUX_DRM_FOURCC, self.format as u32),
            (PLANE0_FD, self.dma_buf.as_raw_fd() as u32),
            (PLANE0_OFFSET, 0),
            (PLANE0_PITCH, self.stride),
        ]);
        let (api, dpy) = (&display.egl, display.handle);
        // SAFETY: the list is terminated, and EGL takes its own hold on the dma-buf.
        let image = unsafe {
            api.CreateImageKHR(dpy, egl::NO_CONTEXT, LINUX_DMA_BUF, ptr::null(), list.as_ptr())
        };
        display.check(!image.is_null(), "importing a dma-buf")?;
        // SAFETY: that is the function's type. The texture keeps the memory without the image.
        unsafe {
            transmute::<*const c_void, TargetTexture>(target)(gl::TEXTURE_2D, image);
            api.DestroyImageKHR(dpy, image);
        }
        gl.check("making a texture of a dma-buf")
    }
}
