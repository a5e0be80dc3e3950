//! The kernel's objects. Nothing here knows of timelines or threads.

pub mod courier;
pub mod descriptor;
pub mod dma_buf;
pub mod refusal;
pub mod sw_sync;
pub mod sync_file;
pub mod syncobj;
