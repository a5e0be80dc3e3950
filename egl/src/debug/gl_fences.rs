//! What diagnostics are told of the driver's own GL fences.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use baton_diagnostics::{Blocked, External, ExternalSync, Look};
use baton_gl_interop::WaitStatus;
use baton_khronos::gl::{self, types::*};
use baton_process::lock;
use baton_timeline::Deadline;

use super::flushes::Unflushed;
use crate::state::current;

/// A share group's, by their names.
#[derive(Default)]
struct Fences(Mutex<HashMap<usize, Fence>>);

#[derive(Clone)]
struct Fence {
    record: Arc<ExternalSync>,
    unflushed: Option<Unflushed>,
}

fn find(sync: GLsync) -> Option<Fence> {
    let fences = current::record()?.gl.shared::<Fences>();
    lock(&fences.0).get(&(sync as usize)).cloned()
}

fn name_of(sync: GLsync) -> String {
    format!("GL sync {sync:p}")
}

fn describe(sync: GLsync) -> External {
    find(sync).map_or_else(|| External::named(name_of(sync)), |fence| fence.record.describe())
}

pub fn create(make: impl FnOnce() -> GLsync) -> GLsync {
    let blocked = Blocked::in_passing("glFenceSync");
    let sync = make();
    drop(blocked);
    if let Some(context) = current::record().filter(|_| !sync.is_null()) {
        let unflushed = Unflushed::new(&context.session, context.stream.mark());
        let obstacle = unflushed.clone().map(|fence| Arc::new(move || fence.cause()) as _);
        let fence =
            Fence { record: ExternalSync::new("GL fence", name_of(sync), obstacle), unflushed };
        let _former = lock(&context.gl.shared::<Fences>().0).insert(sync as usize, fence);
    }
    sync
}

pub fn delete(delete: impl FnOnce(), sync: GLsync) {
    // First, since the driver may give the name to another thread's new fence.
    let fences = current::record().map(|context| context.gl.shared::<Fences>());
    if let Some(fence) = fences.and_then(|it| lock(&it.0).remove(&(sync as usize))) {
        fence.record.destroyed();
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
    if let Some(fence) = find(sync).filter(|_| status.0 != gl::WAIT_FAILED) {
        fence.record.looked_at(Look::new(status.0 != gl::TIMEOUT_EXPIRED, timeout));
    }
    status
}

pub fn server_wait(wait: impl FnOnce(), sync: GLsync) {
    if let Some(unflushed) = find(sync).and_then(|fence| fence.unflushed) {
        unflushed.note_server_wait(name_of(sync));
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
    let is_status = name == gl::SYNC_STATUS && size > 0 && !values.is_null();
    if let Some(fence) = find(sync).filter(|_| is_status) {
        // SAFETY: the caller's promise.
        fence.record.looked_at(Look::new(unsafe { *values } as GLenum != gl::UNSIGNALED, 0));
    }
}
