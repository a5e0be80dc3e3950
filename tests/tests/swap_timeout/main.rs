//! `BATON_SWAP_TIMEOUT`, on Weston. A swap that must not run into the timeout has [`setup::NEVER`] as
//! that, and so would miss the test's deadline.

mod faults;
mod hidden;
#[allow(unused)] // It has more than this suite needs.
#[path = "../frame_sync/scene.rs"]
mod scene;
mod setup;
mod visible;
