//! `glGetString` and the `glGet*v` family: the extension list, and the state of GL_ARB_sync.

use std::collections::HashSet;
use std::ffi::{CStr, CString};
use std::sync::Mutex;

use baton_khronos::gl::{self, types::*};
use baton_process::{PerProcess, lock};

use super::store::store;
use crate::base::error::Result;
use crate::errors::debug_log;
use crate::state::context::Context;
use crate::state::profile;

/// `glGetString`.
pub fn string(
    context: &Context,
    forward: impl FnOnce() -> *const GLubyte,
    name: GLenum,
) -> Result<*const GLubyte> {
    let text = forward();
    if name != gl::EXTENSIONS || text.is_null() {
        return Ok(text);
    }
    // SAFETY: GL returns a terminated string.
    let of_driver = unsafe { CStr::from_ptr(text.cast()) }.to_bytes();
    // Compared each time, as ANGLE lets applications turn extensions on.
    let known = *lock(&context.extension_string);
    let whole = match known {
        Some((whole, length)) if whole.to_bytes()[..length] == *of_driver => whole,
        _ => extended(of_driver, context.added_extensions()),
    };
    *lock(&context.extension_string) = Some((whole, of_driver.len()));
    Ok(whole.as_ptr().cast())
}

/// The list with more names. Applications keep the pointer, so each distinct list stays for ever.
fn extended(list: &[u8], names: &[&CStr]) -> &'static CStr {
    static LISTS: PerProcess<Mutex<HashSet<&'static CStr>>> = PerProcess::new();
    // Some programs search for a name and its space, so a list that ends with one still does.
    let ends_with_space = list.last().is_none_or(|&byte| byte == b' ');
    let mut list = list.to_vec();
    for name in names.iter().map(|name| name.to_bytes()) {
        list.extend(if ends_with_space { [name, b" "] } else { [b" ", name] }.concat());
    }
    let list = CString::new(list).unwrap_or_default();
    let mut lists = lock(LISTS.get());
    if let Some(known) = lists.get(&*list) {
        return known;
    }
    let kept = &*Box::leak(list.into_boxed_c_str());
    lists.insert(kept);
    kept
}

/// `glGetStringi`.
pub fn indexed_string(
    context: &Context,
    forward: impl FnOnce() -> *const GLubyte,
    name: GLenum,
    index: GLuint,
) -> Result<*const GLubyte> {
    if name == gl::EXTENSIONS
        && let Some(added) = added_extension(context, index)
    {
        return Ok(added.as_ptr().cast());
    }
    Ok(forward())
}

/// The extension at this place in the context's list, unless that is one of the driver's places.
fn added_extension(context: &Context, index: GLuint) -> Option<&'static CStr> {
    if !context.profile().counts_extensions {
        return None;
    }
    let index = index.checked_sub(context.integer(gl::NUM_EXTENSIONS) as GLuint)?;
    context.takes_commands().ok()?;
    context.added_extensions().get(index as usize).copied()
}

/// Whether the value of `name` is the driver's, whichever context is current.
#[inline(always)]
pub fn is_drivers(name: GLenum) -> bool {
    const CHANGED: [GLenum; 4] = [
        gl::NUM_EXTENSIONS,
        gl::MAX_SERVER_WAIT_TIMEOUT,
        gl::DEBUG_LOGGED_MESSAGES,
        gl::DEBUG_NEXT_LOGGED_MESSAGE_LENGTH,
    ];
    // Most names differ from all four in a bit that those agree in, which is one test and not four.
    let varying = CHANGED.iter().fold(0, |bits, changed| bits | (changed ^ CHANGED[0]));
    (name ^ CHANGED[0]) & !varying != 0 || !CHANGED.contains(&name)
}

/// The value of `name`, if it is not the driver's.
#[inline(always)]
fn own_value(context: &Context, name: GLenum) -> Option<i64> {
    if is_drivers(name) { None } else { own_value_slow(context, name) }
}

#[cold]
fn own_value_slow(context: &Context, name: GLenum) -> Option<i64> {
    context.takes_commands().ok()?;
    let counts_extensions = context.profile().counts_extensions;
    match name {
        gl::NUM_EXTENSIONS if !counts_extensions => None,
        gl::NUM_EXTENSIONS => {
            Some(i64::from(context.integer(name)) + context.added_extensions().len() as i64)
        }
        // `glWaitSync` on one of the layer's syncs does not time out.
        gl::MAX_SERVER_WAIT_TIMEOUT => Some(i64::MAX),
        _ => debug_log::value(context, name).map(|value| value as i64),
    }
}

/// A type that state can be queried as.
pub trait Value {
    /// Converts as the specification's "Data Conversions" says.
    fn convert(value: i64) -> Self;
}

macro_rules! values {
    ($($type:ty: $convert:expr;)*) => {$(
        impl Value for $type {
            fn convert(value: i64) -> Self {
                $convert(value)
            }
        }
    )*};
}

/// A `GLfixed`, which has 16 bits after the point.
#[repr(transparent)]
struct Fixed(GLint);

values! {
    GLboolean: |value| GLboolean::from(value != 0);
    GLint: |value| GLint::try_from(value).unwrap_or(GLint::MAX);
    GLint64: std::convert::identity;
    GLfloat: |value| value as GLfloat;
    GLdouble: |value| value as GLdouble;
    Fixed: |value: i64| Fixed(GLint::convert(value.saturating_mul(1 << 16)));
}

/// `glGetIntegerv` and its like.
///
/// # Safety
/// `data` must be null or have room for the values of `name`.
#[inline(always)]
pub unsafe fn get<T: Value>(
    context: &Context,
    forward: impl FnOnce(),
    name: GLenum,
    data: *mut T,
) -> Result<()> {
    match own_value(context, name) {
        // SAFETY: the caller's promise.
        Some(value) => unsafe { store(data, T::convert(value)) },
        None => forward(),
    }
    Ok(())
}

/// `glGetFixedv`.
///
/// # Safety
/// As for [`get`].
pub unsafe fn get_fixed(
    context: &Context,
    forward: impl FnOnce(),
    name: GLenum,
    data: *mut GLfixed,
) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { get(context, forward, name, data.cast::<Fixed>()) }
}

/// `glGetIntegervRobustANGLE` and its like.
///
/// # Safety
/// `length` must be null or writable, and `data` null or have room for `size` values.
pub unsafe fn get_robust<T: Value>(
    context: &Context,
    forward: impl FnOnce(),
    name: GLenum,
    size: GLsizei,
    length: *mut GLsizei,
    data: *mut T,
) -> Result<()> {
    match own_value(context, name).filter(|_| size > 0) {
        // SAFETY: the caller's promise.
        Some(value) => unsafe {
            store(length, 1);
            store(data, T::convert(value));
        },
        None => forward(),
    }
    Ok(())
}

/// `glGetInteger64v`, which comes with sync objects.
///
/// # Safety
/// As for [`get`].
pub unsafe fn get_wide(
    context: &Context,
    forward: impl FnOnce(),
    name: GLenum,
    data: *mut GLint64,
) -> Result<()> {
    const GPU_DISJOINT: GLenum = 0x8FBB;
    // A float would round the one, and a second query would find the other cleared.
    let is_timers = || {
        matches!(name, gl::TIMESTAMP | GPU_DISJOINT)
            && context.profile().driver_has(profile::TIMER_QUERY)
    };
    let ask_driver = || match context.profile().lacks_syncs {
        false => forward(),
        true if data.is_null() => {}
        // SAFETY: the context is current, and the caller's promise.
        true if is_timers() => unsafe { context.driver.glGetInteger64vEXT(name, data) },
        true => {
            let values = widened(context, name);
            // SAFETY: the caller's promise.
            unsafe { data.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        }
    };
    // SAFETY: the caller's promise.
    unsafe { get(context, ask_driver, name, data) }
}

/// The values of `name` from a driver that has no `glGetInteger64v`; none if the driver refuses.
fn widened(context: &Context, name: GLenum) -> Vec<GLint64> {
    /// A matrix has 16 values; only the lists of formats have more, and they stay far below this.
    const ROOM: usize = 1024;
    // Asked as real numbers first: what is still not a number shows how many values there are.
    let mut reals = vec![f64::NAN; ROOM];
    if context.profile().is_es {
        let mut narrow = vec![f32::NAN; ROOM];
        // SAFETY: the context is current, and there is room.
        unsafe { context.driver.glGetFloatv(name, narrow.as_mut_ptr()) };
        reals = narrow.into_iter().map(f64::from).collect();
    } else {
        // SAFETY: as above.
        unsafe { context.driver.glGetDoublev(name, reals.as_mut_ptr()) };
    }
    reals.truncate(reals.iter().rposition(|real| !real.is_nan()).map_or(0, |last| last + 1));
    let mut integers = vec![0; ROOM];
    if !reals.is_empty() {
        // SAFETY: as above.
        unsafe { context.driver.glGetIntegerv(name, integers.as_mut_ptr()) };
    }
    let widen = |(real, integer): (f64, GLint)| match real.abs() > f64::from(GLint::MAX) {
        // A 32-bit mask has been rounded as a real number, and clamped or wrapped as an integer.
        true if real == 2_f64.powi(31) && integer > 0 => integer.into(),
        true if (0.0..=2_f64.powi(32)).contains(&real) => match integer {
            ..0 => (integer as u32).into(),
            _ => (real as u32).into(),
        },
        true => real as GLint64,
        false => integer.into(),
    };
    reals.into_iter().zip(integers).map(widen).collect()
}
