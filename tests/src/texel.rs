//! Something for contexts to write and read.

use std::ptr;

use crate::{bind_framebuffer_on, gl, gl_error};

/// A texture of one texel, which the contexts of a share group use to show what ran first.
#[derive(Clone, Copy)]
pub struct Texel(pub u32);

impl Texel {
    /// A new texture in the current context, which is left bound.
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        let (gl, mut name, format) = (gl(), 0, gl::RGBA);
        // SAFETY: a context is current, and the pointer is to a local.
        unsafe {
            gl.GenTextures(1, &mut name);
            gl.BindTexture(gl::TEXTURE_2D, name);
            gl.TexImage2D(
                gl::TEXTURE_2D,
                0,
                format as _,
                1,
                1,
                0,
                format,
                gl::UNSIGNED_BYTE,
                ptr::null(),
            );
        }
        Self(name)
    }

    fn as_target(self, draw: impl FnOnce(&gl::Gl)) {
        bind_framebuffer_on(self.0);
        draw(gl());
        assert_eq!(gl_error(), gl::NO_ERROR);
    }

    /// Clears it to this much red.
    pub fn paint(self, red: u8) {
        // SAFETY: a context is current.
        self.as_target(|gl| unsafe {
            gl.ClearColor(f32::from(red) / 255.0, 0.0, 0.0, 1.0);
            gl.Clear(gl::COLOR_BUFFER_BIT);
        });
    }

    /// Its red.
    pub fn read(self) -> u8 {
        let mut pixel = [0_u8; 4];
        // SAFETY: a context is current, and `pixel` has room for one.
        self.as_target(|gl| unsafe {
            gl.ReadPixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, pixel.as_mut_ptr().cast());
        });
        pixel[0]
    }
}
