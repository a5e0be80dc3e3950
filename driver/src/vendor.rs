//! The ABI between libEGL and glvnd vendor libraries, version 0.2.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::{Mutex, OnceLock};

use baton_khronos::egl::{self, types::*};
use baton_timeline::{Inherited, PerProcess, lock};
use libloading::os::unix::Library;

use crate::driver::Driver;
use crate::functions::{Functions, Proc, symbol};
use crate::registry::loaded;

const ABI_VERSION: u32 = 2;
const PLATFORM_EXTENSIONS: c_int = 0;
/// How many extension functions vendors can dispatch. The registry has about 160.
const MOST_FUNCTIONS: usize = 1024;

/// Stands for a driver in calls to and from vendor libraries: its index plus one, or null.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Token(*const c_void);

impl Token {
    /// The token of `driver`.
    pub fn of(driver: Option<&Driver>) -> Self {
        Self(std::ptr::without_provenance(driver.map_or(0, |driver| driver.index + 1)))
    }

    /// The driver that this stands for.
    pub fn driver(self) -> Option<&'static Driver> {
        loaded().get(self.0.addr().checked_sub(1)?)
    }
}

/// What libEGL offers to vendor libraries.
#[repr(C)]
#[allow(missing_docs)] // The ABI names each member for what it does.
pub struct Exports {
    pub thread_init: extern "C" fn(),
    pub get_current_api: extern "C" fn() -> EGLenum,
    pub get_current_vendor: extern "C" fn() -> Token,
    pub get_current_context: extern "C" fn() -> EGLContext,
    pub get_current_display: extern "C" fn() -> EGLDisplay,
    pub get_current_surface: extern "C" fn(EGLint) -> EGLSurface,
    pub fetch_dispatch_entry: extern "C" fn(Token, c_int) -> Proc,
    pub set_egl_error: extern "C" fn(EGLint),
    pub set_last_vendor: extern "C" fn(Token) -> EGLBoolean,
    pub get_vendor_from_display: extern "C" fn(EGLDisplay) -> Token,
    pub get_vendor_from_device: extern "C" fn(EGLDeviceEXT) -> Token,
    pub set_vendor_for_device: extern "C" fn(EGLDeviceEXT, Token) -> EGLBoolean,
}

type GetPlatformDisplay =
    unsafe extern "C" fn(EGLenum, *const c_void, *const EGLAttrib) -> EGLDisplay;

/// What a vendor library fills in for libEGL.
#[repr(C)]
#[derive(Default)]
struct Imports {
    get_platform_display: Option<GetPlatformDisplay>,
    get_supports_api: Option<unsafe extern "C" fn(EGLenum) -> EGLBoolean>,
    get_vendor_string: Option<unsafe extern "C" fn(c_int) -> *const c_char>,
    get_proc_address: Option<unsafe extern "C" fn(*const c_char) -> Proc>,
    get_dispatch_address: Option<unsafe extern "C" fn(*const c_char) -> Proc>,
    set_dispatch_index: Option<unsafe extern "C" fn(*const c_char, c_int)>,
    /// Baton never lets a vendor patch the GL entry points: that would bypass the interop layer.
    patch_callbacks: [usize; 4],
    find_native_display_platform: Option<unsafe extern "C" fn(*const c_void) -> EGLenum>,
}

type Main = unsafe extern "C" fn(u32, *const Exports, Token, *mut Imports) -> EGLBoolean;

/// A vendor library that has accepted the ABI.
pub struct Vendor {
    main: usize,
    imports: &'static Imports,
    /// The vendor's function for each dispatch index.
    entries: Box<[OnceLock<usize>]>,
}

/// The name for each dispatch index beyond those of [`Functions::NAMES`].
static EXTENSION_NAMES: Inherited<Vec<&CStr>> = Inherited::new(Vec::new());
/// Held while a name is added, so that nobody gets its stub before every vendor has its index.
static NAMING: PerProcess<Mutex<()>> = PerProcess::new();

impl Vendor {
    pub(crate) fn is_vendor(library: &Library) -> bool {
        !symbol(library, c"__egl_Main").is_null()
    }

    pub(crate) fn start(
        library: &Library,
        earlier: &[Driver],
        exports: &'static Exports,
    ) -> Result<Self, String> {
        // SAFETY: the ABI gives the function this type.
        let main = *unsafe { library.get::<Main>(b"__egl_Main\0") }
            .map_err(|_| "not a glvnd vendor library: it has no __egl_Main")?;
        if earlier.iter().filter_map(Driver::vendor).any(|other| other.main == main as usize) {
            return Err("an earlier file names the same library".into());
        }
        // Leaked, since the vendor may keep the pointer.
        let imports = Box::leak(Box::<Imports>::default());
        let token = Token(std::ptr::without_provenance(earlier.len() + 1));
        // SAFETY: both tables have the ABI's layout and live for ever.
        if unsafe { main(ABI_VERSION, exports, token, imports) } == egl::FALSE {
            return Err("the library refuses version 0.2 of the glvnd ABI".into());
        }
        let complete = imports.get_platform_display.is_some()
            && imports.get_proc_address.is_some()
            && imports.get_dispatch_address.is_some()
            && imports.set_dispatch_index.is_some();
        let entries = (0..MOST_FUNCTIONS).map(|_| OnceLock::new()).collect();
        let vendor = Self { main: main as usize, imports, entries };
        if !complete || !(vendor.supports(egl::OPENGL_API) || vendor.supports(egl::OPENGL_ES_API)) {
            return Err("the library lacks required parts of the glvnd ABI".into());
        }
        for (index, name) in Functions::NAMES.iter().enumerate() {
            vendor.set_dispatch_index(name, index);
        }
        Ok(vendor)
    }

    /// Whether the vendor has this client API.
    pub fn supports(&self, api: EGLenum) -> bool {
        // SAFETY: any value may be asked about.
        self.imports.get_supports_api.is_some_and(|supports| unsafe { supports(api) } != 0)
    }

    /// The platform extensions, which need no help from libEGL.
    pub fn platform_extensions(&self) -> String {
        // SAFETY: the ABI defines this name.
        let text = self.imports.get_vendor_string.map(|get| unsafe { get(PLATFORM_EXTENSIONS) });
        // SAFETY: the vendor returns null or a terminated string.
        let text = text.filter(|text| !text.is_null()).map(|text| unsafe { CStr::from_ptr(text) });
        text.unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The platform of the native display at `native`, if the vendor recognises it.
    pub fn recognise(&self, native: usize) -> Option<EGLenum> {
        // SAFETY: the ABI requires this function to take any value.
        let platform = unsafe { self.imports.find_native_display_platform?(native as _) };
        (platform != egl::NONE).then_some(platform)
    }

    /// The vendor's `eglGetPlatformDisplay`, where `EGL_NONE` asks for the default platform.
    pub fn get_platform_display(&self) -> Option<GetPlatformDisplay> {
        self.imports.get_platform_display
    }

    pub(crate) fn function(&self, name: &CStr) -> Proc {
        // SAFETY: the name is a terminated string.
        self.imports.get_proc_address.map_or(std::ptr::null(), |get| unsafe { get(name.as_ptr()) })
    }

    fn set_dispatch_index(&self, name: &CStr, index: usize) {
        if let Some(set) = self.imports.set_dispatch_index {
            // SAFETY: the name is a terminated string that is never freed.
            unsafe { set(name.as_ptr(), index as c_int) };
        }
    }
}

/// A vendor's stub that sends the extension function `name` to the right vendor, if any has one.
pub fn dispatch_stub(drivers: &[Driver], name: &CStr) -> Option<Proc> {
    let vendors = || drivers.iter().filter_map(Driver::vendor);
    // SAFETY: the name is a terminated string.
    let stub =
        |vendor: &Vendor| Some(unsafe { vendor.imports.get_dispatch_address?(name.as_ptr()) });
    let stub = vendors().filter_map(stub).find(|stub| !stub.is_null())?;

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

/// The function that `vendor` has for a dispatch index, or null. Vendors' stubs call this.
pub extern "C" fn fetch_dispatch_entry(vendor: Token, index: c_int) -> Proc {
    let fetch = || {
        let (vendor, index) = (vendor.driver()?.vendor()?, usize::try_from(index).ok()?);
        let entry = vendor.entries.get(index)?;
        if entry.get().is_none() {
            let name = match index.checked_sub(Functions::NAMES.len()) {
                Some(beyond) => EXTENSION_NAMES.read(|names| names.get(beyond).copied())?,
                None => Functions::NAMES[index],
            };
            entry.get_or_init(|| vendor.function(name) as usize);
        }
        entry.get().copied()
    };
    fetch().unwrap_or(0) as Proc
}
