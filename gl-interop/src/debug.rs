//! The layer's errors as debug output (GL_KHR_debug).
//!
//! `glDebugMessageInsert` cannot make a message whose source is the API. So the layer makes a call
//! that the driver must refuse with the same error, and replaces the text of the driver's message.
//! The filters, the debug groups and the order of the log all stay the driver's work.

use std::collections::VecDeque;
use std::ffi::{CString, c_void};
use std::ptr::{null, null_mut};
use std::sync::Mutex;

use baton_khronos::gl::{self, types::*};
use baton_timeline::lock;

use crate::context::Context;
use crate::driver::{Driver, Proc};
use crate::errors::{self, Result};
use crate::profile::DebugOutput;

type Callback =
    unsafe extern "C" fn(GLenum, GLenum, GLuint, GLenum, GLsizei, *const GLchar, *const c_void);

/// The texts that replace the driver's.
#[derive(Default)]
pub struct Messages {
    relay: Mutex<Relay>,
    /// For the oldest messages in the driver's log: `None` for those that are the driver's own.
    logged: Mutex<VecDeque<Option<CString>>>,
}

/// The application's callback while [`relay`] has its place, and the text for the next error.
#[derive(Default)]
struct Relay {
    callback: Option<Callback>,
    parameter: usize,
    text: Option<CString>,
}

/// Sends an error to the debug output, if that is on. The driver has no error pending.
pub fn report(context: &Context, code: GLenum, text: String) {
    let (Some(output), Ok(text)) = (context.profile().debug_output, CString::new(text)) else {
        return;
    };
    let driver = context.driver;
    // SAFETY: the context is current, and has this capability.
    if output != DebugOutput::Arb && unsafe { driver.glIsEnabled(gl::DEBUG_OUTPUT) } == gl::FALSE {
        return;
    }
    let (get_pointer, set_callback): (unsafe fn(_, _, _), unsafe fn(_, _, _)) = match output {
        DebugOutput::Core => (Driver::glGetPointerv, Driver::glDebugMessageCallback),
        DebugOutput::Khr => (Driver::glGetPointervKHR, Driver::glDebugMessageCallbackKHR),
        DebugOutput::Arb => (Driver::glGetPointerv, Driver::glDebugMessageCallbackARB),
    };
    let (mut callback, mut parameter) = (null_mut(), null_mut());
    // SAFETY: the context is current, and each query writes one pointer.
    unsafe {
        get_pointer(driver, gl::DEBUG_CALLBACK_FUNCTION, &raw mut callback);
        get_pointer(driver, gl::DEBUG_CALLBACK_USER_PARAM, &raw mut parameter);
    }

    if callback.is_null() {
        let position = context.integer(gl::DEBUG_LOGGED_MESSAGES);
        provoke(context, code);
        if context.integer(gl::DEBUG_LOGGED_MESSAGES) > position {
            let mut logged = lock(&context.messages.logged);
            logged.resize(position.max(0) as usize, None);
            logged.push_back(Some(text));
        }
        return;
    }
    let state = &context.messages.relay;
    // SAFETY: the application gave the driver a function of this type.
    let function = unsafe { std::mem::transmute::<*mut c_void, Option<Callback>>(callback) };
    *lock(state) = Relay { callback: function, parameter: parameter as usize, text: Some(text) };
    // SAFETY: the context is current, and `relay` takes this state, which lasts as long.
    unsafe { set_callback(driver, relay as Proc, std::ptr::from_ref(state).cast()) };
    provoke(context, code);
    // SAFETY: this is what the application had set.
    unsafe { set_callback(driver, callback, parameter) };
}

/// Makes a call that fails with `code` and changes nothing, and clears its error.
fn provoke(context: &Context, code: GLenum) {
    let driver = context.driver;
    // SAFETY: the context is current, and calls that fail use no pointer.
    unsafe {
        match code {
            gl::INVALID_VALUE => driver.glDeleteTextures(-1, null()),
            gl::INVALID_OPERATION if context.profile().has_shaders => {
                let shader = driver.glCreateShader(gl::VERTEX_SHADER);
                driver.glGetProgramiv(shader, gl::LINK_STATUS, &mut 0);
                driver.glDeleteShader(shader);
            }
            _ => _ = driver.glIsEnabled(gl::NONE),
        }
    }
    // This also waits for a driver that runs commands on a thread of its own.
    errors::take_from_driver(context);
}

unsafe extern "C" fn relay(
    source: GLenum,
    kind: GLenum,
    id: GLuint,
    severity: GLenum,
    length: GLsizei,
    message: *const GLchar,
    state: *const c_void,
) {
    // SAFETY: `report` passed this state.
    let mut state = lock(unsafe { &*state.cast::<Mutex<Relay>>() });
    let text =
        state.text.take_if(|_| (source, kind) == (gl::DEBUG_SOURCE_API, gl::DEBUG_TYPE_ERROR));
    let (callback, parameter) = (state.callback, state.parameter as *const c_void);
    drop(state);
    let (length, message) =
        text.as_ref().map_or((length, message), |text| (text.count_bytes() as _, text.as_ptr()));
    if let Some(callback) = callback {
        // SAFETY: the application's callback gets its own parameter and a terminated text.
        unsafe { callback(source, kind, id, severity, length, message, parameter) };
    }
}

/// `GL_DEBUG_NEXT_LOGGED_MESSAGE_LENGTH`, if that message is the layer's.
pub fn next_length(context: &Context) -> Option<usize> {
    Some(lock(&context.messages.logged).front()?.as_ref()?.count_bytes() + 1)
}

/// `glGetDebugMessageLog`.
///
/// # Safety
/// Each array must be null or have room for `count` items, and `log` for `size` bytes.
#[allow(clippy::too_many_arguments)]
pub unsafe fn read_log(
    context: &Context,
    forward: impl FnOnce() -> GLuint,
    count: GLuint,
    mut size: GLsizei,
    sources: *mut GLenum,
    types: *mut GLenum,
    ids: *mut GLuint,
    severities: *mut GLenum,
    lengths: *mut GLsizei,
    mut log: *mut GLchar,
) -> Result<GLuint> {
    if lock(&context.messages.logged).is_empty() || size < 0 && !log.is_null() {
        return Ok(forward());
    }
    let fetch = match context.profile().debug_output {
        Some(DebugOutput::Khr) => Driver::glGetDebugMessageLogKHR,
        Some(DebugOutput::Arb) => Driver::glGetDebugMessageLogARB,
        _ => Driver::glGetDebugMessageLog,
    };
    let mut logged = lock(&context.messages.logged);
    for index in 0..count {
        let text = logged.front().and_then(Option::as_ref).map(|text| text.as_bytes_with_nul());
        if !log.is_null() && text.is_some_and(|text| text.len() > size as usize) {
            return Ok(index);
        }
        let item = |array: *mut u32| match array.is_null() {
            true => array,
            false => array.wrapping_add(index as usize),
        };
        let (room, target) =
            if text.is_some() || log.is_null() { (0, null_mut()) } else { (size, log) };
        let (source, kind, id, severity) =
            (item(sources), item(types), item(ids), item(severities));
        let mut length = 0;
        // SAFETY: the context is current, and by the caller's promise there is room for this item.
        unsafe {
            if fetch(context.driver, 1, room, source, kind, id, severity, &mut length, target) == 0
            {
                return Ok(index);
            }
            length = text.map_or(length, |text| text.len() as GLsizei);
            if !lengths.is_null() {
                lengths.add(index as usize).write(length);
            }
            if !log.is_null() {
                text.inspect(|text| log.copy_from_nonoverlapping(text.as_ptr().cast(), text.len()));
                (log, size) = (log.add(length as usize), size - length);
            }
        }
        logged.pop_front();
    }
    Ok(count)
}
