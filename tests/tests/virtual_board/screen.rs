//! Reads back the framebuffer that the board scans out.

use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::time::Duration;
use std::{io, ptr, thread};

use baton_tests::egl::types::{EGLAttrib, EGLImage, EGLenum};
use baton_tests::*;
use drm_ffi::{auth, drm_mode_fb_cmd2, gem, mode};
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};

use crate::CARD;

// EGL_EXT_image_dma_buf_import.
const LINUX_DMA_BUF: EGLenum = 0x3270;
const FOURCC: EGLenum = 0x3271;
const PLANE0_FD: EGLenum = 0x3272;
const PLANE0_OFFSET: EGLenum = 0x3273;
const PLANE0_PITCH: EGLenum = 0x3274;

/// Red, green and blue at two places of the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub corner: [u8; 3],
    pub centre: [u8; 3],
}

pub struct Screen {
    card: File,
    crtc: u32,
    /// virgl's buffers are on the host, where only GL can read them.
    context: Option<Context>,
}

impl Screen {
    /// Call this before the program under test opens the card.
    pub fn open() -> Self {
        let card = File::options().read(true).write(true).open(CARD).unwrap();
        // The first to open the card is its master, which the program needs to be.
        auth::release_master(card.as_fd()).unwrap();
        let mut crtcs = Vec::new();
        mode::get_resources(card.as_fd(), None, Some(&mut crtcs), None, None).unwrap();
        let is_virgl = Board::current() != Board::Vkms;
        let context = is_virgl.then(|| Display::headless().context(Api::Gles));
        Self { card, crtc: crtcs[0], context }
    }

    /// What is shown now, if anything. This may leave the thread with no current context.
    pub fn sample(&self) -> Option<Sample> {
        // A caller that polls would otherwise take a processor from the program.
        thread::sleep(Duration::from_millis(20));
        let frame = self.scanned_out().ok()?;
        let places = [(1, 1), (frame.layout.width / 2, frame.layout.height / 2)];
        let [corner, centre] = match self.context {
            Some(context) => frame.read_with_gl(context, places),
            None => frame.read_mapped(places),
        };
        Some(Sample { corner, centre })
    }

    /// Fails while the screen is off, and if its framebuffer is removed meanwhile.
    fn scanned_out(&self) -> io::Result<Frame> {
        let card = self.card.as_fd();
        let layout = mode::get_framebuffer2(card, mode::get_crtc(card, self.crtc)?.fb_id)?;
        let exported = gem::handle_to_fd(card, layout.handles[0], libc::O_RDWR as u32)?;
        gem::close(card, layout.handles[0])?;
        // SAFETY: the descriptor is new.
        Ok(Frame { buffer: unsafe { OwnedFd::from_raw_fd(exported.fd) }, layout })
    }
}

struct Frame {
    buffer: OwnedFd,
    layout: drm_mode_fb_cmd2,
}

impl Frame {
    fn read_mapped(&self, places: [(u32, u32); 2]) -> [[u8; 3]; 2] {
        let layout = &self.layout;
        assert!([*b"XR24", *b"AR24"].contains(&layout.pixel_format.to_le_bytes()));
        let offset = |x: u32, y: u32| (layout.offsets[0] + y * layout.pitches[0] + x * 4) as usize;
        let size = offset(0, layout.height);
        // SAFETY: the mapping is new, and each place is inside it. The program may be drawing there.
        unsafe {
            let start =
                mmap(ptr::null_mut(), size, ProtFlags::READ, MapFlags::SHARED, &self.buffer, 0);
            let start = start.unwrap();
            let words =
                places.map(|(x, y)| start.byte_add(offset(x, y)).cast::<u32>().read_volatile());
            munmap(start, size).unwrap();
            words.map(u32::to_be_bytes).map(|[_, red, green, blue]| [red, green, blue])
        }
    }

    fn read_with_gl(&self, context: Context, places: [(u32, u32); 2]) -> [[u8; 3]; 2] {
        let display = context.current().display;
        let list = attribs(&[
            (egl::WIDTH, self.layout.width as EGLAttrib),
            (egl::HEIGHT, self.layout.height as EGLAttrib),
            (FOURCC, self.layout.pixel_format as EGLAttrib),
            (PLANE0_FD, self.buffer.as_raw_fd() as EGLAttrib),
            (PLANE0_OFFSET, self.layout.offsets[0] as EGLAttrib),
            (PLANE0_PITCH, self.layout.pitches[0] as EGLAttrib),
        ]);
        let attach: unsafe extern "C" fn(u32, EGLImage) = function("glEGLImageTargetTexture2DOES");
        let mut texture = 0;
        // SAFETY: a context is current, the list is terminated, and the pointers are to locals.
        unsafe {
            let (none, list) = (egl::NO_CONTEXT, list.as_ptr());
            let image = egl().CreateImage(display.raw(), none, LINUX_DMA_BUF, ptr::null(), list);
            let image = checked(image).expect("the framebuffer can be imported");
            gl().GenTextures(1, &mut texture);
            gl().BindTexture(gl::TEXTURE_2D, texture);
            attach(gl::TEXTURE_2D, image);
            bind_framebuffer_on(texture);
            let colours = places.map(|(x, y)| read_pixel(x, y));
            gl().DeleteTextures(1, &texture);
            checked(egl().DestroyImage(display.raw(), image)).unwrap();
            display.release_current();
            colours
        }
    }
}

/// Reads a pixel of the current framebuffer.
fn read_pixel(x: u32, y: u32) -> [u8; 3] {
    let mut rgba = [0_u8; 4];
    let target = rgba.as_mut_ptr().cast();
    // SAFETY: the array has room for one pixel.
    unsafe { gl().ReadPixels(x as i32, y as i32, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, target) };
    assert_eq!(gl_error(), gl::NO_ERROR);
    [rgba[0], rgba[1], rgba[2]]
}
