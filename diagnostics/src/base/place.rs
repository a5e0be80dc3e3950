//! The application's code that has called into Baton.

use std::ffi::{CStr, c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

use super::text::printable;

/// Room for Baton's own frames, also in a build without optimisation, and for the callers'.
const MOST_FRAMES: usize = 48;

/// The return addresses of the innermost callers. They are looked up only if a report needs them.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place([usize; 6]);

/// The addresses of Baton's code.
static OWN_CODE: OnceLock<Range<usize>> = OnceLock::new();
/// The linker names the program by its first argument, which browsers overwrite with a title.
static PROGRAM: OnceLock<Option<String>> = OnceLock::new();

/// The first backtrace loads a library, which must not happen under a timeline's lock or in a sandbox.
pub fn prepare() {
    OWN_CODE.get_or_init(own_code);
    PROGRAM.get_or_init(|| Some(printable(std::env::current_exe().ok()?.as_os_str().as_bytes())));
    Place::here();
}

impl Place {
    pub fn here() -> Self {
        let mut frames = [std::ptr::null_mut::<c_void>(); MOST_FRAMES];
        #[cfg(target_env = "gnu")]
        // SAFETY: the array has that many places.
        unsafe {
            libc::backtrace(frames.as_mut_ptr(), MOST_FRAMES as _)
        };
        let is_own = |frame: &usize| OWN_CODE.get().is_some_and(|own| own.contains(frame));
        let mut callers = frames.iter_mut().map(|frame| *frame as usize).filter(|it| !is_own(it));
        Self(std::array::from_fn(|_| callers.next().unwrap_or(0)))
    }

    /// " at " and the caller, as `addr2line` takes it, or nothing if that is not known.
    pub fn at(&self) -> String {
        self.callers().next().map(|it| format!(" at {}", it.words(true))).unwrap_or_default()
    }

    /// The same with the caller's callers, since programs make their syncs in wrappers. A file is not
    /// repeated, and the C library's start of a thread is left out.
    pub fn in_full(&self) -> String {
        let c_library = locate(libc::syscall as *const () as usize).map(|info| info.dli_fbase);
        let (mut text, mut last) = (String::new(), None);
        for caller in self.callers().take_while(|caller| Some(caller.base) != c_library) {
            text += if last.is_none() { " at " } else { ", from " };
            text += &caller.words(last.replace(caller.base) != Some(caller.base));
        }
        text
    }

    fn callers(&self) -> impl Iterator<Item = Caller> {
        // A return address may belong to the next line already; the byte before it is the call's.
        self.0.into_iter().filter_map(|address| Caller::at(address.checked_sub(1)?))
    }
}

struct Caller {
    /// Where its file is loaded.
    base: *mut c_void,
    file: String,
    offset: usize,
    symbol: Option<String>,
}

impl Caller {
    fn at(address: usize) -> Option<Self> {
        let libc::Dl_info { dli_fbase: base, dli_fname, dli_sname, .. } = locate(address)?;
        // SAFETY: the names are terminated, the base is that of a mapped ELF header, whose type lies
        // after its 16 bytes of identification, and `getauxval` has no preconditions.
        let (mut file, symbol, elf_type, headers) = unsafe {
            let text = |name: *const libc::c_char| {
                (!name.is_null()).then(|| printable(CStr::from_ptr(name).to_bytes()))
            };
            let elf_type = *base.byte_add(16).cast();
            (text(dli_fname)?, text(dli_sname), elf_type, libc::getauxval(libc::AT_PHDR))
        };
        if let Some(Some(program)) = PROGRAM.get()
            && locate(headers as usize).is_some_and(|main| main.dli_fbase == base)
        {
            file.clone_from(program);
        }
        let offset = if libc::ET_EXEC == elf_type { address } else { address - base as usize };
        Some(Self { base, file, offset, symbol })
    }

    fn words(&self, with_file: bool) -> String {
        let place = format!("{}+{:#x}", if with_file { &self.file } else { "" }, self.offset);
        match &self.symbol {
            Some(symbol) => format!("{symbol} ({place})"),
            None => place,
        }
    }
}

fn locate(address: usize) -> Option<libc::Dl_info> {
    let mut info = MaybeUninit::uninit();
    // SAFETY: `dladdr` takes any address, and fills `info` if it succeeds.
    unsafe { (libc::dladdr(address as _, info.as_mut_ptr()) != 0).then(|| info.assume_init()) }
}

fn own_code() -> Range<usize> {
    unsafe extern "C" fn visit(info: *mut libc::dl_phdr_info, _: usize, own: *mut c_void) -> c_int {
        // SAFETY: the linker describes a loaded object, and `own` is the range below.
        let (info, own) = unsafe { (&*info, &mut *own.cast::<Range<usize>>()) };
        // SAFETY: the object has that many program headers.
        let headers = unsafe { std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()) };
        for header in headers.iter().filter(|header| header.p_type == libc::PT_LOAD) {
            let start = info.dlpi_addr.wrapping_add(header.p_vaddr) as usize;
            let segment = start..start + header.p_memsz as usize;
            if segment.contains(&(own_code as *const () as usize)) {
                *own = segment;
                return 1;
            }
        }
        0
    }
    let mut own: Range<usize> = 0..0;
    // SAFETY: `visit` takes this range.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut own).cast()) };
    own
}
