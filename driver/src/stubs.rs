//! How vendors' stubs for extension functions find the right vendor.

use std::ffi::{CStr, c_int};
use std::sync::Mutex;

use baton_process::{Inherited, PerProcess, lock};

use crate::backend::functions::Functions;
use crate::backend::vendor::{MOST_FUNCTIONS, Token};
use crate::driver::Driver;
use crate::library::loading::Proc;
use crate::registry::loaded;

/// The name for each dispatch index beyond those of [`Functions::NAMES`].
static EXTENSION_NAMES: Inherited<Vec<&CStr>> = Inherited::new(Vec::new());
/// Held while a name is added, so that nobody gets its stub before every vendor has its index.
static NAMING: PerProcess<Mutex<()>> = PerProcess::new();

impl Token {
    /// The token of `driver`.
    pub fn of(driver: Option<&Driver>) -> Self {
        Self::new(driver.map(|driver| driver.index))
    }

    /// The driver that this stands for.
    pub fn driver(self) -> Option<&'static Driver> {
        loaded().get(self.index()?)
    }
}

/// A vendor's stub that sends the extension function `name` to the right vendor, if any has one.
pub fn dispatch_stub(drivers: &[Driver], name: &CStr) -> Option<Proc> {
    let vendors = || drivers.iter().filter_map(Driver::vendor);
    let stub = vendors().find_map(|vendor| vendor.dispatch_address(name))?;

    let _naming = lock(NAMING.get());
    let (is_known, count) = EXTENSION_NAMES.read(|names| (names.contains(&name), names.len()));
    if !is_known && !Functions::NAMES.contains(&name) {
        let index = Functions::NAMES.len() + count;
        if index == MOST_FUNCTIONS {
            return None;
        }
        let name = &*Box::leak(Box::<CStr>::from(name));
        vendors().for_each(|vendor| vendor.set_dispatch_index(name, index));
        EXTENSION_NAMES.change(|names| names.push(name));
    }
    Some(stub)
}

/// The name of the function that has this dispatch index.
pub fn dispatch_name(index: c_int) -> Option<&'static CStr> {
    let index = usize::try_from(index).ok()?;
    match index.checked_sub(Functions::NAMES.len()) {
        Some(beyond) => EXTENSION_NAMES.read(|names| names.get(beyond).copied()),
        None => Some(Functions::NAMES[index]),
    }
}

/// The function that `vendor` has for a dispatch index, or null. Vendors' stubs ask on each call.
pub fn fetch_dispatch_entry(vendor: Token, index: c_int) -> Proc {
    let fetch = || {
        let vendor = vendor.driver()?.vendor()?;
        let entry = vendor.entries.get(usize::try_from(index).ok()?)?;
        if entry.get().is_none() {
            let name = dispatch_name(index)?;
            entry.get_or_init(|| vendor.function(name) as usize);
        }
        entry.get().copied()
    };
    fetch().unwrap_or(0) as Proc
}
