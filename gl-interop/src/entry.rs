//! The entry points. Each finds the current context, and hands its arguments to a handler together
//! with the driver's function of the same name.

use std::ffi::CStr;
use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_khronos::gl::types::*;

use crate::context::{self, Context};
use crate::driver::Proc;
use crate::errors::{self, Error, Result};
use crate::{debug, keyed_mutex, labels, queries, syncs};

/// Runs the body of the entry point `name`. With no context or on an error, it returns the default.
#[inline(always)]
fn run<T: Default>(name: &'static str, body: impl FnOnce(&Context) -> Result<T>) -> T {
    context::with_current(|context| {
        let result = catch_unwind(AssertUnwindSafe(|| body(context)));
        result.unwrap_or(Err(&Error::PANICKED)).unwrap_or_else(|error| {
            fail(context, name, error);
            T::default()
        })
    })
}

#[cold]
fn fail(context: &Context, name: &str, error: &Error) {
    let _ = catch_unwind(AssertUnwindSafe(|| errors::raise(context, name, error)));
}

macro_rules! entry_point {
    ($handler:path, $name:ident, ($($argument:ident: $type:ty),*), $result:ty) => {
        #[allow(clippy::unused_unit)]
        unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            run(stringify!($name), move |context| {
                let address = context.driver.intercepted[Name::$name as usize];
                #[allow(unused_unsafe)]
                // SAFETY: the address is null or the driver's function of this name, and the
                // application vouches for the arguments, as it would to the driver.
                unsafe {
                    type Function = Option<unsafe extern "C" fn($($type),*) -> $result>;
                    let driver = std::mem::transmute::<usize, Function>(address);
                    let forward =
                        move || driver.map_or_else(Default::default, |call| call($($argument),*));
                    $handler(context, forward, $($argument),*)
                }
            })
        }
    };
}

enum Role {
    Supplied,
    Wrapped,
}

macro_rules! role {
    (supplied) => {
        Role::Supplied
    };
    (wrapped) => {
        Role::Wrapped
    };
}

macro_rules! entry_points {
    ($($handler:path, $role:ident [$($name:ident)*] $arguments:tt -> $result:ty;)*) => {
        $($(entry_point!($handler, $name, $arguments, $result);)*)*

        /// A position in [`NAMES`].
        #[allow(non_camel_case_types, clippy::enum_variant_names)]
        enum Name { $($($name,)*)* }

        pub(crate) const NAMES: &[&str] = &[$($(stringify!($name),)*)*];

        fn find(name: &str) -> Option<(Proc, Role)> {
            match name {
                $($(stringify!($name) => Some(($name as Proc, role!($role))),)*)*
                _ => None,
            }
        }
    };
}

intercepted!(entry_points);

/// The function that serves `name`, given the driver's own, which may be null.
pub fn stand_in(name: &CStr, of_driver: Proc) -> Proc {
    match name.to_str().ok().and_then(find) {
        Some((_, Role::Wrapped)) if of_driver.is_null() => of_driver,
        Some((entry_point, _)) => entry_point,
        None => of_driver,
    }
}

/// The layer's entry point for `name`, or null.
pub(crate) fn address(name: &CStr) -> Proc {
    name.to_str().ok().and_then(find).map_or(std::ptr::null(), |(entry_point, _)| entry_point)
}
