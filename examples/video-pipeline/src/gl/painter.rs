//! Draws a texture into a window or a canvas.

use std::ffi::CStr;

use anyhow::Result;
use baton_khronos::gl;
use baton_khronos::gl::types::{GLenum, GLint, GLuint};

use super::program::{IDENTITY, Program};
use super::{Canvas, Texture};
use crate::egl::Current;
use crate::size::Size;
use crate::video::Shape;

const FRAGMENT_SHADER: &CStr = c"#version 300 es
    precision highp float;
    uniform highp sampler2D picture;
    in vec2 place;
    out vec4 colour;
    void main() {
        colour = texture(picture, place);
    }";

/// The render thread's program, and the ways it samples.
pub struct Painter<'c> {
    pub gl: &'c Current<'c>,
    program: Program<'c>,
    nearest: GLuint,
    linear: GLuint,
}

impl<'c> Painter<'c> {
    pub fn new(gl: &'c Current) -> Result<Self> {
        let program = Program::new(gl, FRAGMENT_SHADER)?;
        // SAFETY: it takes no pointers.
        unsafe { gl.ClearColor(0.0, 0.0, 0.0, 1.0) };
        let (nearest, linear) = (sampler(gl, gl::NEAREST), sampler(gl, gl::LINEAR));
        gl.check("preparing to draw")?;
        Ok(Self { gl, program, nearest, linear })
    }

    /// Draws `texture` texel for pixel into a canvas of the same size.
    pub fn copy(&self, texture: Texture, canvas: &Canvas) {
        self.clear(canvas.framebuffer, canvas.size, canvas.size);
        self.draw(texture, self.nearest, IDENTITY);
    }

    /// Draws `texture` upright and as large as it fits in a canvas.
    pub fn fit_in_canvas(&self, texture: Texture, shape: Shape, canvas: &Canvas) {
        self.clear(canvas.framebuffer, canvas.size, canvas.size.inscribe(shape.aspect));
        self.draw(texture, self.linear, shape.orientation);
    }

    /// Draws `texture` upright and as large as it fits in the window.
    pub fn fit_in_window(&self, texture: Texture, shape: Shape, window: Size) {
        self.clear(0, window, window.inscribe(shape.aspect));
        // Row 0 is the top of a picture, and the bottom of a window.
        let [a, b, c, d] = shape.orientation;
        self.draw(texture, self.linear, [a, -b, c, -d]);
    }

    /// Clears a framebuffer, and aims at a rectangle of size `part` in the middle of it.
    fn clear(&self, framebuffer: GLuint, whole: Size, part: Size) {
        let (x, y) = ((whole.width - part.width) / 2, (whole.height - part.height) / 2);
        // SAFETY: these take no pointers.
        unsafe {
            self.gl.BindFramebuffer(gl::FRAMEBUFFER, framebuffer);
            self.gl.Clear(gl::COLOR_BUFFER_BIT);
            self.gl.Viewport(x as i32, y as i32, part.width as i32, part.height as i32);
        }
    }

    fn draw(&self, texture: Texture, sampler: GLuint, orientation: [f32; 4]) {
        // SAFETY: these take no pointers.
        unsafe {
            // Binding is also what makes another context's writes visible in this one.
            self.gl.BindTexture(gl::TEXTURE_2D, texture.name);
            self.gl.BindSampler(0, sampler);
        }
        self.program.draw(orientation);
    }
}

fn sampler(gl: &Current, filter: GLenum) -> GLuint {
    let mut sampler = 0;
    // SAFETY: there is room for one name.
    unsafe {
        gl.GenSamplers(1, &mut sampler);
        gl.SamplerParameteri(sampler, gl::TEXTURE_MIN_FILTER, filter as GLint);
        gl.SamplerParameteri(sampler, gl::TEXTURE_MAG_FILTER, filter as GLint);
        gl.SamplerParameteri(sampler, gl::TEXTURE_WRAP_S, gl::CLAMP_TO_EDGE as GLint);
        gl.SamplerParameteri(sampler, gl::TEXTURE_WRAP_T, gl::CLAMP_TO_EDGE as GLint);
    }
    sampler
}
