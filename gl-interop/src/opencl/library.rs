//! The OpenCL ICD loader, which is opened when the first event is given.

use std::ffi::c_void;

use libloading::os::unix::Library;
use once_cell::race::OnceBox;

/// A `cl_event`, `cl_context` or `cl_command_queue`.
pub type Handle = *mut c_void;
pub type Callback = extern "C" fn(Handle, i32, *mut c_void);

pub const SUCCESS: i32 = 0;
pub const COMPLETE: i32 = 0;
pub const QUEUED: i32 = 3;
pub const EVENT_COMMAND_QUEUE: u32 = 0x11D0;
pub const EVENT_COMMAND_EXECUTION_STATUS: u32 = 0x11D3;
pub const EVENT_CONTEXT: u32 = 0x11D4;

/// The functions of OpenCL 1.1 that Baton calls.
pub struct OpenCl {
    pub clFlush: unsafe extern "C" fn(Handle) -> i32,
    pub clGetEventInfo: unsafe extern "C" fn(Handle, u32, usize, *mut c_void, *mut usize) -> i32,
    pub clReleaseEvent: unsafe extern "C" fn(Handle) -> i32,
    pub clRetainEvent: unsafe extern "C" fn(Handle) -> i32,
    pub clSetEventCallback: unsafe extern "C" fn(Handle, i32, Callback, *mut c_void) -> i32,
    pub clWaitForEvents: unsafe extern "C" fn(u32, *const Handle) -> i32,
    _library: Library,
}

/// The loader, which is never unloaded; `None` on a machine without it.
pub fn open() -> Option<&'static OpenCl> {
    static OPENCL: OnceBox<OpenCl> = OnceBox::new();
    let either = || load("libOpenCL.so.1").or_else(|error| load("libOpenCL.so").or(Err(error)));
    OPENCL.get_or_try_init(either).inspect_err(|error| log::warn!("no OpenCL: {error}")).ok()
}

fn load(name: &str) -> Result<Box<OpenCl>, libloading::Error> {
    // SAFETY: this is the system's OpenCL, and these are the types of its functions.
    unsafe {
        let library = Library::new(name)?;
        Ok(Box::new(OpenCl {
            clFlush: *library.get(b"clFlush\0")?,
            clGetEventInfo: *library.get(b"clGetEventInfo\0")?,
            clReleaseEvent: *library.get(b"clReleaseEvent\0")?,
            clRetainEvent: *library.get(b"clRetainEvent\0")?,
            clSetEventCallback: *library.get(b"clSetEventCallback\0")?,
            clWaitForEvents: *library.get(b"clWaitForEvents\0")?,
            _library: library,
        }))
    }
}
