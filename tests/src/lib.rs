//! The harness for Baton's black-box tests, which call the built library through its C ABI.
//!
//! Build the library first (`make library PROFILE=dev`), then `cargo test -p baton-tests`.
//!
//! ```no_run
//! use baton_tests::{Api, Display, Sleeper, Test, egl, on_each_core};
//!
//! // In a `#[test]`: the body runs in a process of its own, once on each core.
//! on_each_core(|| {
//!     let sync = Display::headless().reusable();
//!     let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
//!     sync.signal().unwrap();
//!     assert_eq!(waiter.join(), Ok(egl::CONDITION_SATISFIED));
//! });
//!
//! // `Test` has the options.
//! Test::new().env("BATON_LOG", "off").stderr(|text| assert_eq!(text, "")).run(|| {
//!     let _context = Display::headless().context(Api::Gles).current();
//! });
//! ```
//!
//! | need | use |
//! | --- | --- |
//! | a process, a deadline, settings, cores, drivers, validation | [`Test`], [`isolated`], [`on_each_core`], [`on_each_library`] |
//! | a second process | [`Test::role`], [`Peer`], [`Link`], [`Program`] |
//! | raw calls | [`egl()`], [`gl()`], [`function`], [`take_error`], [`checked`] |
//! | safe calls | [`Display`], [`Context`], [`Surface`], [`EglSync`] |
//! | what ran first, and a fence that stays pending | [`Texel`], [`Rasterizer`] |
//! | descriptors | [`returned_descriptor`], [`is_readable`], [`becomes_readable`] |
//! | sync_files, dma-bufs and syncobjs | [`kernel`] |
//! | window systems | [`Xvfb`], [`Xlib`], [`Xcb`], [`Weston`], [`Wayland`] |
//! | threads and the process | [`Sleeper`], [`eventually`], [`thread_count`], [`threads_named`], [`descriptor_count`], [`is_mapped`] |
//! | vendor files, and a vendor whose fences the test completes | [`FakeVendor`], [`use_vendor_files`] |
//! | the virtual board | [`Board`], [`Display::with_native_fences`] |
//! | a kernel that lacks a call | [`sandbox`] |
//! | random tests | [`seed`], [`scaled`], [`lengthy`] |
//! | files | [`checkout`], [`dist`], [`scratch`], [`compile_c`], [`stand_in`], [`system_library`] |
//!
//! The child finds its body by running the same test function again. Code outside the body
//! therefore runs in both processes: keep it to building the [`Test`].
//!
//! A test that cannot do without SwiftShader or ANGLE says so:
//! `#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]`.
//! One that needs root has `#[ignore = "needs root: make root-test"]`, by which that target finds it.
//! One for the virtual board names its boards, as in `#[ignore = "needs a board: vkms virgl old"]`.

mod board;
mod compile;
mod context;
mod core;
mod descriptor;
mod display;
mod driver;
mod extensions;
mod fake_vendor;
mod isolation;
pub mod kernel;
mod library;
mod paths;
mod peer;
mod process;
mod program;
mod random;
mod rasterizer;
pub mod sandbox;
mod spawned;
mod sync;
mod texel;
mod validation;
pub mod waited;
mod wayland;
mod x11;

pub use baton_khronos::{baton, egl, gl};

pub use board::Board;
pub use compile::{compile_c, stand_in, system_library};
pub use context::{
    Api, Context, Surface, bind_framebuffer_on, gl_error, gl_extensions, gl_flush, gl_string,
};
pub use descriptor::{becomes_readable, hoard_descriptors, is_readable, returned_descriptor};
pub use display::{Display, Family, attribs, client_extensions, ints};
pub use driver::{Driver, driver_with_habit};
pub use fake_vendor::{FakeVendor, mesa_vendor_file, use_vendor_files, vendor_file};
pub use isolation::{
    Test, finish, isolated, on_each_core, on_each_library, quiet, remove_env, set_env,
};
pub use library::{
    EglResult, checked, egl, exported, function, gl, proc_address, take_error, text, use_system_egl,
};
pub use paths::{checkout, dist, scratch};
pub use peer::{Link, Peer};
pub use process::{
    Sleeper, context_switches, descriptor_count, eventually, is_mapped, mapped_files, thread_count,
    thread_id, threads_named, wait_until_asleep,
};
pub use program::Program;
pub use random::{lengthy, number_from, scaled, seed};
pub use rasterizer::Rasterizer;
pub use spawned::Spawned;
pub use sync::EglSync;
pub use texel::Texel;
pub use wayland::{HiddenWindow, Wayland, WaylandEvents, WaylandWindow, Weston};
pub use x11::{Xcb, Xlib, Xvfb};

/// A millisecond, as an EGL or GL timeout.
pub const MS: u64 = 1_000_000;
/// A second, as an EGL or GL timeout.
pub const SECOND: u64 = 1000 * MS;
