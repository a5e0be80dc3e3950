//! The kernel's syncs: sync_files, dma-bufs, other descriptors that become ready, and points on DRM
//! timeline syncobjs. This crate knows no EGL and calls no graphics driver.
//!
//! | folder | what it holds |
//! | --- | --- |
//! | `objects` | One file for each of the kernel's objects, with its system calls. |
//! | `syncs` | Those objects as [sources](KernelSource) of timelines, and as [watchers](Point::signal_after). |

mod objects;
mod syncs;

pub use baton_events::Readiness;
pub use objects::courier::Courier;
pub use objects::descriptor::duplicate;
pub use objects::refusal::Refusal;
pub use objects::sw_sync::SwSync;
pub use objects::sync_file::SyncFile;
pub use objects::syncobj::Point;
pub use syncs::several::poll_for_any;
pub use syncs::source::KernelSource;
