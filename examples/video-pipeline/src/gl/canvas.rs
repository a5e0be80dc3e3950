//! A framebuffer that can be read back.

use anyhow::Result;
use baton_khronos::gl::{self, types::GLuint};

use super::Texture;
use crate::egl::Current;
use crate::size::Size;

/// An off-screen target, and room for its pixels.
pub struct Canvas<'c> {
    gl: &'c Current<'c>,
    pub(super) framebuffer: GLuint,
    pub size: Size,
    pixels: Vec<u8>,
}

impl<'c> Canvas<'c> {
    pub fn new(gl: &'c Current, size: Size) -> Result<Self> {
        Self::around(gl, Texture::new(gl, size)?)
    }

    /// A canvas that draws into `texture`.
    pub fn around(gl: &'c Current, texture: Texture) -> Result<Self> {
        let (mut framebuffer, size) = (0, texture.size);
        // SAFETY: there is room for one name.
        unsafe { gl.GenFramebuffers(1, &mut framebuffer) };
        texture.attach_to(gl, framebuffer)?;
        Ok(Self { gl, framebuffer, size, pixels: vec![0; size.bytes()] })
    }

    /// What has been drawn, as RGBA rows with no padding, from the top down.
    pub fn read(&mut self) -> Result<&[u8]> {
        let (width, height) = (self.size.width as i32, self.size.height as i32);
        let pixels = self.pixels.as_mut_ptr().cast();
        // SAFETY: `pixels` has room for the whole framebuffer.
        unsafe {
            self.gl.BindFramebuffer(gl::FRAMEBUFFER, self.framebuffer);
            self.gl.ReadPixels(0, 0, width, height, gl::RGBA, gl::UNSIGNED_BYTE, pixels);
        }
        self.gl.check("reading a frame back")?;
        Ok(&self.pixels)
    }
}
