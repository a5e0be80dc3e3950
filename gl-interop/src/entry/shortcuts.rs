//! Ways past the entry points, for frequent calls that cost the driver next to nothing.
//!
//! A shared library needs a call and a stack frame to find its thread's context, which take as long
//! as such a query. So where the handler would only forward the call, whichever context is current,
//! these functions jump to the driver, also if no context is current. They cannot panic.

use baton_khronos::gl::types::*;

use super::points;
use crate::base::driver::Proc;
use crate::base::intercepted::{Name, WaitStatus};
use crate::calls::{queries, syncs};
use crate::state::all_contexts;
use crate::state::pending::Pending;

/// Marks a path as rare, so that the other takes no branch.
#[cold]
#[inline(always)]
fn seldom() {}

macro_rules! shortcuts {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?, if $forwards:expr;)*) => {
        $(unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? {
            type Function = unsafe extern "C" fn($($type),*) $(-> $result)?;
            // SAFETY: the address is that of the driver's function of this name, and the
            // application vouches for the arguments, as it would to the driver.
            unsafe {
                if $forwards && let Some(address) = all_contexts::address(Name::$name) {
                    return std::mem::transmute::<usize, Function>(address)($($argument),*);
                }
                seldom();
                points::$name($($argument),*)
            }
        })*

        pub fn find(name: &str) -> Option<Proc> {
            match name {
                $(stringify!($name) => Some($name as Proc),)*
                _ => None,
            }
        }
    };
}

shortcuts! {
    glGetError() -> GLenum, if Pending::are_all_idle();
    glGetBooleanv(name: GLenum, data: *mut GLboolean), if queries::is_drivers(name);
    glGetIntegerv(name: GLenum, data: *mut GLint), if queries::is_drivers(name);
    glGetFloatv(name: GLenum, data: *mut GLfloat), if queries::is_drivers(name);
    glClientWaitSync(sync: GLsync, flags: GLbitfield, timeout: GLuint64) -> WaitStatus,
        if syncs::is_drivers_everywhere(sync);
    glDeleteSync(sync: GLsync), if syncs::is_drivers_everywhere(sync);
}
