//! Draws a texture into a window or a canvas.

use std::ffi::CStr;
use std::ptr;

use anyhow::{Result, ensure};
use baton_khronos::gl;
use baton_khronos::gl::types::{GLenum, GLint, GLuint};

use super::{Canvas, Texture};
use crate::egl::Current;
use crate::size::Size;
use crate::video::Shape;

const VERTEX_SHADER: &CStr = c"#version 300 es
    layout(location = 0) in vec2 corner;
    uniform mat2 orientation;
    out vec2 place;
    void main() {
        place = corner * 0.5 + 0.5;
        gl_Position = vec4(orientation * corner, 0.0, 1.0);
    }";

const FRAGMENT_SHADER: &CStr = c"#version 300 es
    precision highp float;
    uniform highp sampler2D picture;
    in vec2 place;
    out vec4 colour;
    void main() {
        colour = texture(picture, place);
    }";

static CORNERS: [f32; 8] = [-1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0];
const IDENTITY: [f32; 4] = [1.0, 0.0, 0.0, 1.0];

/// The one shader program, which stays in use.
pub struct Painter<'c> {
    pub gl: &'c Current<'c>,
    orientation: GLint,
    nearest: GLuint,
    linear: GLuint,
}

impl<'c> Painter<'c> {
    pub fn new(gl: &'c Current) -> Result<Self> {
        let program = link(gl)?;
        // SAFETY: the name is a C string, and the vertex array is static.
        let orientation = unsafe {
            gl.UseProgram(program);
            gl.VertexAttribPointer(0, 2, gl::FLOAT, gl::FALSE, 0, CORNERS.as_ptr().cast());
            gl.EnableVertexAttribArray(0);
            gl.Disable(gl::DITHER);
            gl.ClearColor(0.0, 0.0, 0.0, 1.0);
            gl.GetUniformLocation(program, c"orientation".as_ptr())
        };
        let (nearest, linear) = (sampler(gl, gl::NEAREST), sampler(gl, gl::LINEAR));
        gl.check("preparing to draw")?;
        Ok(Self { gl, orientation, nearest, linear })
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
        // SAFETY: the matrix has four elements, and `CORNERS` four vertices.
        unsafe {
            // Binding is also what makes another context's writes visible in this one.
            self.gl.BindTexture(gl::TEXTURE_2D, texture.name);
            self.gl.BindSampler(0, sampler);
            self.gl.UniformMatrix2fv(self.orientation, 1, gl::FALSE, orientation.as_ptr());
            self.gl.DrawArrays(gl::TRIANGLE_STRIP, 0, 4);
        }
    }
}

fn link(gl: &Current) -> Result<GLuint> {
    let mut linked = 0;
    // SAFETY: each source is one C string, and the query writes one integer.
    let program = unsafe {
        let program = gl.CreateProgram();
        for (kind, source) in
            [(gl::VERTEX_SHADER, VERTEX_SHADER), (gl::FRAGMENT_SHADER, FRAGMENT_SHADER)]
        {
            let shader = gl.CreateShader(kind);
            gl.ShaderSource(shader, 1, &source.as_ptr(), ptr::null());
            gl.CompileShader(shader);
            gl.AttachShader(program, shader);
        }
        gl.LinkProgram(program);
        gl.GetProgramiv(program, gl::LINK_STATUS, &mut linked);
        program
    };
    ensure!(linked != 0, "the driver cannot compile the OpenGL ES 3.0 shaders");
    Ok(program)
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
