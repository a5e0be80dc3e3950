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

/// The start of a `wl_proxy`. It is private, and the same since libwayland 1.1.
#[repr(C)]
struct Proxy {
    interface_and_listener: [usize; 2],
    id: u32,
    display_and_queue: [usize; 2],
    flags: u32,
}

const DESTROYED: u32 = 1 << 1;

/// The address of the window's `wl_surface`.
pub(crate) fn of_window(window: usize) -> Option<usize> {
    // Vendors' own libwayland-egl, older than that header, has the surface in the version's place.
    let places = [offset_of!(EglWindow, version), offset_of!(EglWindow, surface)];
    places.into_iter().filter_map(|place| probe::pointer(window, place)).find(|&it| is_surface(it))
}

/// Whether `object` is a `wl_surface` that has not been destroyed. One that has may look the same for
/// long: an event that waits in a queue keeps it from being freed.
///
/// An object starts with its interface, and that with its name. The interface's address would not
/// do, since language bindings bring their own copies.
pub(crate) fn is_surface(object: usize) -> bool {
    let name = probe::pointer(object, 0).and_then(|interface| probe::pointer(interface, 0));
    let flags = object.checked_add(offset_of!(Proxy, flags)).and_then(probe::bytes);
    name.and_then(probe::bytes) == Some(*b"wl_surface\0")
        && flags.is_some_and(|flags| u32::from_ne_bytes(flags) & DESTROYED == 0)
}
