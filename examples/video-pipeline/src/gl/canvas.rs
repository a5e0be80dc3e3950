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
        let texture = Texture::new(gl, size)?.name;
        let mut framebuffer = 0;
        // SAFETY: there is room for one name.
        unsafe {
            gl.GenFramebuffers(1, &mut framebuffer);
            gl.BindFramebuffer(gl::FRAMEBUFFER, framebuffer);
            gl.FramebufferTexture2D(
                gl::FRAMEBUFFER,
                gl::COLOR_ATTACHMENT0,
                gl::TEXTURE_2D,
                texture,
                0,
            );
        }
        gl.check("making a framebuffer")?;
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
