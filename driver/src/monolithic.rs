//! A vendor's own libEGL, which knows nothing of glvnd.

use std::ffi::{CStr, c_char, c_int};
use std::fs::File;
use std::mem::MaybeUninit;
use std::path::Path;
use std::sync::OnceLock;

use elf::{ElfStream, abi, endian::AnyEndian, file::Class};
use libloading::os::unix::{Library, RTLD_LAZY};

use crate::functions::{Proc, symbol};
use crate::{BATON_PRIVATE_FUNCTION, rebind, registry};

type GetProcAddress = unsafe extern "C" fn(*const c_char) -> Proc;

pub(crate) struct Monolithic {
    library: &'static Library,
    get_proc_address: GetProcAddress,
    /// The libGLESv2 beside it. Before EGL 1.5, `eglGetProcAddress` need not know core functions.
    gles: Option<&'static Library>,
}

impl Monolithic {
    pub fn start(library: &'static Library, path: &Path) -> Result<Self, String> {
        // SAFETY: this is the function's type in every version of EGL.
        let get_proc_address = *unsafe { library.get::<GetProcAddress>(b"eglGetProcAddress\0") }
            .map_err(|_| "not an EGL library: it has no eglGetProcAddress")?;
        let is_baton = is_in_baton(get_proc_address as Proc) || {
            // SAFETY: the name is a terminated string.
            let private = unsafe { get_proc_address(BATON_PRIVATE_FUNCTION.as_ptr()) };
            // Some drivers return a stub for every name.
            // SAFETY: as above.
            !private.is_null() && unsafe { get_proc_address(c"__baton_absent".as_ptr()) }.is_null()
        };
        if is_baton {
            return Err("that is Baton itself".into());
        }
        if uses_glvnd(library) {
            return Err("that is libglvnd's libEGL, which Baton replaces".into());
        }
        let beside = ["libGLESv2.so.2", "libGLESv2.so"].map(|name| path.with_file_name(name));
        let mut candidates = beside.iter().filter_map(|path| registry::open(path, RTLD_LAZY).ok());
        // libglvnd's libGLESv2 would only lead back to the dispatch table that is being filled.
        let gles = candidates.find(|gles| !uses_glvnd(gles));
        Ok(Self { library, get_proc_address, gles })
    }

    pub fn function(&self, name: &CStr) -> Proc {
        let exported = [Some(self.library), self.gles].into_iter().flatten();
        // SAFETY: the name is a terminated string.
        let looked_up = std::iter::once_with(|| unsafe { (self.get_proc_address)(name.as_ptr()) });
        // A name that the driver only imports resolves to Baton, and calling it would recurse.
        let is_egl = name.to_bytes().starts_with(b"egl");
        (exported.map(|library| symbol(library, name)).chain(looked_up))
            .find(|&address| !(address.is_null() || is_egl && is_in_baton(address)))
            .unwrap_or(std::ptr::null())
    }
}

fn uses_glvnd(library: &Library) -> bool {
    !symbol(library, c"__glDispatchInit").is_null()
}

fn is_in_baton(address: Proc) -> bool {
    fn base(address: Proc) -> Option<usize> {
        let mut info = MaybeUninit::<libc::Dl_info>::uninit();
        // SAFETY: `dladdr` takes any address, and fills `info` when it succeeds.
        unsafe {
            (libc::dladdr(address, info.as_mut_ptr()) != 0)
                .then(|| info.assume_init().dli_fbase as usize)
        }
    }
    static BATON: OnceLock<Option<usize>> = OnceLock::new();
    base(address) == *BATON.get_or_init(|| base(is_in_baton as Proc))
}

/// Reads the headers of the library at `path`, or gives a reason that is clearer than `dlopen`'s.
/// That would also block on a pipe, and crash on a file that is cut short.
pub(crate) fn examine(path: &Path) -> Result<ElfStream<AnyEndian, File>, String> {
    if !path.metadata().map_err(|error| error.to_string())?.is_file() {
        return Err("not a regular file".into());
    }
    let file = File::open(path).map_err(|error| error.to_string())?;
    let elf = ElfStream::<AnyEndian, _>::open_stream(file)
        .map_err(|_| "not an EGL library: it is no shared library")?;
    let class = if usize::BITS == 64 { Class::ELF64 } else { Class::ELF32 };
    if elf.ehdr.class != class || MACHINE.is_some_and(|machine| machine != elf.ehdr.e_machine) {
        let theirs = elf::to_str::e_machine_to_human_str(elf.ehdr.e_machine).unwrap_or("unknown");
        let ours = std::env::consts::ARCH;
        return Err(format!("built for another architecture: {theirs}, not {ours}"));
    }
    Ok(elf)
}

/// Opens the library at `path`, whose calls of its own `egl*` functions must not reach Baton's.
pub(crate) fn open(path: &Path) -> Result<&'static Library, String> {
    let Some(references) = rebind::own_references(&mut examine(path)?) else {
        // Deep binding has its costs, but is all that is left if the references cannot be found.
        return registry::open(path, RTLD_LAZY | DEEP_BINDING);
    };
    // Without a slash, `dlopen` would search for the name and might find another file.
    let library = registry::open(&Path::new(".").join(path), RTLD_LAZY)?;
    // SAFETY: both come from the same path.
    unsafe { rebind::rebind(library, &references) }.map_err(|error| error.to_string())?;
    Ok(library)
}

#[cfg(target_env = "gnu")]
const DEEP_BINDING: c_int = libc::RTLD_DEEPBIND;
#[cfg(not(target_env = "gnu"))]
const DEEP_BINDING: c_int = 0;

const MACHINE: Option<u16> = match std::env::consts::ARCH.as_bytes() {
    b"x86" => Some(abi::EM_386),
    b"x86_64" => Some(abi::EM_X86_64),
    b"arm" => Some(abi::EM_ARM),
    b"aarch64" => Some(abi::EM_AARCH64),
    b"riscv32" | b"riscv64" => Some(abi::EM_RISCV),
    _ => None,
};
