//! EGL_BATON_vulkan_semaphore.

use std::collections::HashMap;
use std::ffi::c_void;
use std::sync::{Arc, Mutex};

use ash::vk::{self, Handle};
use baton_khronos::baton::{self, VulkanPoint};
use baton_khronos::egl::{self, types::*};
use baton_timeline::semaphores::{Device, Fault, Point};
use baton_timeline::{PerProcess, Source, Timeline, lock};

use super::Extension;
use crate::attribs::Attribs;
use crate::call::entry;
use crate::debug::Subject;
use crate::display::{self, Display};
use crate::error::{Error, Result};
use crate::session::Session;
use crate::sync::{self, SyncType};

pub const EXTENSION: Extension = Extension {
    functions: functions![
        eglAttachVulkanDeviceBATON,
        eglDetachVulkanDeviceBATON,
        eglGetSyncVulkanPointBATON,
    ],
    sync_type: Some(&VULKAN),
    end_session,
    ..Extension::named("EGL_BATON_vulkan_semaphore")
};

const VULKAN: SyncType = SyncType {
    token: baton::SYNC_VULKAN,
    condition: Some(baton::SYNC_VULKAN_REACHED),
    // Otherwise the application could not tell when Baton has finished with its semaphore.
    destroy_releases: true,
    create,
    unsignal,
};

const NOT_ATTACHED: Error = Error::new(egl::BAD_PARAMETER, "not a device attached to this display");

/// By the handles of the display and the device. A forked child must not call its parent's devices.
type Attached = HashMap<(usize, usize), Arc<Device>>;
static ATTACHED: PerProcess<Mutex<Attached>> = PerProcess::new();

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Detached => NOT_ATTACHED,
            Fault::Lost => Self::new(egl::CONTEXT_LOST, "the Vulkan device is lost"),
            Fault::NoRoom => Self::NO_ROOM,
            Fault::Signaled => Self::new(egl::BAD_ACCESS, "the sync is signaled already"),
        }
    }
}

fn attached(dpy: EGLDisplay, device: usize) -> Option<Arc<Device>> {
    lock(ATTACHED.get()).get(&(dpy as usize, device)).cloned()
}

unsafe extern "C" fn eglAttachVulkanDeviceBATON(
    dpy: EGLDisplay,
    device: *mut c_void,
    get_device_proc_addr: Option<vk::PFN_vkGetDeviceProcAddr>,
) -> EGLBoolean {
    entry("eglAttachVulkanDeviceBATON", Subject::Display(dpy), || {
        let display = display::find_initialized(dpy)?;
        let get = get_device_proc_addr.filter(|_| !device.is_null()).ok_or(Error::NULL_POINTER)?;
        // SAFETY: the application vouches for both, until it detaches or terminates.
        let opened = unsafe { Device::attach(vk::Device::from_raw(device as u64), get) }
            .ok_or(Error::new(egl::BAD_MATCH, "the device has no timeline semaphores"))?;
        let mut attached = lock(ATTACHED.get());
        // Checked under the lock, so that an `eglTerminate` which this misses finds the device.
        display.session()?;
        let kept = attached.entry((dpy as usize, device as usize)).or_insert(opened.clone());
        let twice = Error::new(egl::BAD_ACCESS, "the device is attached already");
        if Arc::ptr_eq(kept, &opened) { Ok(egl::TRUE) } else { Err(twice) }
    })
}

extern "C" fn eglDetachVulkanDeviceBATON(dpy: EGLDisplay, device: *mut c_void) -> EGLBoolean {
    entry("eglDetachVulkanDeviceBATON", Subject::Display(dpy), || {
        display::find_initialized(dpy)?;
        let removed = lock(ATTACHED.get()).remove(&(dpy as usize, device as usize));
        removed.ok_or(NOT_ATTACHED)?.detach();
        Ok(egl::TRUE)
    })
}

fn end_session(session: &Session) {
    let is_ours = |key: &(usize, usize), _: &mut _| key.0 == session.display.handle() as usize;
    let removed: Vec<_> = lock(ATTACHED.get()).extract_if(is_ours).collect();
    removed.iter().for_each(|(_, device)| device.detach());
}

unsafe extern "C" fn eglGetSyncVulkanPointBATON(
    dpy: EGLDisplay,
    sync: EGLSync,
    device: *mut c_void,
    usage: EGLenum,
    point: *mut VulkanPoint,
) -> EGLBoolean {
    entry("eglGetSyncVulkanPointBATON", Subject::Sync(dpy, sync), || {
        let timeline = sync::find(dpy, sync)?;
        let device = attached(dpy, device as usize).ok_or(NOT_ATTACHED)?;
        if point.is_null() {
            return Err(Error::NULL_POINTER);
        }
        let Point { semaphore, value } = match (usage, timeline.kind()) {
            (baton::VULKAN_WAIT, _) => device.wait_point(&timeline)?,
            (baton::VULKAN_SIGNAL, egl::SYNC_REUSABLE_KHR | egl::SYNC_CLIENT_EXT) => {
                device.signal_point(&timeline)?
            }
            (baton::VULKAN_SIGNAL, _) => {
                return Err(Error::new(egl::BAD_MATCH, "neither a reusable nor a client sync"));
            }
            _ => return Err(Error::new(egl::BAD_PARAMETER, "unknown use of a point")),
        };
        // SAFETY: the application vouches for the pointer, which is not null.
        unsafe { point.write(VulkanPoint { semaphore: semaphore.as_raw(), value }) };
        Ok(egl::TRUE)
    })
}

/// The source for the device and point in `attribs`, which must hold nothing else.
fn source(display: &Display, mut attribs: Attribs) -> Result<Arc<dyn Source>> {
    let device = attribs.take(baton::VULKAN_DEVICE).unwrap_or_default();
    let point = attribs.take(baton::VULKAN_POINT).unwrap_or_default() as *const VulkanPoint;
    attribs.finish()?;
    let device = attached(display.handle(), device as usize)
        .ok_or(Error { code: egl::BAD_ATTRIBUTE, ..NOT_ATTACHED })?;
    // SAFETY: the application vouches for the pointer, if it is not null.
    let point = unsafe { point.as_ref() }.filter(|point| point.semaphore != 0);
    let point = point.ok_or(Error::new(egl::BAD_ATTRIBUTE, "a semaphore and value are needed"))?;
    let point = Point { semaphore: vk::Semaphore::from_raw(point.semaphore), value: point.value };
    // SAFETY: the application keeps the semaphore until the sync is destroyed or given another.
    Ok(unsafe { device.source(point) }?)
}

fn create(display: &'static Display, mut attribs: Attribs) -> Result<Timeline> {
    let timeline = if attribs.take_signaled()? {
        attribs.finish()?;
        Timeline::new(display.owner(), VULKAN.token, true)
    } else {
        Timeline::with_source(display.owner(), VULKAN.token, source(display, attribs)?)
    };
    timeline.ok_or(Error::NO_ROOM)
}

fn unsignal(display: &'static Display, timeline: &Timeline, attribs: Attribs) -> Result<()> {
    timeline.rearm(Some(source(display, attribs)?)).map_err(|_| Error::UNSIGNALED)
}
