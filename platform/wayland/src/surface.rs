//! From a `wl_egl_window` to its `wl_surface`.

use std::ffi::c_int;
use std::mem::offset_of;

use baton_process::probe;

/// `wayland-egl-backend.h`, from version 3 on. Later versions only add to the end.
#[repr(C)]
struct EglWindow {
    version: isize,
    sizes: [c_int; 6],
    driver: [usize; 3],
    surface: usize,
}

/// The address of the window's `wl_surface`.
pub(crate) fn of_window(window: usize) -> Option<usize> {
    // Vendors' own libwayland-egl, older than that header, has the surface in the version's place.
    let places = [offset_of!(EglWindow, version), offset_of!(EglWindow, surface)];
    places.into_iter().filter_map(|place| probe::pointer(window, place)).find(|&it| is_surface(it))
}

/// An object starts with its interface, and that with its name. The interface's address would not
/// do, since language bindings bring their own copies.
pub(crate) fn is_surface(object: usize) -> bool {
    let name = probe::pointer(object, 0).and_then(|interface| probe::pointer(interface, 0));
    name.and_then(probe::bytes) == Some(*b"wl_surface\0")
}
