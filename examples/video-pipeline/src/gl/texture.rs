//! Textures, whose first row is the top of the picture.

use std::os::fd::{IntoRawFd, OwnedFd};

use anyhow::{Result, ensure};
use baton_khronos::gl::{self, types::GLuint};

use crate::egl::{Current, Image};
use crate::size::Size;
use crate::video::Pixels;

/// The name of a texture, good in every context of the share group.
#[derive(Clone, Copy, PartialEq)]
pub struct Texture {
    pub name: GLuint,
    pub size: Size,
}

impl Texture {
    /// The largest size that the driver takes.
    pub fn limit(gl: &Current) -> Size {
        let mut side = 0;
        // SAFETY: this query writes one integer.
        unsafe { gl.GetIntegerv(gl::MAX_TEXTURE_SIZE, &mut side) };
        Size::new(side as u32, side as u32)
    }

    /// An RGBA texture in memory of GL's own.
    pub fn new(gl: &Current, size: Size) -> Result<Self> {
        let texture = Self::bind_new(gl, size);
        let (width, height) = (size.width as i32, size.height as i32);
        // SAFETY: it takes no pointers.
        unsafe { gl.TexStorage2D(gl::TEXTURE_2D, 1, gl::RGBA8, width, height) };
        gl.check("allocating a texture")?;
        Ok(texture)
    }

    /// A texture in the dedicated allocation of a Vulkan image (GL_EXT_memory_object_fd).
    pub fn import(gl: &Current, size: Size, memory: OwnedFd, bytes: u64) -> Result<Self> {
        let texture = Self::bind_new(gl, size);
        let (width, height) = (size.width as i32, size.height as i32);
        let mut object = 0;
        // SAFETY: each pointer is to one integer, and GL takes over the descriptor.
        unsafe {
            gl.CreateMemoryObjectsEXT(1, &mut object);
            gl.MemoryObjectParameterivEXT(object, gl::DEDICATED_MEMORY_OBJECT_EXT, &1);
            gl.ImportMemoryFdEXT(
                object,
                bytes,
                gl::HANDLE_TYPE_OPAQUE_FD_EXT,
                memory.into_raw_fd(),
            );
            gl.TexStorageMem2DEXT(gl::TEXTURE_2D, 1, gl::RGBA8, width, height, object, 0);
        }
        gl.check("importing Vulkan memory")?;
        Ok(texture)
    }

    /// A texture in a dma-buf.
    pub fn of_image(gl: &Current, image: &Image) -> Result<Self> {
        let texture = Self::bind_new(gl, image.size);
        // SAFETY: it takes no pointers. The default filter would need mipmaps.
        unsafe { gl.TexParameteri(gl::TEXTURE_2D, gl::TEXTURE_MIN_FILTER, gl::NEAREST as i32) };
        image.back_bound_texture(gl)?;
        Ok(texture)
    }

    fn bind_new(gl: &Current, size: Size) -> Self {
        let mut name = 0;
        // SAFETY: there is room for one name.
        unsafe {
            gl.GenTextures(1, &mut name);
            gl.BindTexture(gl::TEXTURE_2D, name);
        }
        Self { name, size }
    }

    /// Binds `framebuffer`, and has it draw into this texture.
    pub(super) fn attach_to(self, gl: &Current, framebuffer: GLuint) -> Result<()> {
        // SAFETY: these take no pointers.
        let status = unsafe {
            gl.BindFramebuffer(gl::FRAMEBUFFER, framebuffer);
            gl.FramebufferTexture2D(
                gl::FRAMEBUFFER,
                gl::COLOR_ATTACHMENT0,
                gl::TEXTURE_2D,
                self.name,
                0,
            );
            gl.CheckFramebufferStatus(gl::FRAMEBUFFER)
        };
        ensure!(status == gl::FRAMEBUFFER_COMPLETE, "a framebuffer is incomplete: {status:#06x}");
        Ok(())
    }

    /// Replaces the contents.
    pub fn write(self, gl: &Current, pixels: &Pixels) -> Result<()> {
        ensure!(pixels.size() == self.size, "a picture does not fit its texture");
        let (width, height) = (self.size.width as i32, self.size.height as i32);
        let data = pixels.bytes().as_ptr().cast();
        // SAFETY: `data` holds `height` rows at that stride.
        unsafe {
            gl.BindTexture(gl::TEXTURE_2D, self.name);
            gl.PixelStorei(gl::UNPACK_ROW_LENGTH, (pixels.stride() / 4) as i32);
            gl.TexSubImage2D(
                gl::TEXTURE_2D,
                0,
                0,
                0,
                width,
                height,
                gl::RGBA,
                gl::UNSIGNED_BYTE,
                data,
            );
        }
        gl.check("uploading a frame")
    }
}
