//! X11 displays, fences, frames and frame clocks.
//!
//! Waiting happens on connections of Baton's own. The application's is only asked which extensions
//! the server has, about fences where Baton's get no answer, and for the frame clock.

mod address;
mod application;
mod borrowed_line;
mod clock;
mod connection;
mod fences;
mod frames;
mod line;
mod monitors;
mod opening;
mod own_line;
mod recognise;
mod server;
mod xlib_lock;

use std::os::fd::RawFd;
use std::sync::Arc;

use baton_khronos::egl::{self, types::EGLenum};
use baton_platform::{Server, WindowSystem};

use crate::application::Application;
use crate::server::XServer;

/// X11, through Xlib or XCB.
pub struct X11;

impl WindowSystem for X11 {
    fn recognise(&self, native: usize) -> Option<EGLenum> {
        if recognise::is_xlib_display(native) {
            return Some(egl::PLATFORM_X11_KHR);
        }
        recognise::is_xcb_connection(native).then_some(egl::PLATFORM_XCB_EXT)
    }

    fn socket(&self, platform: EGLenum, native: usize) -> Option<RawFd> {
        match platform {
            egl::PLATFORM_X11_KHR => recognise::xlib_socket(native),
            egl::PLATFORM_XCB_EXT => recognise::xcb_socket(native),
            _ => None,
        }
    }

    fn default_platform(&self) -> Option<EGLenum> {
        address::default_may_exist().then_some(egl::PLATFORM_X11_KHR)
    }

    unsafe fn server(&self, platform: EGLenum, native: usize) -> Option<Arc<dyn Server>> {
        // SAFETY: the caller's promise.
        let application = unsafe {
            match platform {
                egl::PLATFORM_X11_KHR | egl::PLATFORM_XCB_EXT if native == 0 => None,
                egl::PLATFORM_X11_KHR => Some(Application::of_xlib(native)?),
                egl::PLATFORM_XCB_EXT => Some(Application::of_xcb(native)?),
                _ => return None,
            }
        };
        Some(Arc::new(XServer::new(application)))
    }
}
