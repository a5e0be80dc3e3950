//! Shader programs that fill the viewport.

use std::ffi::CStr;
use std::ptr;

use anyhow::{Result, ensure};
use baton_khronos::gl;
use baton_khronos::gl::types::{GLint, GLuint};

use crate::egl::Current;

const VERTEX_SHADER: &CStr = c"#version 300 es
    layout(location = 0) in vec2 corner;
    uniform mat2 orientation;
    out vec2 place;
    void main() {
        place = corner * 0.5 + 0.5;
        gl_Position = vec4(orientation * corner, 0.0, 1.0);
    }";

static CORNERS: [f32; 8] = [-1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0];
pub const IDENTITY: [f32; 4] = [1.0, 0.0, 0.0, 1.0];

/// A context's one program, which stays in use.
pub struct Program<'c> {
    gl: &'c Current<'c>,
    name: GLuint,
}

impl<'c> Program<'c> {
    pub fn new(gl: &'c Current, fragment_shader: &CStr) -> Result<Self> {
        let mut linked = 0;
        // SAFETY: each source is one C string, and the query writes one integer.
        let name = unsafe {
            let name = gl.CreateProgram();
            for (kind, source) in
                [(gl::VERTEX_SHADER, VERTEX_SHADER), (gl::FRAGMENT_SHADER, fragment_shader)]
            {
                let shader = gl.CreateShader(kind);
                gl.ShaderSource(shader, 1, &source.as_ptr(), ptr::null());
                gl.CompileShader(shader);
                gl.AttachShader(name, shader);
            }
            gl.LinkProgram(name);
            gl.GetProgramiv(name, gl::LINK_STATUS, &mut linked);
            name
        };
        ensure!(linked != 0, "the driver cannot compile the OpenGL ES 3.0 shaders");
        // SAFETY: the vertex array is static.
        unsafe {
            gl.UseProgram(name);
            gl.VertexAttribPointer(0, 2, gl::FLOAT, gl::FALSE, 0, CORNERS.as_ptr().cast());
            gl.EnableVertexAttribArray(0);
            gl.Disable(gl::DITHER);
        }
        Ok(Self { gl, name })
    }

    pub fn uniform(&self, name: &CStr) -> GLint {
        // SAFETY: the name is a C string.
        unsafe { self.gl.GetUniformLocation(self.name, name.as_ptr()) }
    }

    /// Runs the fragment shader on the viewport, turned or mirrored by `orientation`.
    pub fn draw(&self, orientation: [f32; 4]) {
        // SAFETY: the matrix has four elements, and `CORNERS` four vertices.
        unsafe {
            self.gl.UniformMatrix2fv(
                self.uniform(c"orientation"),
                1,
                gl::FALSE,
                orientation.as_ptr(),
            );
            self.gl.DrawArrays(gl::TRIANGLE_STRIP, 0, 4);
        }
    }
}
