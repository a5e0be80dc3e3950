//! SDL 2's KMSDRM backend, which loads libEGL itself.

use std::ffi::{c_char, c_int, c_void};
use std::thread;

use baton_tests::*;
use libloading::{Library, Symbol};

use crate::on_both_libraries;
use crate::screen::{Sample, Screen};

const INIT_VIDEO: u32 = 0x20;
const WINDOW_OPENGL: u32 = 0x2;
const WINDOW_FULLSCREEN_DESKTOP: u32 = 0x1001;
/// `SDL_GL_RED_SIZE`, `SDL_GL_GREEN_SIZE` and `SDL_GL_BLUE_SIZE`.
const COLOUR_SIZES: [c_int; 3] = [0, 1, 2];

type Handle = *mut c_void;
type CreateWindow = unsafe extern "C" fn(*const c_char, c_int, c_int, c_int, c_int, u32) -> Handle;

struct Sdl {
    library: Library,
    window: Handle,
}

impl Sdl {
    /// Opens a window that fills the screen, and makes its context current.
    fn open() -> Self {
        set_env("SDL_VIDEODRIVER", "kmsdrm");
        // SAFETY: this is the system's library, and the functions have these types in its headers.
        unsafe {
            let library = Library::new("libSDL2-2.0.so.0").unwrap();
            let error: Symbol<unsafe extern "C" fn() -> *const c_char> =
                library.get(b"SDL_GetError").unwrap();
            let init: Symbol<unsafe extern "C" fn(u32) -> c_int> =
                library.get(b"SDL_Init").unwrap();
            let set: Symbol<unsafe extern "C" fn(c_int, c_int) -> c_int> =
                library.get(b"SDL_GL_SetAttribute").unwrap();
            let create_window: Symbol<CreateWindow> = library.get(b"SDL_CreateWindow").unwrap();
            let create_context: Symbol<unsafe extern "C" fn(Handle) -> Handle> =
                library.get(b"SDL_GL_CreateContext").unwrap();

            assert_eq!(init(INIT_VIDEO), 0, "{:?}", text(error()));
            assert_eq!(COLOUR_SIZES.map(|size| set(size, 8)), [0; 3]);
            let flags = WINDOW_OPENGL | WINDOW_FULLSCREEN_DESKTOP;
            let window = create_window(c"test".as_ptr(), 0, 0, 640, 480, flags);
            assert!(!window.is_null() && !create_context(window).is_null(), "{:?}", text(error()));
            Self { library, window }
        }
    }

    fn swap(&self) {
        type SwapWindow = unsafe extern "C" fn(Handle);
        // SAFETY: the function has this type, and the window is open.
        unsafe { self.library.get::<SwapWindow>(b"SDL_GL_SwapWindow").unwrap()(self.window) }
    }

    fn quit(self) {
        // SAFETY: the function has this type.
        unsafe { self.library.get::<unsafe extern "C" fn()>(b"SDL_Quit").unwrap()() }
    }
}

/// Fills the current framebuffer.
fn fill(colour: [u8; 3]) {
    let [red, green, blue] = colour.map(|part| f32::from(part) / 255.0);
    // SAFETY: the functions take no pointer.
    unsafe {
        gl().ClearColor(red, green, blue, 1.0);
        gl().Clear(gl::COLOR_BUFFER_BIT);
    }
}

#[test]
#[ignore = "needs a board: vkms virgl"]
fn sdl_puts_its_frames_on_the_screen() {
    on_both_libraries(|| {
        let (screen, sdl) = (Screen::open(), Sdl::open());
        // SAFETY: the function has no arguments.
        assert!(!unsafe { egl().GetCurrentContext() }.is_null(), "SDL uses another libEGL");
        for colour in [[255, 0, 0], [0, 255, 64], [32, 64, 255]] {
            // SDL may replace its surface in a swap, and lose that frame.
            eventually("the colour is shown", || {
                fill(colour);
                sdl.swap();
                // Another thread looks, so that SDL's context stays current in this one.
                let shown = thread::scope(|scope| scope.spawn(|| screen.sample()).join().unwrap());
                shown == Some(Sample { corner: colour, centre: colour })
            });
        }
        sdl.quit();
    });
}
