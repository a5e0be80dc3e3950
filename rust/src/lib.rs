//! Safe Rust API to Baton's syncs.
//!
//! The crate holds no syncs of its own. It calls Baton's `libEGL.so.1`, so an [`EglSync`] is the
//! same object that C code, GL and Vulkan see in the process.
//!
//! ```
//! use std::{thread, time::Duration};
//! # let built = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/dist/lib/libEGL.so.1");
//! # unsafe { baton::load(built) }?;
//!
//! let display = baton::Display::headless()?;
//! let (frame, quit) = (display.reusable()?, display.reusable()?);
//! assert_eq!(frame.wait(Duration::ZERO), Err(baton::Error::TimedOut));
//!
//! let first = thread::scope(|scope| {
//!     scope.spawn(|| frame.signal().unwrap());
//!     display.wait_any([&quit, &frame], Duration::from_secs(30))
//! })?;
//! assert_eq!(first, 1);
//! # Ok::<(), baton::Error>(())
//! ```
//!
//! A sync can also stand for [an event in the kernel](Display::kernel), [a window's next
//! frame](Display::frame) or [a Vulkan semaphore](VulkanDevice), and any sync can be
//! [awaited](EglSync::signaled).
//!
//! # Finding the library
//!
//! The first [`Display`] loads `libEGL.so.1` as any program would. That is Baton's under
//! `baton run`, with Baton's folder in `LD_LIBRARY_PATH`, or where Baton is the machine's default.
//! Any other libEGL gives [`Error::Library`]. To name the file yourself, call [`load`] first.

mod attributes;
mod display;
mod error;
mod frame;
mod future;
mod handle;
mod kernel;
mod library;
mod sync;
mod vulkan;
mod wait_multiple;
mod waking;

pub use display::Display;
pub use error::{Error, Result};
pub use future::Signaled;
pub use kernel::{DrmPoint, KernelEvent};
pub use library::load;
pub use sync::EglSync;
pub use vulkan::{VulkanDevice, VulkanPoint};

#[cfg(doctest)]
#[doc = include_str!("../../docs/guides/getting-started-rust.md")]
struct GettingStarted;
