//! The types of sync that Baton implements, one file for each.

mod cl_event;
mod fence;
mod frame;
mod kernel;
mod reusable;
mod sync_type;
mod vulkan;

use baton_khronos::egl::types::EGLenum;

pub use sync_type::SyncType;

/// The commonest come first.
const TYPES: [&SyncType; 8] = [
    &reusable::REUSABLE,
    &fence::FENCE,
    &reusable::CLIENT,
    &fence::NATIVE_FENCE,
    &kernel::KERNEL,
    &cl_event::CL_EVENT,
    &frame::FRAME,
    &vulkan::VULKAN,
];

/// The type with this token, unless it is one that only the driver knows.
#[inline]
pub fn type_of(token: EGLenum) -> Option<&'static SyncType> {
    TYPES.into_iter().find(|sync_type| sync_type.token == token)
}
