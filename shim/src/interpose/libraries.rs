//! What the program and its loaded libraries need and import, read from their dynamic sections.

use std::ffi::{CStr, c_char, c_int, c_void};

const NEEDED: u64 = 1;
const PLT_RELOCATIONS_SIZE: u64 = 2;
const STRINGS: u64 = 5;
const SYMBOLS: u64 = 6;
const RELOCATIONS: u64 = 7;
const RELOCATIONS_SIZE: u64 = 8;
const STRINGS_SIZE: u64 = 10;
const PLT_RELOCATIONS: u64 = 23;

/// `R_X86_64_COPY`: a program's own copy of a library's variable.
const COPY: u64 = 5;

/// A loaded object. The program itself has an empty path.
#[derive(Clone, Copy)]
pub struct Library<'a> {
    pub path: &'a CStr,
    base: u64,
    /// Pairs of a tag and a value, of which the last has tag 0.
    dynamic: *const [u64; 2],
}

impl<'a> Library<'a> {
    /// The names of the libraries that it was linked against.
    pub fn needed(self) -> impl Iterator<Item = &'a CStr> {
        self.values(NEEDED).filter_map(move |offset| self.string(offset))
    }

    /// The symbols that it uses and leaves to others to define.
    pub fn imports(self) -> impl Iterator<Item = &'a CStr> {
        let symbols: Option<u64> = self.address(SYMBOLS);
        let data = self.relocations(RELOCATIONS, RELOCATIONS_SIZE);
        let calls = self.relocations(PLT_RELOCATIONS, PLT_RELOCATIONS_SIZE);
        data.iter().chain(calls).filter_map(move |[_, info, _]| {
            let index = (info >> 32) as usize;
            // SAFETY: a relocation's index lies within the symbol table.
            let symbol = unsafe { &*(symbols? as *const libc::Elf64_Sym).add(index) };
            let foreign: bool = symbol.st_shndx == 0 || info & 0xffff_ffff == COPY;
            (index != 0 && foreign).then(|| self.string(symbol.st_name.into()))?
        })
    }

    /// Whether it names this symbol or version at all.
    pub fn names(self, wanted: &CStr) -> bool {
        self.address(STRINGS).zip(self.values(STRINGS_SIZE).next()).is_some_and(|(at, size)| {
            // SAFETY: the table is loaded, and has this many bytes.
            let table = unsafe { std::slice::from_raw_parts(at as *const u8, size as usize) };
            table.split(|byte| *byte == 0).any(|name| name == wanted.to_bytes())
        })
    }

    fn values(self, wanted: u64) -> impl Iterator<Item = u64> {
        // SAFETY: no entry past the last is read.
        let entries = (0..).map(move |index| unsafe { *self.dynamic.add(index) });
        let entries = entries.take_while(|[tag, _]| *tag != 0);
        entries.filter(move |[tag, _]| *tag == wanted).map(|[_, value]| value)
    }

    /// The loader adds the base to these itself, unless the section is read-only.
    fn address(self, tag: u64) -> Option<u64> {
        self.values(tag).next().map(|at| if at < self.base { self.base + at } else { at })
    }

    fn string(self, offset: u64) -> Option<&'a CStr> {
        // SAFETY: the offset is one that the object gives into its own string table.
        Some(unsafe { CStr::from_ptr((self.address(STRINGS)? + offset) as *const c_char) })
    }

    fn relocations(self, table: u64, size: u64) -> &'a [[u64; 3]] {
        match (self.address(table), self.values(size).next()) {
            // SAFETY: the table is loaded, and has this many bytes.
            (Some(at), Some(bytes @ 1..)) => unsafe {
                std::slice::from_raw_parts(at as *const _, bytes as usize / size_of::<[u64; 3]>())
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
                    base: info.dlpi_addr,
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
