//! Draws a V4L2 decoder's frames into RGBA textures, straight from its dma-bufs.

use std::ffi::CStr;
use std::sync::{Arc, Weak};

use anyhow::Result;
use baton_khronos::gl::{self, types::GLuint};
use drm::buffer::DrmFourcc;

use super::Texture;
use super::program::{IDENTITY, Program};
use crate::egl::{Current, Image};
use crate::video::{Nv12, Plane};

const FRAGMENT_SHADER: &CStr = c"#version 300 es
    precision highp float;
    precision highp int;
    uniform highp sampler2D planes[2];
    uniform ivec2 origins[2];
    uniform vec3 black;
    uniform mat3 weights;
    out vec4 colour;
    void main() {
        ivec2 pixel = ivec2(gl_FragCoord.xy);
        ivec2 pair = origins[1] + pixel / 2 * ivec2(2, 1);
        vec3 yuv = vec3(texelFetch(planes[0], origins[0] + pixel, 0).r,
                        texelFetch(planes[1], pair, 0).r,
                        texelFetch(planes[1], pair + ivec2(1, 0), 0).r);
        colour = vec4(weights * (yuv - black), 1.0);
    }";

/// Imports each buffer once, and converts every frame that it comes to hold.
pub struct YuvPainter<'c> {
    gl: &'c Current<'c>,
    program: Program<'c>,
    framebuffer: GLuint,
    imported: Vec<(Weak<Nv12>, [Texture; 2])>,
}

impl<'c> YuvPainter<'c> {
    pub fn new(gl: &'c Current) -> Result<Self> {
        let program = Program::new(gl, FRAGMENT_SHADER)?;
        let mut framebuffer = 0;
        // SAFETY: there is room for one name, and there are two texture units.
        unsafe {
            gl.GenFramebuffers(1, &mut framebuffer);
            gl.Uniform1iv(program.uniform(c"planes"), 2, [0, 1].as_ptr());
        }
        Ok(Self { gl, program, framebuffer, imported: Vec::new() })
    }

    /// Fills `target`, which has the frame's size.
    pub fn convert(&mut self, frame: &Arc<Nv12>, target: Texture) -> Result<()> {
        let planes = self.textures(frame)?;
        let Self { gl, program, .. } = self;
        let origins = frame.planes.each_ref().map(|plane| plane.origin().map(|at| at as i32));
        let (black, weights) = (frame.colours.black(), frame.colours.weights());
        target.attach_to(gl, self.framebuffer)?;
        // SAFETY: each array has as many elements as its uniform.
        unsafe {
            gl.Viewport(0, 0, target.size.width as i32, target.size.height as i32);
            gl.ActiveTexture(gl::TEXTURE1);
            gl.BindTexture(gl::TEXTURE_2D, planes[1].name);
            gl.ActiveTexture(gl::TEXTURE0);
            gl.BindTexture(gl::TEXTURE_2D, planes[0].name);
            gl.Uniform2iv(program.uniform(c"origins"), 2, origins.as_ptr().cast());
            gl.Uniform3fv(program.uniform(c"black"), 1, black.as_ptr());
            gl.UniformMatrix3fv(program.uniform(c"weights"), 1, gl::FALSE, weights.as_ptr().cast());
        }
        program.draw(IDENTITY);
        gl.check("converting a frame from YUV")
    }

    fn textures(&mut self, frame: &Arc<Nv12>) -> Result<[Texture; 2]> {
        let known = self.imported.iter().find(|(buffer, _)| buffer.as_ptr() == Arc::as_ptr(frame));
        if let Some(&(_, textures)) = known {
            return Ok(textures);
        }
        self.forget(|buffer| buffer.strong_count() == 0);
        let textures = [self.import(&frame.planes[0])?, self.import(&frame.planes[1])?];
        self.imported.push((Arc::downgrade(frame), textures));
        Ok(textures)
    }

    /// A texture of bytes that begins where the dma-buf does, as llvmpipe 25.0 ignores offsets.
    fn import(&self, plane: &Plane) -> Result<Texture> {
        let (dma_buf, size) = (plane.descriptor(), plane.extent());
        Texture::of_image(
            self.gl,
            &Image { dma_buf, format: DrmFourcc::R8, size, stride: size.width },
        )
    }

    /// A texture would keep its buffer's memory after the decoder has let it go.
    fn forget(&mut self, is_unwanted: impl Fn(&Weak<Nv12>) -> bool) {
        for (_, textures) in self.imported.extract_if(.., |(buffer, _)| is_unwanted(buffer)) {
            // SAFETY: there are two names.
            unsafe { self.gl.DeleteTextures(2, textures.map(|texture| texture.name).as_ptr()) };
        }
    }
}

impl Drop for YuvPainter<'_> {
    fn drop(&mut self) {
        self.forget(|_| true);
    }
}
