//! Sync objects: GL_ARB_sync, GL_ARB_cl_event, GL_EXT_x11_sync_object and GL_BATON_egl_sync.
//!
//! The name of one of the layer's syncs is a timeline's handle, whose shape no driver's name has.
//! Any other name goes to the driver, unless the driver has no syncs at all.

use std::sync::{Arc, Mutex};

use baton_diagnostics::{self as diagnostics, Look};
use baton_khronos::baton;
use baton_khronos::gl::{self, types::*};
use baton_timeline::{Deadline, Source, Timeline, Waited, is_handle};

use super::store::store;
use crate::base::error::{Error, Result, error};
use crate::base::host::Failed;
use crate::base::intercepted::WaitStatus;
use crate::opencl;
use crate::state::context::Context;
use crate::state::objects::SyncObject;
use crate::state::{all_contexts, profile};

const BAD_FLAGS: &Error = error!(INVALID_VALUE, "bad flags");
const NOT_A_SYNC: &Error = error!(INVALID_VALUE, "not a sync object of this share group");
const NO_ROOM: &Error = error!(OUT_OF_MEMORY, "out of memory or syncs");
const LOST: &Error = error!(INVALID_OPERATION, "what the sync stands for has failed");

/// What gives a new sync its status.
enum Origin {
    Source(Arc<dyn Source>),
    Egl(Timeline),
    Completed,
}

fn create(context: &Context, kind: GLenum, origin: Origin) -> Result<GLsync> {
    let owner = context.group.owner;
    let (own, imported) = match origin {
        Origin::Source(source) => (Timeline::with_source(owner, kind, source), None),
        Origin::Egl(timeline) => (Timeline::new(owner, kind, false), Some(timeline)),
        Origin::Completed => (Timeline::new(owner, kind, true), None),
    };
    let sync = Arc::new(SyncObject { own: own.ok_or(NO_ROOM)?, imported, label: Mutex::default() });
    let name = sync.own.handle();
    if let Err(error) = context.group.with(|objects| objects.syncs.insert(name, sync.clone())) {
        sync.unname();
        return Err(error);
    }
    Ok(name as GLsync)
}

#[inline(always)]
fn is_drivers(context: &Context, sync: GLsync) -> bool {
    !is_handle(sync as usize) && !context.profile().lacks_syncs
}

/// Whether the name is the driver's to judge, whichever context is current.
#[inline(always)]
pub fn is_drivers_everywhere(sync: GLsync) -> bool {
    !is_handle(sync as usize) && all_contexts::have_drivers_syncs()
}

#[inline(never)]
pub fn find(context: &Context, sync: GLsync) -> Result<Arc<SyncObject>> {
    context.takes_commands()?;
    let found = context.group.with(|objects| objects.syncs.get(&(sync as usize)).cloned());
    found.ok().flatten().ok_or(NOT_A_SYNC)
}

fn no_flags(flags: GLbitfield) -> Result<()> {
    if flags == 0 { Ok(()) } else { Err(BAD_FLAGS) }
}

/// `glFenceSync`.
#[inline(always)]
pub fn fence(
    context: &Context,
    forward: impl FnOnce() -> GLsync,
    condition: GLenum,
    flags: GLbitfield,
) -> Result<GLsync> {
    if context.profile().lacks_syncs { fence_own(context, condition, flags) } else { Ok(forward()) }
}

#[inline(never)]
fn fence_own(context: &Context, condition: GLenum, flags: GLbitfield) -> Result<GLsync> {
    context.takes_commands()?;
    if condition != gl::SYNC_GPU_COMMANDS_COMPLETE {
        return Err(error!(INVALID_ENUM, "the condition is not GL_SYNC_GPU_COMMANDS_COMPLETE"));
    }
    no_flags(flags)?;
    let source = context.host.insert_fence().map_err(|Failed| NO_ROOM)?;
    create(context, gl::SYNC_FENCE, source.map_or(Origin::Completed, Origin::Source))
}

/// `glImportSyncEXT`.
pub fn import(
    context: &Context,
    forward: impl FnOnce() -> GLsync,
    kind: GLenum,
    external: GLintptr,
    flags: GLbitfield,
) -> Result<GLsync> {
    context.takes_commands()?;
    let origin = match kind {
        baton::GL_SYNC_EGL => {
            no_flags(flags)?;
            let timeline = context.host.find_egl_sync(external as usize);
            Origin::Egl(timeline.ok_or(error!(INVALID_VALUE, "not an EGLSync of this display"))?)
        }
        // The driver's own can make the GPU wait.
        _ if context.profile().driver_has(profile::X11_SYNC) => return Ok(forward()),
        gl::SYNC_X11_FENCE_EXT if context.host.has_x11_fences() => {
            no_flags(flags)?;
            let fence = external.try_into().ok().and_then(|id| context.host.import_x11_fence(id));
            Origin::Source(fence.ok_or(error!(INVALID_VALUE, "not an X fence"))?)
        }
        _ => return Err(error!(INVALID_ENUM, "not a type of sync that this context can import")),
    };
    create(context, kind, origin)
}

/// `glCreateSyncFromCLeventARB`.
///
/// # Safety
/// As for [`opencl::Event::retain`].
pub unsafe fn from_cl_event(
    context: &Context,
    forward: impl FnOnce() -> GLsync,
    cl_context: *mut GLvoid,
    event: *mut GLvoid,
    flags: GLbitfield,
) -> Result<GLsync> {
    context.takes_commands()?;
    no_flags(flags)?;
    // SAFETY: the caller's promise.
    let event = unsafe { opencl::Event::retain(event as usize) };
    let event = event.filter(|event| event.context() == Some(cl_context as usize));
    // It may be an event of an OpenCL that is inside the driver.
    if event.is_none() && context.profile().driver_has(profile::CL_EVENT) {
        return Ok(forward());
    }
    let event = event.ok_or(error!(INVALID_VALUE, "not an event of that OpenCL context"))?;
    create(context, gl::SYNC_CL_EVENT_ARB, Origin::Source(Arc::new(event)))
}

/// `glIsSync`.
pub fn exists(
    context: &Context,
    forward: impl FnOnce() -> GLboolean,
    sync: GLsync,
) -> Result<GLboolean> {
    Ok(if is_drivers(context, sync) { forward() } else { find(context, sync).is_ok().into() })
}

/// `glDeleteSync`.
pub fn delete(context: &Context, forward: impl FnOnce(), sync: GLsync) -> Result<()> {
    if is_drivers(context, sync) {
        forward();
    } else if !sync.is_null() {
        context.takes_commands()?;
        let removed = context.group.with(|objects| objects.syncs.remove(&(sync as usize)));
        let sync = removed.ok().flatten().ok_or(NOT_A_SYNC)?;
        diagnostics::destroyed(&sync.own);
        sync.unname();
    }
    Ok(())
}

/// `glClientWaitSync`.
#[inline(always)]
pub fn client_wait(
    context: &Context,
    forward: impl FnOnce() -> WaitStatus,
    sync: GLsync,
    flags: GLbitfield,
    timeout: GLuint64,
) -> Result<WaitStatus> {
    match is_drivers(context, sync) {
        true => Ok(forward()),
        false => client_wait_own(context, sync, flags, timeout).map(WaitStatus),
    }
}

#[inline(never)]
fn client_wait_own(
    context: &Context,
    sync: GLsync,
    flags: GLbitfield,
    timeout: GLuint64,
) -> Result<GLenum> {
    no_flags(flags & !gl::SYNC_FLUSH_COMMANDS_BIT)?;
    let sync = find(context, sync)?;
    let timeline = sync.timeline(&*context.host);
    let seen = timeline.value();
    let waited = timeline.outcome(seen).unwrap_or_else(|| {
        let deadline = Deadline::from_nanos(timeout);
        if flags != 0 {
            // SAFETY: the context is current.
            unsafe { context.driver.glFlush() };
        }
        let _inside = diagnostics::inside("glClientWaitSync");
        timeline.wait(seen, deadline)
    });
    diagnostics::looked_at(timeline, Look::new(waited != Waited::TimedOut, timeout));
    match waited {
        // A timeout of zero only tests the status, so it has no wait to satisfy.
        Waited::Signaled if seen % 2 == 1 || timeout == 0 => Ok(gl::ALREADY_SIGNALED),
        Waited::Signaled => Ok(gl::CONDITION_SATISFIED),
        Waited::TimedOut => Ok(gl::TIMEOUT_EXPIRED),
        Waited::Failed => Err(LOST),
    }
}

/// `glWaitSync`.
#[inline(always)]
pub fn server_wait(
    context: &Context,
    forward: impl FnOnce(),
    sync: GLsync,
    flags: GLbitfield,
    timeout: GLuint64,
) -> Result<()> {
    if !is_drivers(context, sync) {
        return server_wait_own(context, sync, flags, timeout);
    }
    forward();
    Ok(())
}

#[inline(never)]
fn server_wait_own(
    context: &Context,
    sync: GLsync,
    flags: GLbitfield,
    timeout: GLuint64,
) -> Result<()> {
    no_flags(flags)?;
    if timeout != gl::TIMEOUT_IGNORED {
        return Err(error!(INVALID_VALUE, "the timeout is not GL_TIMEOUT_IGNORED"));
    }
    let _inside = diagnostics::inside("glWaitSync");
    context.host.server_wait(find(context, sync)?.timeline(&*context.host)).map_err(|Failed| LOST)
}

fn status(timeline: &Timeline) -> GLenum {
    let is_signaled = timeline.is_signaled();
    diagnostics::looked_at(timeline, Look::new(is_signaled, 0));
    if is_signaled { gl::SIGNALED } else { gl::UNSIGNALED }
}

/// `glGetSynciv`.
///
/// # Safety
/// `length` must be null or writable, and `values` null or have room for `size` items.
pub unsafe fn property(
    context: &Context,
    forward: impl FnOnce(),
    sync: GLsync,
    name: GLenum,
    size: GLsizei,
    length: *mut GLsizei,
    values: *mut GLint,
) -> Result<()> {
    if is_drivers(context, sync) {
        forward();
        return Ok(());
    }
    let sync = find(context, sync).inspect_err(|error| {
        // GL_KHR_robustness: a program that polls a lost context must come to an end.
        if error.code == Error::REFUSED.code && name == gl::SYNC_STATUS && size > 0 {
            // SAFETY: the caller's promise.
            unsafe { store(values, gl::SIGNALED as GLint) };
        }
    })?;
    let value = match (name, sync.own.kind()) {
        (gl::OBJECT_TYPE, kind) => kind,
        (gl::SYNC_FLAGS, _) => 0,
        (gl::SYNC_STATUS, _) => status(sync.timeline(&*context.host)),
        (gl::SYNC_CONDITION, gl::SYNC_FENCE) => gl::SYNC_GPU_COMMANDS_COMPLETE,
        (gl::SYNC_CONDITION, gl::SYNC_CL_EVENT_ARB) => gl::SYNC_CL_EVENT_COMPLETE_ARB,
        (gl::SYNC_CONDITION, baton::GL_SYNC_EGL) => baton::GL_SYNC_EGL_SIGNALED,
        (gl::SYNC_CONDITION, _) => gl::NONE,
        _ => return Err(error!(INVALID_ENUM, "not a property of sync objects")),
    };
    if size < 0 {
        return Err(error!(INVALID_VALUE, "the size is negative"));
    }
    // SAFETY: the caller's promise.
    unsafe {
        store(length, size.min(1));
        if size > 0 {
            store(values, value as GLint);
        }
    }
    Ok(())
}
