//! The state of EGL_KHR_debug: the callback, and the labels that go to it and to diagnostics.

pub mod flushes;
pub mod gl_calls;
mod label_text;

use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use baton_khronos::baton;
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Inherited, Timeline, diagnostics};

use crate::error::Error;
use crate::{display, sync, thread};

/// The primary object of a call, whose label the callback gets.
#[derive(Clone, Copy)]
pub enum Subject {
    Thread,
    Display(EGLDisplay),
    Sync(EGLDisplay, EGLSync),
}

#[derive(Clone, Copy)]
pub struct Control {
    pub callback: EGLDEBUGPROCKHR,
    /// Whether critical, error, warning and information messages are on.
    pub enabled: [bool; 4],
}

impl Control {
    pub const INITIAL: Self = Self { callback: None, enabled: [true, true, false, false] };

    /// The process's settings.
    pub fn get() -> Self {
        CONTROL.read(|control| *control)
    }

    pub fn set(self) {
        CONTROL.change(|control| *control = self);
    }

    /// The place in `enabled` of a message type.
    pub fn index_of(message_type: EGLAttrib) -> Option<usize> {
        let index = message_type.checked_sub(egl::DEBUG_MSG_CRITICAL_KHR as EGLAttrib)?;
        usize::try_from(index).ok().filter(|&index| index < 4)
    }
}

static CONTROL: Inherited<Control> = Inherited::new(Control::INITIAL);

/// A label: a value that means something only to the application.
#[derive(Default)]
pub struct Label(AtomicUsize);

impl Label {
    pub fn get(&self) -> EGLLabelKHR {
        self.0.load(Relaxed) as EGLLabelKHR
    }

    pub fn set(&self, label: EGLLabelKHR) {
        self.0.store(label as usize, Relaxed);
    }
}

pub fn label_sync(timeline: &Timeline, label: EGLLabelKHR) {
    timeline.extra_or(&Arc::<Label>::default()).set(label);
    if diagnostics::is_on() {
        diagnostics::label(timeline, label_text::of(label as usize));
    }
}

/// What stall reports and traces call a sync of this type.
pub fn name_of_type(token: EGLenum) -> String {
    let name = match token {
        egl::SYNC_REUSABLE_KHR => "reusable sync",
        egl::SYNC_FENCE => "fence",
        egl::SYNC_CLIENT_EXT => "client sync",
        egl::SYNC_NATIVE_FENCE_ANDROID => "native fence",
        egl::SYNC_CL_EVENT => "OpenCL event sync",
        baton::SYNC_FRAME => "frame sync",
        baton::SYNC_VULKAN => "Vulkan sync",
        baton_khronos::gl::SYNC_FENCE => "GL fence",
        baton_khronos::gl::SYNC_CL_EVENT_ARB => "GL OpenCL event sync",
        baton_khronos::gl::SYNC_X11_FENCE_EXT => "X11 fence",
        _ => return format!("sync (type {token:#x})"),
    };
    name.into()
}

impl Subject {
    fn label(self) -> Option<EGLLabelKHR> {
        Some(match self {
            Self::Thread => thread::label(),
            Self::Display(dpy) => display::find(dpy).ok()?.label.get(),
            Self::Sync(dpy, sync) => sync::find(dpy, sync).ok()?.extra::<Label>()?.get(),
        })
    }
}

/// Tells the log and the debug callback that the entry point `name` has failed.
pub fn report(name: &str, subject: Subject, error: Error) {
    log::debug!("{name}: {:#06x}: {}", error.code, error.message.unwrap_or("from the driver"));
    let Control { callback, enabled } = Control::get();
    let (message_type, enabled) = match error.code {
        egl::BAD_ALLOC | egl::CONTEXT_LOST => (egl::DEBUG_MSG_CRITICAL_KHR, enabled[0]),
        _ => (egl::DEBUG_MSG_ERROR_KHR, enabled[1]),
    };
    if let (Some(callback), Some(message), true) = (callback, error.message, enabled) {
        let [name, message] = [name, message].map(|text| CString::new(text).unwrap_or_default());
        let (kind, label) = (message_type as EGLint, subject.label().unwrap_or_default());
        // SAFETY: the application supplied the callback, and both strings outlive the call.
        unsafe {
            callback(error.code, name.as_ptr(), kind, thread::label(), label, message.as_ptr())
        };
    }
}
