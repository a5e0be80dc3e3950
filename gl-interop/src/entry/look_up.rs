//! The layer's functions by their names.

use std::ffi::CStr;

use super::points::{self, Role};
use super::shortcuts;
use crate::base::driver::Proc;

fn find(name: &CStr) -> Option<(Proc, Role)> {
    let name = name.to_str().ok()?;
    let (entry_point, role) = points::find(name)?;
    Some((shortcuts::find(name).unwrap_or(entry_point), role))
}

/// The function that serves `name`, given the driver's own, which may be null.
pub fn stand_in(name: &CStr, of_driver: Proc) -> Proc {
    match find(name) {
        Some((_, Role::Wrapped)) if of_driver.is_null() => of_driver,
        Some((function, _)) => function,
        None => of_driver,
    }
}

/// The layer's function for `name`, or null.
pub(crate) fn address(name: &CStr) -> Proc {
    match find(name) {
        Some((function, _)) => function,
        None => std::ptr::null(),
    }
}
