//! The functions of the dispatch table that a thread has while its context's gate is closed.

use std::ffi::{CStr, CString, c_void};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use baton_driver::{Proc, gl_dispatch, trampolines};
use once_cell::race::OnceBox;

use super::attach::attach;
use crate::base::error::guarded;
use crate::state::current;

/// How the names of the GL functions begin that need not come after a server wait. Each neither
/// puts a command into the context nor tells the result of one that is held.
const PASSING: &[&str] = &[
    // Further waits, and getting the syncs for them.
    "glAcquireKeyedMutexWin32EXT",
    "glClientWaitSync",
    "glCreateSyncFromCLeventARB",
    "glFinishFence",
    "glImportSyncEXT",
    "glWaitSync",
    // Syncs that exist.
    "glDeleteSync",
    "glGetObjectPtrLabel",
    "glGetSynciv",
    "glIsSync",
    "glObjectPtrLabel",
    "glTestFence",
    // Errors.
    "glGetDebugMessageLog",
    "glGetError",
    "glGetGraphicsResetStatus",
    // Plain state, which loaders such as libepoxy ask for before the first call of any function.
    "glGetBooleanv",
    "glGetDoublev",
    "glGetFixedv",
    "glGetFloatv",
    "glGetInteger64v",
    "glGetIntegerv",
    "glGetString",
];

/// What one trampoline stands for.
struct Held {
    name: CString,
    /// The stub of libGLdispatch, which finds the driver's function once the gate is open. Null at first.
    stub: AtomicPtr<c_void>,
}

/// By the number of the trampoline. A name has the first free place from its hash on.
/// Nothing here has a lock, which a forked child could inherit.
static HELD: [OnceBox<Held>; trampolines::COUNT] = [const { OnceBox::new() }; trampolines::COUNT];

/// The function for `name`, or `None` if the one of the open table serves.
pub fn function(name: &CStr) -> Option<Proc> {
    if PASSING.iter().any(|start| name.to_bytes().starts_with(start.as_bytes())) {
        return None;
    }
    let first = BuildHasherDefault::<DefaultHasher>::new().hash_one(name) as usize % HELD.len();
    let new = || Box::new(Held { name: name.into(), stub: AtomicPtr::default() });
    let mut numbers = (first..HELD.len()).chain(0..first);
    let number = numbers.find(|&number| *HELD[number].get_or_init(new).name == *name)?;
    trampolines::address(number, pass)
}

fn pass(number: usize) -> Proc {
    extern "C" fn nothing() -> usize {
        0
    }

    let stub = guarded(None, || {
        let (library, held) = (gl_dispatch::loaded()?, HELD[number].get()?);
        // A forked child has no context, and must not wait for its parent's syncs.
        attach();
        // Otherwise the stub would lead back here.
        current::pass_gate(held.name.to_str().unwrap_or_default()).then_some(())?;
        if held.stub.load(Relaxed).is_null() {
            held.stub.store(library.stub(&held.name).cast_mut(), Relaxed);
        }
        Some(held.stub.load(Relaxed).cast_const())
    });
    stub.unwrap_or(nothing as Proc)
}
