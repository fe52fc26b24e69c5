//! What the program and its loaded libraries need and import, read from their dynamic sections.

use std::ffi::{CStr, c_char, c_int, c_void};

// Tags of a dynamic section: `DT_NEEDED` and the rest.
const NEEDED: u64 = 1;
const PLT_RELOCATIONS_SIZE: u64 = 2;
const STRINGS: u64 = 5;
const SYMBOLS: u64 = 6;
const RELOCATIONS: u64 = 7;
const RELOCATIONS_SIZE: u64 = 8;
const STRINGS_SIZE: u64 = 10;
const PLT_RELOCATIONS: u64 = 23;

/// `R_X86_64_COPY`: a program's own copy of a library's variable.
const COPY: u32 = 5;

/// `Elf64_Dyn`
#[derive(Clone, Copy)]
#[repr(C)]
struct Entry {
    tag: u64,
    value: usize,
}

/// `Elf64_Rela`
#[repr(C)]
struct Relocation {
    offset: usize,
    kind: u32,
    /// An index into the symbol table.
    symbol: u32,
    addend: isize,
}

/// A loaded object. The program itself has an empty path.
#[derive(Clone, Copy)]
pub struct Library<'a> {
    pub path: &'a CStr,
    base: usize,
    /// The last entry has tag 0.
    dynamic: *const Entry,
}

impl<'a> Library<'a> {
    /// The names of the libraries that it was linked against.
    pub fn needed(self) -> impl Iterator<Item = &'a CStr> {
        self.values(NEEDED).filter_map(move |offset| self.string(offset))
    }

    /// The symbols that it uses and leaves to others to define.
    pub fn imports(self) -> impl Iterator<Item = &'a CStr> {
        let symbols: Option<*const libc::Elf64_Sym> = self.table(SYMBOLS);
        let data = self.relocations(RELOCATIONS, RELOCATIONS_SIZE);
        let calls = self.relocations(PLT_RELOCATIONS, PLT_RELOCATIONS_SIZE);
        data.iter().chain(calls).filter_map(move |relocation| {
            // SAFETY: a relocation's index lies within the symbol table.
            let symbol = unsafe { &*symbols?.add(relocation.symbol as usize) };
            let is_foreign = symbol.st_shndx == 0 || relocation.kind == COPY;
            (relocation.symbol != 0 && is_foreign).then(|| self.string(symbol.st_name as usize))?
        })
    }

    /// Whether it names this symbol or version at all.
    pub fn names(self, wanted: &CStr) -> bool {
        self.table(STRINGS).zip(self.values(STRINGS_SIZE).next()).is_some_and(|(at, size)| {
            // SAFETY: the table is loaded, and has this many bytes.
            let table: &[u8] = unsafe { std::slice::from_raw_parts(at, size) };
            table.split(|byte| *byte == 0).any(|name| name == wanted.to_bytes())
        })
    }

    fn values(self, tag: u64) -> impl Iterator<Item = usize> {
        // SAFETY: no entry past the last is read.
        let entries = (0..).map(move |index| unsafe { *self.dynamic.add(index) });
        let entries = entries.take_while(|entry| entry.tag != 0);
        entries.filter(move |entry| entry.tag == tag).map(|entry| entry.value)
    }

    /// The loader adds the base to a table's address itself, unless the section is read-only.
    fn table<T>(self, tag: u64) -> Option<*const T> {
        let at = self.values(tag).next()?;
        Some(std::ptr::with_exposed_provenance(if at < self.base { self.base + at } else { at }))
    }

    fn string(self, offset: usize) -> Option<&'a CStr> {
        // SAFETY: the offset is one that the object gives into its own string table.
        Some(unsafe { CStr::from_ptr(self.table::<c_char>(STRINGS)?.add(offset)) })
    }

    fn relocations(self, table: u64, size: u64) -> &'a [Relocation] {
        match (self.table(table), self.values(size).next()) {
            // SAFETY: the table is loaded, and has this many bytes.
            (Some(at), Some(bytes @ 1..)) => unsafe {
                std::slice::from_raw_parts(at, bytes / size_of::<Relocation>())
            },
            _ => &[],
        }
    }
}

/// Looks at each loaded object, while none can be unloaded.
pub fn visit(mut look: impl FnMut(Library)) {
    // SAFETY: `look` cannot keep a library.
    unsafe { visit_as(&mut look) }
}

/// Every loaded object.
///
/// # Safety
/// None may be unloaded while the list is in use.
pub unsafe fn all() -> Vec<Library<'static>> {
    let mut all: Vec<Library<'static>> = Vec::new();
    // SAFETY: the caller's promise.
    unsafe { visit_as(&mut |library| all.push(library)) };
    all
}

/// # Safety
/// Each object must stay loaded for `'a`.
unsafe fn visit_as<'a>(mut look: &mut dyn FnMut(Library<'a>)) {
    unsafe extern "C" fn each(info: *mut libc::dl_phdr_info, _: usize, look: *mut c_void) -> c_int {
        // SAFETY: the loader passes a live entry, and our own pointer back.
        unsafe {
            let info: &libc::dl_phdr_info = &*info;
            let headers = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
            if let Some(header) = headers.iter().find(|it| it.p_type == libc::PT_DYNAMIC) {
                (*look.cast::<&mut dyn FnMut(Library)>())(Library {
                    path: CStr::from_ptr(info.dlpi_name),
                    base: info.dlpi_addr as usize,
                    dynamic: (info.dlpi_addr + header.p_vaddr) as *const _,
                });
            }
        }
        0
    }
    // SAFETY: `each` expects this pointer.
    unsafe { libc::dl_iterate_phdr(Some(each), (&raw mut look).cast()) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_c_library_defines_what_this_program_imports() {
        let mut importers = Vec::new();
        visit(|library| {
            if library.imports().any(|symbol| symbol == c"getauxval") {
                importers.push(library.path.to_owned());
                assert!(library.needed().any(|name| name == c"libc.so.6"));
            }
        });
        assert!(importers.contains(&c"".to_owned()), "{importers:?}");
        assert!(!importers.iter().any(|path| path.to_bytes().ends_with(b"/libc.so.6")));
    }
}
