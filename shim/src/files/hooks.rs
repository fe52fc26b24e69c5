//! The C library's functions that take a path, or that tell of a file or change it by its descriptor.
//!
//! A row has the names of functions that take the same arguments, each with its system call if it is
//! no more than that. Then come its files, how it fails, and what does its work in a guest with a mirror.

use paceline_hla::cxx::{Frame, Returned};
use paceline_hla::entry_point;

use super::Intent::*;
use super::redirect::Failure::{MinusOne, Null, Number};
use super::redirect::Use::{Always, Flags, Mode, Real};
use super::redirect::{Hook, at, descriptor, path};
use super::{
    changes, kernel, listing, locks, mirror, opening, programs, queries, spawning, unsupported,
    walks,
};
use crate::interpose::export::export;
use crate::interpose::next::Interposed;
use crate::system::start;

macro_rules! hooks {
    ($($($name:ident $(($call:ident))? $(@ $version:literal)?)|+: $arguments:expr, $failure:ident => $handler:expr;)*) => {
        $($(mod $name {
            use super::*;
            pub static HOOK: Hook =
                Hook { name: stringify!($name), arguments: &$arguments, failure: $failure, handler: $handler };
            static REAL: Interposed = Interposed::named(concat!(stringify!($name), "\0"))$(.version($version))?;
            const CALL: Option<i64> = [$(Some(libc::$call),)? None][0];
            entry_point! {
                fn hook(frame) {
                    // SAFETY: the function's name fixes what its caller passes.
                    unsafe { enter(&HOOK, &REAL, CALL, frame) }
                }
            }
            export!($name => hook);
        })+)*

        /// The hook of a system call's own function.
        #[allow(unreachable_patterns, reason = "two names of one function share its call")]
        fn by_number(number: i64) -> Option<&'static Hook> {
            match number {
                $($($(libc::$call => Some(&$name::HOOK),)?)+)*
                _ => None,
            }
        }
    };
}

hooks! {
    open(SYS_open) | open64 | __open | __open64 | __open_2 | __open64_2: [path(0, Flags)], MinusOne => opening::open;
    openat(SYS_openat) | openat64 | __openat_2 | __openat64_2: [at(1, Flags)], MinusOne => opening::open;
    creat(SYS_creat) | creat64: [path(0, Always(Replace))], MinusOne => opening::create;
    fopen | fopen64 | setmntent: [path(0, Mode)], Null => opening::open_stream;
    freopen | freopen64: [path(0, Mode)], Null => opening::open_stream;
    fdopen: [], Null => opening::adopt_stream;
    opendir: [path(0, Always(Read))], Null => opening::open_folder;
    chdir(SYS_chdir): [path(0, Real)], MinusOne => opening::enter_folder;
    mkstemp | mkstemp64: [path(0, Real)], MinusOne => opening::temporary_file::<false, false>;
    mkostemp | mkostemp64: [path(0, Real)], MinusOne => opening::temporary_file::<false, true>;
    mkstemps | mkstemps64: [path(0, Real)], MinusOne => opening::temporary_file::<true, false>;
    mkostemps | mkostemps64: [path(0, Real)], MinusOne => opening::temporary_file::<true, true>;
    mktemp: [path(0, Real)], Null => opening::temporary_name;
    tempnam: [], Null => opening::temporary_path;
    mkdtemp: [path(0, Real)], Null => opening::temporary_folder;

    stat(SYS_stat) | stat64(SYS_stat): [path(0, Always(Look))], MinusOne => queries::stat;
    lstat(SYS_lstat) | lstat64(SYS_lstat): [path(0, Always(Look)).no_follow()], MinusOne => queries::stat;
    fstat(SYS_fstat) | fstat64(SYS_fstat): [descriptor(0)], MinusOne => queries::stat;
    fstatat(SYS_newfstatat) | fstatat64(SYS_newfstatat): [at(1, Always(Look)).flags(3)], MinusOne => queries::stat;
    __xstat | __xstat64: [path(1, Always(Look))], MinusOne => queries::stat;
    __lxstat | __lxstat64: [path(1, Always(Look)).no_follow()], MinusOne => queries::stat;
    __fxstat | __fxstat64: [descriptor(1)], MinusOne => queries::stat;
    __fxstatat @ c"GLIBC_2.4" | __fxstatat64 @ c"GLIBC_2.4": [at(2, Always(Look)).flags(4)], MinusOne => queries::stat;
    statx(SYS_statx): [at(1, Always(Look)).flags(2)], MinusOne => queries::statx;
    access(SYS_access): [path(0, Always(Look))], MinusOne => queries::access::<0>;
    eaccess | euidaccess: [path(0, Always(Look))], MinusOne => queries::access::<{ libc::AT_EACCESS }>;
    faccessat(SYS_faccessat2): [at(1, Always(Look)).flags(3)], MinusOne => queries::access_at;
    readlink(SYS_readlink) | __readlink_chk: [], MinusOne => queries::read_link::<0>;
    readlinkat(SYS_readlinkat) | __readlinkat_chk: [], MinusOne => queries::read_link::<1>;
    realpath @ c"GLIBC_2.3" | __realpath_chk: [path(0, Real)], Null => queries::real_path::<true>;
    canonicalize_file_name: [path(0, Real)], Null => queries::real_path::<false>;
    getcwd | __getcwd_chk: [], Null => queries::working_folder;
    getwd | __getwd_chk: [], Null => queries::working_folder_unchecked;
    get_current_dir_name: [], Null => queries::working_folder_allocated;
    statfs(SYS_statfs) | statfs64: [path(0, Real)], MinusOne => queries::stat_fs;
    fstatfs(SYS_fstatfs) | fstatfs64: [descriptor(0)], MinusOne => queries::stat_fs;
    statvfs | statvfs64: [path(0, Real)], MinusOne => queries::stat_vfs;
    fstatvfs | fstatvfs64: [descriptor(0)], MinusOne => queries::stat_vfs;
    pathconf: [path(0, Real)], MinusOne => queries::path_conf;
    fpathconf: [descriptor(0)], MinusOne => queries::path_conf;
    getxattr(SYS_getxattr): [path(0, Real)], MinusOne => queries::get_attribute;
    lgetxattr(SYS_lgetxattr): [path(0, Real).no_follow()], MinusOne => queries::get_attribute;
    fgetxattr(SYS_fgetxattr): [descriptor(0)], MinusOne => queries::get_attribute;
    listxattr(SYS_listxattr): [path(0, Real)], MinusOne => queries::list_attributes;
    llistxattr(SYS_llistxattr): [path(0, Real).no_follow()], MinusOne => queries::list_attributes;
    flistxattr(SYS_flistxattr): [descriptor(0)], MinusOne => queries::list_attributes;

    mkdir(SYS_mkdir): [path(0, Always(MakeFolder)).no_follow()], MinusOne => changes::make_folder;
    mkdirat(SYS_mkdirat): [at(1, Always(MakeFolder)).no_follow()], MinusOne => changes::make_folder;
    mknod(SYS_mknod): [path(0, Real).no_follow()], MinusOne => changes::make_node;
    mknodat(SYS_mknodat): [at(1, Real).no_follow()], MinusOne => changes::make_node;
    __xmknod: [path(1, Real).no_follow()], MinusOne => changes::make_old_node;
    __xmknodat @ c"GLIBC_2.4": [at(2, Real).no_follow()], MinusOne => changes::make_old_node;
    mkfifo: [path(0, Real).no_follow()], MinusOne => changes::make_fifo;
    mkfifoat: [at(1, Real).no_follow()], MinusOne => changes::make_fifo;
    symlink(SYS_symlink): [path(1, Always(Replace)).no_follow()], MinusOne => changes::symlink;
    symlinkat(SYS_symlinkat): [at(2, Always(Replace)).no_follow()], MinusOne => changes::symlink;
    link(SYS_link): [path(0, Real).no_follow(), path(1, Real).no_follow()], MinusOne => changes::link;
    linkat(SYS_linkat): [at(1, Real).no_follow().flags(4), at(3, Real).no_follow()], MinusOne => changes::link;
    rename(SYS_rename): [path(0, Always(Remove)).no_follow(), path(1, Always(Replace)).no_follow()], MinusOne => changes::rename::<false>;
    renameat(SYS_renameat): [at(1, Always(Remove)).no_follow(), at(3, Always(Replace)).no_follow()], MinusOne => changes::rename::<false>;
    renameat2(SYS_renameat2): [at(1, Always(Remove)).no_follow(), at(3, Always(Replace)).no_follow()], MinusOne => changes::rename::<true>;
    unlink(SYS_unlink): [path(0, Always(Remove)).no_follow()], MinusOne => changes::unlink;
    rmdir(SYS_rmdir): [path(0, Always(Remove)).no_follow()], MinusOne => changes::remove_folder;
    remove: [path(0, Always(Remove)).no_follow()], MinusOne => changes::remove;
    unlinkat(SYS_unlinkat): [at(1, Always(Remove)).no_follow()], MinusOne => changes::unlink_at;
    truncate(SYS_truncate) | truncate64: [path(0, Always(Update))], MinusOne => changes::truncate;
    ftruncate(SYS_ftruncate) | ftruncate64: [descriptor(0)], MinusOne => changes::truncate_open;
    chmod(SYS_chmod): [path(0, Real)], MinusOne => changes::set_mode;
    lchmod: [path(0, Real).no_follow()], MinusOne => changes::set_mode;
    fchmod(SYS_fchmod): [descriptor(0)], MinusOne => changes::set_mode;
    fchmodat: [at(1, Real).flags(3)], MinusOne => changes::set_mode;
    chown(SYS_chown): [path(0, Real)], MinusOne => changes::set_owner;
    lchown(SYS_lchown): [path(0, Real).no_follow()], MinusOne => changes::set_owner;
    fchown(SYS_fchown): [descriptor(0)], MinusOne => changes::set_owner;
    fchownat(SYS_fchownat): [at(1, Real).flags(4)], MinusOne => changes::set_owner;
    utime(SYS_utime): [path(0, Real)], MinusOne => changes::set_seconds;
    utimes(SYS_utimes): [path(0, Real)], MinusOne => changes::set_times::<1000>;
    lutimes: [path(0, Real).no_follow()], MinusOne => changes::set_times::<1000>;
    futimes: [descriptor(0)], MinusOne => changes::set_times::<1000>;
    futimesat(SYS_futimesat): [at(1, Real)], MinusOne => changes::set_times::<1000>;
    futimens: [descriptor(0)], MinusOne => changes::set_times::<1>;
    utimensat(SYS_utimensat): [at(1, Real).flags(3)], MinusOne => changes::set_times::<1>;
    setxattr(SYS_setxattr): [path(0, Real)], MinusOne => changes::set_attribute;
    lsetxattr(SYS_lsetxattr): [path(0, Real).no_follow()], MinusOne => changes::set_attribute;
    fsetxattr(SYS_fsetxattr): [descriptor(0)], MinusOne => changes::set_attribute;
    removexattr(SYS_removexattr): [path(0, Real)], MinusOne => changes::remove_attribute;
    lremovexattr(SYS_lremovexattr): [path(0, Real).no_follow()], MinusOne => changes::remove_attribute;
    fremovexattr(SYS_fremovexattr): [descriptor(0)], MinusOne => changes::remove_attribute;
    fsync(SYS_fsync) | fdatasync(SYS_fdatasync): [descriptor(0)], MinusOne => changes::sync;
    msync(SYS_msync): [], MinusOne => changes::sync_mapping;
    sync(SYS_sync) | syncfs(SYS_syncfs): [], MinusOne => changes::sync_all;

    flock(SYS_flock): [descriptor(0)], MinusOne => locks::lock_file;
    lockf | lockf64: [descriptor(0)], MinusOne => locks::lock_section;
    fcntl(SYS_fcntl) | fcntl64: [], MinusOne => locks::control;

    getdents64(SYS_getdents64) | getdirentries | getdirentries64: [descriptor(0)], MinusOne => listing::read_records;
    scandir | scandir64: [path(0, Real)], MinusOne => listing::scan;
    scandirat | scandirat64: [at(1, Real)], MinusOne => listing::scan;
    ftw | ftw64: [path(0, Real)], MinusOne => walks::walk::<false>;
    nftw @ c"GLIBC_2.3.3" | nftw64 @ c"GLIBC_2.3.3": [path(0, Real)], MinusOne => walks::walk::<true>;

    execve(SYS_execve): [], MinusOne => programs::execute::<false, true>;
    execv: [], MinusOne => programs::execute::<false, false>;
    execvpe: [], MinusOne => programs::execute::<true, true>;
    execvp: [], MinusOne => programs::execute::<true, false>;
    execveat(SYS_execveat): [], MinusOne => programs::execute_at;
    system: [], MinusOne => programs::run_shell;
    popen: [], Null => programs::run_shell;
    posix_spawn_file_actions_addopen: [], Number => spawning::add_open;
    posix_spawn_file_actions_addchdir_np: [], Number => spawning::add_folder;
    posix_spawn_file_actions_destroy: [], Number => spawning::drop_actions;

    inotify_add_watch(SYS_inotify_add_watch): [path(1, Real)], MinusOne => unsupported::refuse;
    fanotify_mark(SYS_fanotify_mark): [at(4, Real)], MinusOne => unsupported::refuse;
    name_to_handle_at(SYS_name_to_handle_at): [at(1, Real).flags(4)], MinusOne => unsupported::refuse;
    chroot(SYS_chroot) | acct | swapon | swapoff | umount | umount2: [path(0, Real)], MinusOne => unsupported::refuse;
    mount: [path(1, Real)], MinusOne => unsupported::refuse;
    catopen | utmpname | utmpxname | updwtmp | updwtmpx: [path(0, Real)], MinusOne => unsupported::use_this_hosts;
    bindtextdomain: [path(1, Real)], Null => unsupported::use_this_hosts;
    fts_open | fts64_open: [], Null => unsupported::refuse;
    ftok | shm_open | shm_unlink | sem_unlink: [], MinusOne => unsupported::share_memory;
    sem_open: [], Null => unsupported::share_memory;
    wordexp: [], Number => unsupported::expand_words;
}

#[inline(never)]
unsafe fn enter(hook: &Hook, real: &Interposed, call: Option<i64>, frame: &Frame) -> Returned {
    // SAFETY: the frame holds a call of this function, which takes what its system call takes.
    unsafe {
        // An allocator that is starting up may be the caller, and the dynamic linker would call it.
        if call == Some(libc::SYS_readlink) && !start::has_begun() {
            return kernel::system_call(libc::SYS_readlink, frame);
        }
        match (real.find(), call) {
            (Some(function), _) => hook.enter(frame, |frame| frame.call(function)),
            // Before 2.33 the C library has no `stat`, and our own calls come here too.
            (None, Some(call)) => hook.enter(frame, |frame| kernel::system_call(call, frame)),
            // A program may only be trying whether this C library has the function.
            (None, None) => hook.fail(libc::ENOSYS),
        }
    }
}

entry_point! {
    fn system_call(frame) {
        let [number, a, b, c, d, e, f, _] = frame.words;
        let number = number as i64;
let mut frame = Frame::of([a, b, c, d, e, f]);
        // SAFETY: its caller passes what the system call takes, which its function takes too.
        unsafe {
            let real = |frame: &Frame| kernel::system_call(number, frame);
            if !start::has_begun() || mirror::settings().is_none() {
                return real(&frame);
            }
            let hook = match number {
                libc::SYS_faccessat | libc::SYS_fchmodat => {
                    frame.words[3] = 0;
                    if number == libc::SYS_faccessat { &faccessat::HOOK } else { &fchmodat::HOOK }
                }
                libc::SYS_openat2 | libc::SYS_getdents | libc::SYS_io_uring_setup => {
                    // Callers fall back on calls that have a hook.
                    return open::HOOK.fail(libc::ENOSYS);
                }
                _ => match by_number(number) {
                    Some(hook) => hook,
                    None => return real(&frame),
                },
            };
            hook.enter(&frame, real)
        }
    }
}

export!(syscall => system_call);
