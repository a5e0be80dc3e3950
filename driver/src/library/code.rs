//! Whose code an address is. Unlike `dladdr`, this does not wait for another thread's `dlopen`.

use std::ffi::CString;
use std::ops::Range;

use super::object::{self, Object};

/// An address in a loaded file.
pub struct Code {
    /// Empty for the program.
    pub file: CString,
    /// As `addr2line` takes it.
    pub offset: usize,
    /// The function, if the file exports it.
    pub function: Option<CString>,
}

/// The code at `address`, if that is in a loaded file.
pub fn code_at(address: usize) -> Option<Code> {
    object::search(|object, _| {
        object.contains(address).then(|| Code {
            file: object.path.into(),
            offset: object.offset_of(address),
            function: object.export_at(address).map(CString::from),
        })
    })
}

/// The addresses of Baton's own code.
pub fn own_code() -> Range<usize> {
    Object::baton().code().next().unwrap_or_default()
}
