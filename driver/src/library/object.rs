//! A loaded program or library, read from memory as the dynamic linker reads it. So it needs
//! neither its file nor section headers.

use std::ffi::{CStr, c_int, c_void};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::{io, slice};

use baton_process::{PerProcess, lock};
use elf::dynamic::DynamicTable;
use elf::endian::NativeEndian;
use elf::hash::{GnuHashTable, SysVHashTable};
use elf::relocation::{RelIterator, RelaIterator};
use elf::segment::{ProgramHeader, SegmentTable};
use elf::string_table::StringTable;
use elf::symbol::{Symbol, SymbolTable};
use elf::{abi, file::Class, parse::ParseAt};

pub(super) const CLASS: Class = if usize::BITS == 64 { Class::ELF64 } else { Class::ELF32 };
const WORD: usize = size_of::<usize>();

/// It borrows the object's memory, so it may only be kept while nothing can unload that.
#[derive(Clone, Copy)]
pub(super) struct Object {
    base: usize,
    /// Empty for the program.
    pub path: &'static CStr,
    headers: &'static [u8],
    /// The number that stands for its thread-local variables, or zero.
    pub tls_module: usize,
}

/// A word that the dynamic linker fills with the address of a symbol.
pub(super) struct Reference {
    pub name: &'static CStr,
    /// As the referring object declares it.
    pub symbol: Symbol,
    pub word: &'static AtomicUsize,
    /// Whether only calls go through the word. It may then stay unfilled until the first.
    pub is_call: bool,
    /// The type of the relocation.
    pub kind: u32,
}

/// The names that an object defines.
pub(super) struct Exports {
    base: usize,
    symbols: SymbolTable<'static, NativeEndian>,
    names: StringTable<'static>,
    gnu: Option<GnuHashTable<'static, NativeEndian>>,
    sysv: Option<SysVHashTable<'static, NativeEndian>>,
}

impl Exports {
    /// The symbol of this name, and its address.
    pub fn get(&self, name: &CStr) -> Option<(Symbol, usize)> {
        let found = match (&self.gnu, &self.sysv) {
            (Some(table), _) => table.find(name.to_bytes(), &self.symbols, &self.names),
            (None, Some(table)) => table.find(name.to_bytes(), &self.symbols, &self.names),
            (None, None) => return None,
        };
        let (_, symbol) = found.ok()?.filter(|(_, symbol)| !symbol.is_undefined())?;
        let address = self.base.wrapping_add(symbol.st_value as usize);
        Some((symbol, address))
    }
}

/// Shows `visit` each object in the order of loading, with the number of loads so far, until it
/// answers. Nothing is unloaded meanwhile, and `visit` must not call the dynamic linker.
pub(super) fn search<T>(mut visit: impl FnMut(Object, usize) -> Option<T>) -> Option<T> {
    type Step<'a> = &'a mut dyn FnMut(Object, usize) -> bool;

    unsafe extern "C" fn each(info: *mut libc::dl_phdr_info, _: usize, step: *mut c_void) -> c_int {
        // SAFETY: the dynamic linker describes a mapped object, and hands `step` on.
        let (object, loads, step) = unsafe {
            let info = &*info;
            let size = usize::from(info.dlpi_phnum) * ProgramHeader::size_for(CLASS);
            let headers = slice::from_raw_parts(info.dlpi_phdr.cast(), size);
            let path = CStr::from_ptr(info.dlpi_name);
            let object = Object {
                base: info.dlpi_addr as usize,
                path,
                headers,
                tls_module: info.dlpi_tls_modid,
            };
            (object, info.dlpi_adds as usize, &mut *step.cast::<Step>())
        };
        catch_unwind(AssertUnwindSafe(|| step(object, loads))).unwrap_or(true).into()
    }

    let mut answer = None;
    let mut step: Step = &mut |object, loads| {
        answer = visit(object, loads);
        answer.is_some()
    };
    // SAFETY: `each` expects this argument, which outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(each), (&raw mut step).cast()) };
    answer
}

/// Shows `visit` every object, as [`search`] does.
pub(super) fn each(mut visit: impl FnMut(Object)) {
    search(|object, _| {
        visit(object);
        None::<()>
    });
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.headers, other.headers)
    }
}

impl Object {
    pub fn at(address: usize) -> Option<Self> {
        search(|object, _| object.contains(address).then_some(object))
    }

    pub fn baton() -> Self {
        static BATON: OnceLock<Object> = OnceLock::new();
        *BATON.get_or_init(|| Self::at((&raw const BATON).addr()).expect("this code is loaded"))
    }

    fn segments(&self, kind: u32) -> impl Iterator<Item = (ProgramHeader, Range<usize>)> + use<> {
        let (base, table) = (self.base, SegmentTable::new(NativeEndian, CLASS, self.headers));
        table.into_iter().filter(move |header| header.p_type == kind).map(move |header| {
            let start = base.wrapping_add(header.p_vaddr as usize);
            (header, start..start + header.p_memsz as usize)
        })
    }

    /// Whether `address` is in a segment that has all of `flags`.
    fn maps(&self, address: usize, flags: u32) -> bool {
        self.segments(abi::PT_LOAD)
            .any(|(header, range)| header.p_flags & flags == flags && range.contains(&address))
    }

    pub fn contains(&self, address: usize) -> bool {
        self.maps(address, 0)
    }

    /// The addresses of its code.
    pub fn code(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        self.segments(abi::PT_LOAD).filter(|(it, _)| it.p_flags & abi::PF_X != 0).map(|it| it.1)
    }

    /// Whether `bytes` occur in a segment that is never written.
    pub fn has_constant(&self, bytes: &[u8]) -> bool {
        let is_constant = |flags| flags & (abi::PF_R | abi::PF_W) == abi::PF_R;
        self.segments(abi::PT_LOAD).filter(|(it, _)| is_constant(it.p_flags)).any(|(_, range)| {
            let (start, wanted) = (range.start as *const c_void, bytes.as_ptr().cast());
            // SAFETY: the segment is mapped and readable.
            !unsafe { libc::memmem(start, range.len(), wanted, bytes.len()) }.is_null()
        })
    }

    /// The values of the dynamic section's entries with this tag.
    fn entries(&self, tag: i64) -> impl Iterator<Item = usize> + use<> {
        let bytes = self.segments(abi::PT_DYNAMIC).next().map_or(&[][..], |(_, range)| {
            // SAFETY: the segment is mapped, and no longer changes.
            unsafe { slice::from_raw_parts(range.start as *const u8, range.len()) }
        });
        (DynamicTable::new(NativeEndian, CLASS, bytes).into_iter())
            .take_while(|entry| entry.d_tag != abi::DT_NULL)
            .filter(move |entry| entry.d_tag == tag)
            .map(|entry| entry.d_val() as usize)
    }

    /// The table that `tag` points at, and whatever follows it in its segment.
    fn table(&self, tag: i64) -> &'static [u8] {
        let Some(value) = self.entries(tag).next() else { return &[] };
        // glibc adds the base to these entries, unless the section is read-only.
        let start = if self.contains(value) { value } else { self.base.wrapping_add(value) };
        match self.segments(abi::PT_LOAD).find(|(_, range)| range.contains(&start)) {
            // SAFETY: the segment is mapped, and only the table's own bytes are ever read.
            Some((_, range)) => unsafe { slice::from_raw_parts(start as _, range.end - start) },
            None => &[],
        }
    }

    fn strings(&self, tag: i64) -> impl Iterator<Item = &'static CStr> + use<> {
        let names = self.table(abi::DT_STRTAB);
        self.entries(tag).filter_map(move |offset| string_at(names, offset))
    }

    pub fn soname(&self) -> Option<&'static CStr> {
        self.strings(abi::DT_SONAME).next()
    }

    /// Whether a dependency on `name` means this object. Asking `dlopen` instead would run constructors
    /// ahead of their turn.
    pub fn is_named(&self, name: &CStr) -> bool {
        self.path == name || self.names().any(|own| own == name.to_bytes())
    }

    /// Its soname, and the name of its file.
    pub fn names(&self) -> impl Iterator<Item = &'static [u8]> {
        let file = self.path.to_bytes().rsplit(|&byte| byte == b'/').next();
        self.soname().map(CStr::to_bytes).into_iter().chain(file)
    }

    /// The names of the libraries that are loaded with it.
    pub fn dependencies(&self) -> impl Iterator<Item = &'static CStr> {
        const DT_AUXILIARY: i64 = 0x7fff_fffd;
        const DT_FILTER: i64 = 0x7fff_ffff;
        [DT_FILTER, DT_AUXILIARY, abi::DT_NEEDED].into_iter().flat_map(|tag| self.strings(tag))
    }

    /// Only its own dependencies count: a vendor's library may have got libglvnd's libGLESv2 for one.
    pub fn is_of_glvnd(&self) -> bool {
        self.dependencies().chain(self.soname()).any(|name| name == c"libGLdispatch.so.0")
    }

    /// This object and all that it depends on, in the order in which names are looked up.
    pub fn scope(self, mut find: impl FnMut(&CStr) -> Option<Self>) -> Vec<Self> {
        let (mut scope, mut done) = (vec![self], 0);
        while let Some(&object) = scope.get(done) {
            for dependency in object.dependencies().filter_map(&mut find) {
                if !scope.contains(&dependency) {
                    scope.push(dependency);
                }
            }
            done += 1;
        }
        scope
    }

    pub fn exports(&self) -> Exports {
        Exports {
            base: self.base,
            symbols: SymbolTable::new(NativeEndian, CLASS, self.table(abi::DT_SYMTAB)),
            names: StringTable::new(self.table(abi::DT_STRTAB)),
            gnu: GnuHashTable::new(NativeEndian, CLASS, self.table(abi::DT_GNU_HASH)).ok(),
            sysv: SysVHashTable::new(NativeEndian, CLASS, self.table(abi::DT_HASH)).ok(),
        }
    }

    pub fn offset_of(&self, address: usize) -> usize {
        address.wrapping_sub(self.base)
    }

    /// The name of the exported function that `address` is in.
    pub fn export_at(&self, address: usize) -> Option<&'static CStr> {
        let (symbols, names) = (self.table(abi::DT_SYMTAB), self.table(abi::DT_STRTAB));
        // Nothing says where the symbols end, but linkers put the names after them.
        let length = names.as_ptr().addr().wrapping_sub(symbols.as_ptr().addr()).min(symbols.len());
        let (exports, offset) = (self.exports(), self.offset_of(address) as u64);
        SymbolTable::new(NativeEndian, CLASS, &symbols[..length]).iter().find_map(|symbol| {
            let is_inside = offset.checked_sub(symbol.st_value)? < symbol.st_size;
            let name = is_inside.then(|| string_at(names, symbol.st_name as usize))??;
            (symbol.st_symtype() == abi::STT_FUNC && exports.get(name)?.0 == symbol).then_some(name)
        })
    }

    /// Its references to the names that are `wanted`.
    pub fn references(&self, wanted: impl Fn(&CStr) -> bool) -> Vec<Reference> {
        let value = |tag| self.entries(tag).next().unwrap_or(0);
        let calls_have_addends = value(abi::DT_PLTREL) == abi::DT_RELA as usize;
        // The entries that name no symbol come first, and are by far the most.
        let tables = [
            (abi::DT_REL, abi::DT_RELSZ, false, value(abi::DT_RELCOUNT) * 2 * WORD),
            (abi::DT_RELA, abi::DT_RELASZ, true, value(abi::DT_RELACOUNT) * 3 * WORD),
            (abi::DT_JMPREL, abi::DT_PLTRELSZ, calls_have_addends, 0),
        ];
        let (symbols, names) = (self.exports().symbols, self.table(abi::DT_STRTAB));
        let mut references = Vec::new();
        for (tag, size, has_addends, skipped) in tables {
            let bytes = self.table(tag).get(skipped..value(size)).unwrap_or_default();
            let reference = |index: u32, kind: u32, offset: u64| {
                let symbol = symbols.get(index as usize).ok().filter(|_| index != 0)?;
                let name = string_at(names, symbol.st_name as usize).filter(|name| wanted(name))?;
                let word = self.word(self.base.wrapping_add(offset as usize))?;
                Some(Reference { name, symbol, word, is_call: tag == abi::DT_JMPREL, kind })
            };
            if has_addends {
                let entries = RelaIterator::new(NativeEndian, CLASS, bytes);
                references
                    .extend(entries.filter_map(|it| reference(it.r_sym, it.r_type, it.r_offset)));
            } else {
                let entries = RelIterator::new(NativeEndian, CLASS, bytes);
                references
                    .extend(entries.filter_map(|it| reference(it.r_sym, it.r_type, it.r_offset)));
            }
        }
        references
    }

    fn word(&self, address: usize) -> Option<&'static AtomicUsize> {
        // SAFETY: it is an aligned word of the object's data.
        (address.is_multiple_of(WORD) && self.maps(address, abi::PF_W))
            .then(|| unsafe { AtomicUsize::from_ptr(address as _) })
    }

    /// The words of its variables, among which are those of its [`Self::references`].
    pub fn data_words(&self) -> impl Iterator<Item = &'static AtomicUsize> + use<> {
        let data = self.segments(abi::PT_LOAD).filter(|(it, _)| it.p_flags & abi::PF_W != 0);
        data.flat_map(|(_, range)| {
            let start = range.start.next_multiple_of(WORD);
            // SAFETY: they are aligned words of the object's data.
            unsafe { slice::from_raw_parts(start as _, range.end.saturating_sub(start) / WORD) }
        })
    }

    /// Gives words of this object new values, also those that the dynamic linker has protected.
    /// A thread that reads one meanwhile finds one value or the other.
    pub fn write(&self, changes: &[(&AtomicUsize, usize)]) -> io::Result<()> {
        static WRITING: PerProcess<Mutex<()>> = PerProcess::new();
        // SAFETY: `sysconf` has no preconditions.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        // Only the whole pages of that segment are protected.
        let pages = (self.segments(abi::PT_GNU_RELRO))
            .map(|(_, range)| range.start / page * page..range.end / page * page)
            .find(|pages| changes.iter().any(|(word, _)| pages.contains(&word.as_ptr().addr())));
        let protect = |access| {
            let Some(pages) = &pages else { return Ok(()) };
            // SAFETY: the pages hold only the object's data, and stay readable.
            match unsafe { libc::mprotect(pages.start as _, pages.len(), access) } {
                0 => Ok(()),
                _ => Err(io::Error::last_os_error()),
            }
        };
        let _writing = lock(WRITING.get());
        protect(libc::PROT_READ | libc::PROT_WRITE)?;
        changes.iter().for_each(|(word, value)| word.store(*value, Relaxed));
        protect(libc::PROT_READ)
    }
}

fn string_at(names: &'static [u8], offset: usize) -> Option<&'static CStr> {
    CStr::from_bytes_until_nul(names.get(offset..)?).ok()
}
