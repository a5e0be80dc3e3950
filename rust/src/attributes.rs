//! Attribute lists.

use std::ffi::c_void;
use std::marker::PhantomData;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::ptr;

use baton_khronos::baton::{self, DrmPoint, VulkanPoint};
use baton_khronos::egl::{self, types::*};

/// A terminated list of up to two attributes, which borrows what they name.
pub(crate) struct Attributes<'a>([EGLAttrib; 5], PhantomData<&'a ()>);

impl<'a> Attributes<'a> {
    pub fn none() -> Self {
        Self::new([])
    }

    pub fn descriptor(name: EGLenum, descriptor: BorrowedFd<'a>) -> Self {
        Self::new([(name, descriptor.as_raw_fd() as EGLAttrib)])
    }

    pub fn drm_point(point: &'a DrmPoint) -> Self {
        Self::new([(baton::SYNC_DRM_POINT, ptr::from_ref(point) as EGLAttrib)])
    }

    pub fn vulkan_point(device: *mut c_void, point: &'a VulkanPoint) -> Self {
        let point = ptr::from_ref(point) as EGLAttrib;
        Self::new([(baton::VULKAN_DEVICE, device as EGLAttrib), (baton::VULKAN_POINT, point)])
    }

    pub fn signaled_frame(surface: EGLSurface) -> Self {
        let status = (egl::SYNC_STATUS, egl::SIGNALED as EGLAttrib);
        Self::new([(baton::SYNC_SURFACE, surface as EGLAttrib), status])
    }

    pub fn as_ptr(&self) -> *const EGLAttrib {
        self.0.as_ptr()
    }

    fn new<const N: usize>(pairs: [(EGLenum, EGLAttrib); N]) -> Self {
        const { assert!(N <= 2) };
        let mut list = [egl::NONE as EGLAttrib; 5];
        for (place, (name, value)) in list.chunks_exact_mut(2).zip(pairs) {
            place.copy_from_slice(&[name as EGLAttrib, value]);
        }
        Self(list, PhantomData)
    }
}
