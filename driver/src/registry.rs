//! The drivers of this process.

use std::cell::Cell;
use std::ffi::c_int;
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

use baton_timeline::{Inherited, setting};
use libloading::os::unix::{Library, RTLD_LAZY};

use crate::driver::{Backend, Driver};
use crate::monolithic::{self, Monolithic};
use crate::vendor::{Exports, Vendor};
use crate::{discovery, gl_dispatch};

/// What was found when the drivers were loaded.
pub struct Drivers {
    /// The drivers that work, in order of priority.
    pub usable: Vec<Driver>,
    /// For each file that was passed over, its name and the reason.
    pub rejected: Vec<String>,
}

static DRIVERS: OnceLock<Drivers> = OnceLock::new();
static NONE: Drivers = Drivers { usable: Vec::new(), rejected: Vec::new() };

thread_local! {
    static LOADING: Cell<bool> = const { Cell::new(false) };
}

/// The drivers, which the first call loads. A driver that calls back while it is being loaded finds
/// none. Vendor libraries are given `exports`.
pub fn drivers(exports: &'static Exports) -> &'static Drivers {
    if let Some(drivers) = DRIVERS.get() {
        return drivers;
    }
    if LOADING.replace(true) {
        return &NONE;
    }
    let drivers = DRIVERS.get_or_init(|| load(exports));
    LOADING.set(false);
    drivers
}

/// The usable drivers if they have been loaded, and none otherwise.
pub fn loaded() -> &'static [Driver] {
    &DRIVERS.get().unwrap_or(&NONE).usable
}

fn load(exports: &'static Exports) -> Drivers {
    // Vendor libraries may use libGLdispatch from their first moment.
    gl_dispatch::library();
    let mut drivers = Drivers { usable: Vec::new(), rejected: Vec::new() };
    let mut note = |source: String, load: &dyn Fn(&[Driver]) -> Result<Driver, String>| match load(
        &drivers.usable,
    ) {
        Ok(driver) => {
            log::info!("driver: {}, from {source}", driver.name);
            drivers.usable.push(driver);
        }
        Err(reason) => {
            log::warn!("passing over {source}: {reason}");
            drivers.rejected.push(format!("{source}: {reason}"));
        }
    };

    let (searched, advice) = match setting("BATON_DRIVER").filter(|path| !path.is_empty()) {
        Some(path) => {
            note(format!("BATON_DRIVER={}", path.display()), &|_| {
                load_named(path.as_ref(), exports)
            });
            (String::new(), "Set BATON_DRIVER to the vendor's own libEGL, or unset it")
        }
        None => {
            let (files, searched) = discovery::vendor_files();
            for file in files {
                note(file.display().to_string(), &|earlier| load_vendor(&file, earlier, exports));
            }
            (searched, "Install a driver (Debian: libegl-mesa0), or set BATON_DRIVER to a libEGL")
        }
    };
    if drivers.usable.is_empty() {
        let tried = match drivers.rejected.as_slice() {
            [] => format!("no vendor file in {searched}"),
            rejected => rejected.join("; "),
        };
        let line = format!("baton: no usable EGL driver ({tried}). {advice}.");
        // A closed stderr must not become a panic.
        let _ = writeln!(std::io::stderr(), "{}", line.replace('\n', " "));
    }
    drivers
}

/// Opens a library for good: drivers leave threads and exit handlers behind.
pub(crate) fn open(path: &Path, flags: c_int) -> Result<&'static Library, String> {
    /// Keeps the libraries in sight of leak checkers.
    static OPEN: Inherited<Vec<&Library>> = Inherited::new(Vec::new());
    // SAFETY: the user or the system names this library as the driver, so its code is trusted.
    let library = unsafe { Library::open(Some(path), flags) };
    let library = &*Box::leak(Box::new(library.map_err(|error| error.to_string())?));
    OPEN.change(|open| open.push(library));
    Ok(library)
}

fn load_vendor(
    file: &Path,
    earlier: &[Driver],
    exports: &'static Exports,
) -> Result<Driver, String> {
    let path = discovery::library_of(file)?;
    // Any other name is for the dynamic linker to search for or to expand.
    if path.is_absolute() && path.exists() {
        monolithic::examine(&path)?;
    }
    let vendor = Vendor::start(open(&path, RTLD_LAZY)?, earlier, exports)?;
    Driver::new(path.display().to_string(), earlier.len(), Backend::Vendor(vendor))
}

fn load_named(path: &Path, exports: &'static Exports) -> Result<Driver, String> {
    let library = monolithic::open(path)?;
    let backend = match Vendor::is_vendor(library) {
        true => Backend::Vendor(Vendor::start(library, &[], exports)?),
        false => Backend::Monolithic(Monolithic::start(library, path)?),
    };
    Driver::new(path.display().to_string(), 0, backend)
}
