//! What diagnostics are told of the driver's own GL fences.

use std::collections::HashMap;
use std::sync::Mutex;

use baton_diagnostics::{self as diagnostics, Blocked, External, Look, Piled};
use baton_gl_interop::WaitStatus;
use baton_khronos::gl::{self, types::*};
use baton_process::lock;
use baton_timeline::Deadline;

use super::flushes::Unflushed;
use crate::state::current;

/// A share group's, by their names.
#[derive(Default)]
struct Fences(Mutex<HashMap<usize, (Piled, Option<Unflushed>)>>);

fn name_of(sync: GLsync) -> String {
    format!("GL sync {sync:p}")
}

fn describe(sync: GLsync) -> External {
    let mut external = External::named(name_of(sync));
    if let Some(context) = current::record()
        && let Some((piled, unflushed)) =
            lock(&context.gl.shared::<Fences>().0).get(&(sync as usize))
    {
        external.created = Some(piled.created.clone());
        external.obstacle = unflushed.clone().map(|it| Box::new(move || it.cause()) as _);
    }
    external
}

pub fn create(make: impl FnOnce() -> GLsync) -> GLsync {
    let blocked = Blocked::in_passing("glFenceSync");
    let sync = make();
    drop(blocked);
    if let Some(context) = current::record().filter(|_| !sync.is_null()) {
        // One that went with its share group may have had this name.
        diagnostics::destroyed_external(sync as usize);
        let fence =
            (Piled::new("GL fence"), Unflushed::new(&context.session, context.stream.mark()));
        let _former = lock(&context.gl.shared::<Fences>().0).insert(sync as usize, fence);
    }
    sync
}

pub fn delete(delete: impl FnOnce(), sync: GLsync) {
    // First, since the driver may give the name to another thread's new fence.
    let fences = current::record().map(|context| context.gl.shared::<Fences>());
    if let Some((piled, _)) = fences.and_then(|it| lock(&it.0).remove(&(sync as usize))) {
        diagnostics::destroyed_external(sync as usize);
        piled.note_destroyed();
    }
    delete();
}

pub fn client_wait(
    wait: impl FnOnce() -> WaitStatus,
    sync: GLsync,
    flags: GLbitfield,
    timeout: u64,
) -> WaitStatus {
    if flags & gl::SYNC_FLUSH_COMMANDS_BIT != 0 {
        current::note_flush();
    }
    let blocked = Blocked::on("glClientWaitSync", Deadline::from_nanos(timeout), || describe(sync));
    let status = wait();
    drop(blocked);
    if status.0 != gl::WAIT_FAILED {
        let look = Look::new(status.0 != gl::TIMEOUT_EXPIRED, timeout);
        diagnostics::looked_at_external(sync as usize, look, || describe(sync));
    }
    status
}

pub fn server_wait(wait: impl FnOnce(), sync: GLsync) {
    let fences = current::record().map(|context| context.gl.shared::<Fences>());
    if let Some(fence) = fences.and_then(|it| lock(&it.0).get(&(sync as usize))?.1.clone()) {
        fence.note_server_wait(name_of(sync));
    }
    let _blocked = Blocked::in_driver("glWaitSync", || describe(sync));
    wait();
}

/// # Safety
/// `values` must be null or have room for `size` items.
pub unsafe fn query(
    query: impl FnOnce(),
    sync: GLsync,
    name: GLenum,
    size: GLsizei,
    values: *mut GLint,
) {
    query();
    // After an error the value is whatever it was.
    let fences = current::record().map(|context| context.gl.shared::<Fences>());
    let is_fence = || fences.is_some_and(|it| lock(&it.0).contains_key(&(sync as usize)));
    if name == gl::SYNC_STATUS && size > 0 && !values.is_null() && is_fence() {
        // SAFETY: the caller's promise.
        let look = Look::new(unsafe { *values } as GLenum != gl::UNSIGNALED, 0);
        diagnostics::looked_at_external(sync as usize, look, || describe(sync));
    }
}
