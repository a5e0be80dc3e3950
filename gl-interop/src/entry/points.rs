//! The entry points. Each finds the current context, and hands its arguments to a handler together
//! with the driver's function of the same name.

use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_khronos::gl::types::*;

use crate::base::driver::Proc;
use crate::base::error::{Error, Result};
use crate::base::intercepted::Name;
use crate::calls::{keyed_mutex, labels, queries, syncs};
use crate::errors::{debug_log, flags};
use crate::state::context::Context;
use crate::state::current;

/// Runs the body of the entry point `name`. With no context or on an error, it returns the default.
#[inline(always)]
fn run<T: Default>(name: &'static str, body: impl FnOnce(&Context) -> Result<T>) -> T {
    current::with(|context| {
        match catch_unwind(AssertUnwindSafe(|| body(context))) {
            Ok(Ok(value)) => return value,
            Ok(Err(error)) => fail(context, name, error),
            Err(_) => fail(context, name, &Error::PANICKED),
        }
        T::default()
    })
}

#[cold]
fn fail(context: &Context, name: &str, error: &Error) {
    let _ = catch_unwind(AssertUnwindSafe(|| flags::raise(context, name, error)));
}

macro_rules! entry_point {
    ($handler:path, $name:ident, ($($argument:ident: $type:ty),*), $result:ty) => {
        #[allow(clippy::unused_unit)]
        #[inline(never)] // A shortcut would get its stack frame.
        pub unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            run(stringify!($name), move |context| {
                let address = context.driver.intercepted[Name::$name as usize];
                #[allow(unused_unsafe)]
                // SAFETY: the address is null or the driver's function of this name, and the
                // application vouches for the arguments, as it would to the driver.
                unsafe {
                    type Function = Option<unsafe extern "C" fn($($type),*) -> $result>;
                    let driver = std::mem::transmute::<usize, Function>(address);
                    let forward = move || match driver {
                        Some(call) => call($($argument),*),
                        None => Default::default(),
                    };
                    $handler(context, forward, $($argument),*)
                }
            })
        }
    };
}

pub enum Role {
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

        pub fn find(name: &str) -> Option<(Proc, Role)> {
            match name {
                $($(stringify!($name) => Some(($name as Proc, role!($role))),)*)*
                _ => None,
            }
        }
    };
}

intercepted!(entry_points);
