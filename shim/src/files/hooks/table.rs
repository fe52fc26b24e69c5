//! The C library's functions that take a path, or that query or change a file by its descriptor.
//!
//! A row has four parts:
//!
//! 1. The names of functions that take the same arguments. Each has its system call in parentheses
//!    if it is no more than that, or after `@` the version of its symbol if it has several.
//! 2. Which of the arguments are files, and what is done to them.
//! 3. How it says that it has failed.
//! 4. The handler that does its work in a guest with a mirror. Each name in the parentheses stands
//!    for the next argument that is not a file, with the type that the handler gives it.

use std::ffi::c_long;

use super::dispatch::Failing::{MinusOne, Null, Number};
use super::dispatch::Hook;
use crate::files::guards::Access::{MakeFolder, Query, Read, Remove, Replace, Update};
use crate::files::handlers::{
    changes, exec, listing, locks, opening, queries, spawning, temporary, unsupported, walks,
};
use crate::files::signature::Use::{Always, Flags, Mode, Unguarded};
use crate::files::signature::{at, descriptor, path, template};
use crate::interpose::export::export;
use crate::interpose::next::Interposed;
use crate::interpose::registers::{Arguments, Register};

/// Makes the last part of a row a [`Handler`](super::dispatch::Handler).
macro_rules! handler {
    (@argument $reader:ident $constant:literal) => { $constant };
    (@argument $reader:ident $name:ident) => { $reader.take() };
    ($module:ident $function:ident ($($argument:tt),*)) => {
        |call| {
            let others: Arguments = call.other_arguments();
            let _reader = &mut others.reader();
            // SAFETY: the row pairs the handler with functions that have these arguments.
            unsafe { $module::$function(call, $(handler!(@argument _reader $argument)),*) }
        }
    };
}

macro_rules! hooks {
    ($(
        $($name:ident $(($call:ident))? $(@ $version:literal)?)|+:
        $files:expr, $failing:ident => $module:ident::$function:ident $arguments:tt;
    )*) => {
        $($(pub mod $name {
            use super::*;

            #[allow(unused_unsafe, reason = "some handlers take no arguments")]
            pub static HOOK: Hook = Hook {
                name: stringify!($name),
                files: &$files,
                failing: $failing,
                handler: handler!($module $function $arguments),
                system_call: [$(Some(libc::$call),)? None][0],
            };
            static REAL: Interposed =
                Interposed::named(concat!(stringify!($name), "\0"))$(.version($version))?;

            unsafe extern "C-unwind" fn hook(
                a: Register, b: Register, c: Register, d: Register, e: Register, f: Register,
            ) -> Register {
                // SAFETY: the function's name fixes what its caller passes.
                unsafe { HOOK.enter(&REAL, &Arguments([a, b, c, d, e, f])) }
            }

            export!($name => hook);
        })+)*

        /// The hook of a system call's own function.
        #[allow(unreachable_patterns, reason = "two names of one function share its call")]
        pub fn by_number(number: c_long) -> Option<&'static Hook> {
            match number {
                $($($(libc::$call => Some(&$name::HOOK),)?)+)*
                _ => None,
            }
        }
    };
}

hooks! {
    open(SYS_open) | open64 | __open | __open64 | __open_2 | __open64_2: [path(0, Flags)], MinusOne => opening::open(flags, mode);
    openat(SYS_openat) | openat64 | __openat_2 | __openat64_2: [at(1, Flags)], MinusOne => opening::open(flags, mode);
    creat(SYS_creat) | creat64: [path(0, Always(Replace))], MinusOne => opening::create(mode);
    fopen | fopen64 | setmntent: [path(0, Mode)], Null => opening::open_stream(mode);
    freopen | freopen64: [path(0, Mode)], Null => opening::open_stream(mode);
    fdopen: [], Null => opening::adopt_stream(descriptor, mode);
    opendir: [path(0, Always(Read))], Null => opening::open_folder();
    chdir(SYS_chdir): [path(0, Unguarded)], MinusOne => opening::enter_folder();
    mkstemp | mkstemp64: [template(0)], MinusOne => temporary::file(template, 0, 0);
    mkostemp | mkostemp64: [template(0)], MinusOne => temporary::file(template, 0, flags);
    mkstemps | mkstemps64: [template(0)], MinusOne => temporary::file(template, suffix, 0);
    mkostemps | mkostemps64: [template(0)], MinusOne => temporary::file(template, suffix, flags);
    mktemp: [template(0)], Null => temporary::name(template);
    tempnam: [], Null => temporary::path(folder, prefix);
    mkdtemp: [template(0)], Null => temporary::folder(template);

    stat(SYS_stat) | stat64(SYS_stat): [path(0, Always(Query))], MinusOne => queries::stat(out);
    lstat(SYS_lstat) | lstat64(SYS_lstat): [path(0, Always(Query)).no_follow()], MinusOne => queries::stat(out);
    fstat(SYS_fstat) | fstat64(SYS_fstat): [descriptor(0)], MinusOne => queries::stat(out);
    fstatat(SYS_newfstatat) | fstatat64(SYS_newfstatat): [at(1, Always(Query)).flags(3)], MinusOne => queries::stat(out);
    __xstat | __xstat64: [path(1, Always(Query))], MinusOne => queries::stat_versioned(version, out);
    __lxstat | __lxstat64: [path(1, Always(Query)).no_follow()], MinusOne => queries::stat_versioned(version, out);
    __fxstat | __fxstat64: [descriptor(1)], MinusOne => queries::stat_versioned(version, out);
    __fxstatat @ c"GLIBC_2.4" | __fxstatat64 @ c"GLIBC_2.4": [at(2, Always(Query)).flags(4)], MinusOne => queries::stat_versioned(version, out);
    statx(SYS_statx): [at(1, Always(Query)).flags(2)], MinusOne => queries::statx(flags, mask, out);
    access(SYS_access): [path(0, Always(Query))], MinusOne => queries::access(mode, 0);
    eaccess | euidaccess: [path(0, Always(Query))], MinusOne => queries::effective_access(mode);
    faccessat(SYS_faccessat2): [at(1, Always(Query)).flags(3)], MinusOne => queries::access(mode, flags);
    readlink(SYS_readlink) | __readlink_chk: [], MinusOne => queries::read_link(path, buffer);
    readlinkat(SYS_readlinkat) | __readlinkat_chk: [], MinusOne => queries::read_link_at(folder, path, buffer);
    realpath @ c"GLIBC_2.3" | __realpath_chk: [path(0, Unguarded)], Null => queries::real_path(buffer);
    canonicalize_file_name: [path(0, Unguarded)], Null => queries::real_path_allocated();
    getcwd | __getcwd_chk: [], Null => queries::working_folder(buffer);
    getwd | __getwd_chk: [], Null => queries::working_folder_unchecked(buffer);
    get_current_dir_name: [], Null => queries::working_folder_allocated();
    statfs(SYS_statfs) | statfs64: [path(0, Unguarded)], MinusOne => queries::stat_fs(out);
    fstatfs(SYS_fstatfs) | fstatfs64: [descriptor(0)], MinusOne => queries::stat_fs(out);
    statvfs | statvfs64: [path(0, Unguarded)], MinusOne => queries::stat_vfs(out);
    fstatvfs | fstatvfs64: [descriptor(0)], MinusOne => queries::stat_vfs(out);
    pathconf: [path(0, Unguarded)], MinusOne => queries::path_conf(name);
    fpathconf: [descriptor(0)], MinusOne => queries::path_conf(name);
    getxattr(SYS_getxattr): [path(0, Unguarded)], MinusOne => queries::get_attribute(name, buffer);
    lgetxattr(SYS_lgetxattr): [path(0, Unguarded).no_follow()], MinusOne => queries::get_attribute(name, buffer);
    fgetxattr(SYS_fgetxattr): [descriptor(0)], MinusOne => queries::get_attribute(name, buffer);
    listxattr(SYS_listxattr): [path(0, Unguarded)], MinusOne => queries::list_attributes(buffer);
    llistxattr(SYS_llistxattr): [path(0, Unguarded).no_follow()], MinusOne => queries::list_attributes(buffer);
    flistxattr(SYS_flistxattr): [descriptor(0)], MinusOne => queries::list_attributes(buffer);

    mkdir(SYS_mkdir): [path(0, Always(MakeFolder)).no_follow()], MinusOne => changes::make_folder(mode);
    mkdirat(SYS_mkdirat): [at(1, Always(MakeFolder)).no_follow()], MinusOne => changes::make_folder(mode);
    mknod(SYS_mknod): [path(0, Unguarded).no_follow()], MinusOne => changes::make_node(mode, device);
    mknodat(SYS_mknodat): [at(1, Unguarded).no_follow()], MinusOne => changes::make_node(mode, device);
    __xmknod: [path(1, Unguarded).no_follow()], MinusOne => changes::make_node_versioned(version, mode, device);
    __xmknodat @ c"GLIBC_2.4": [at(2, Unguarded).no_follow()], MinusOne => changes::make_node_versioned(version, mode, device);
    mkfifo: [path(0, Unguarded).no_follow()], MinusOne => changes::make_fifo(mode);
    mkfifoat: [at(1, Unguarded).no_follow()], MinusOne => changes::make_fifo(mode);
    symlink(SYS_symlink): [path(1, Always(Replace)).no_follow()], MinusOne => changes::symlink(target);
    symlinkat(SYS_symlinkat): [at(2, Always(Replace)).no_follow()], MinusOne => changes::symlink(target);
    link(SYS_link): [path(0, Unguarded).no_follow(), path(1, Unguarded).no_follow()], MinusOne => changes::link();
    linkat(SYS_linkat): [at(1, Unguarded).no_follow().flags(4), at(3, Unguarded).no_follow()], MinusOne => changes::link();
    rename(SYS_rename): [path(0, Always(Remove)).no_follow(), path(1, Always(Replace)).no_follow()], MinusOne => changes::rename(0);
    renameat(SYS_renameat): [at(1, Always(Remove)).no_follow(), at(3, Always(Replace)).no_follow()], MinusOne => changes::rename(0);
    renameat2(SYS_renameat2): [at(1, Always(Remove)).no_follow(), at(3, Always(Replace)).no_follow()], MinusOne => changes::rename(flags);
    unlink(SYS_unlink): [path(0, Always(Remove)).no_follow()], MinusOne => changes::unlink();
    rmdir(SYS_rmdir): [path(0, Always(Remove)).no_follow()], MinusOne => changes::remove_folder();
    remove: [path(0, Always(Remove)).no_follow()], MinusOne => changes::remove();
    unlinkat(SYS_unlinkat): [at(1, Always(Remove)).no_follow()], MinusOne => changes::unlink_at(flags);
    truncate(SYS_truncate) | truncate64: [path(0, Always(Update))], MinusOne => changes::truncate(length);
    ftruncate(SYS_ftruncate) | ftruncate64: [descriptor(0)], MinusOne => changes::truncate_open(length);
    chmod(SYS_chmod): [path(0, Unguarded)], MinusOne => changes::set_mode(mode);
    lchmod: [path(0, Unguarded).no_follow()], MinusOne => changes::set_mode(mode);
    fchmod(SYS_fchmod): [descriptor(0)], MinusOne => changes::set_mode(mode);
    fchmodat: [at(1, Unguarded).flags(3)], MinusOne => changes::set_mode(mode);
    chown(SYS_chown): [path(0, Unguarded)], MinusOne => changes::set_owner(user, group);
    lchown(SYS_lchown): [path(0, Unguarded).no_follow()], MinusOne => changes::set_owner(user, group);
    fchown(SYS_fchown): [descriptor(0)], MinusOne => changes::set_owner(user, group);
    fchownat(SYS_fchownat): [at(1, Unguarded).flags(4)], MinusOne => changes::set_owner(user, group);
    utime(SYS_utime): [path(0, Unguarded)], MinusOne => changes::set_seconds(times);
    utimes(SYS_utimes): [path(0, Unguarded)], MinusOne => changes::set_micros(times);
    lutimes: [path(0, Unguarded).no_follow()], MinusOne => changes::set_micros(times);
    futimes: [descriptor(0)], MinusOne => changes::set_micros(times);
    futimesat(SYS_futimesat): [at(1, Unguarded)], MinusOne => changes::set_micros(times);
    futimens: [descriptor(0)], MinusOne => changes::set_nanos(times);
    utimensat(SYS_utimensat): [at(1, Unguarded).flags(3)], MinusOne => changes::set_nanos(times);
    setxattr(SYS_setxattr): [path(0, Unguarded)], MinusOne => changes::set_attribute(name, value, flags);
    lsetxattr(SYS_lsetxattr): [path(0, Unguarded).no_follow()], MinusOne => changes::set_attribute(name, value, flags);
    fsetxattr(SYS_fsetxattr): [descriptor(0)], MinusOne => changes::set_attribute(name, value, flags);
    removexattr(SYS_removexattr): [path(0, Unguarded)], MinusOne => changes::remove_attribute(name);
    lremovexattr(SYS_lremovexattr): [path(0, Unguarded).no_follow()], MinusOne => changes::remove_attribute(name);
    fremovexattr(SYS_fremovexattr): [descriptor(0)], MinusOne => changes::remove_attribute(name);
    fsync(SYS_fsync) | fdatasync(SYS_fdatasync): [descriptor(0)], MinusOne => changes::sync();
    msync(SYS_msync): [], MinusOne => changes::sync_mapping(start, length);
    sync(SYS_sync) | syncfs(SYS_syncfs): [], MinusOne => changes::sync_all();

    flock(SYS_flock): [descriptor(0)], MinusOne => locks::lock_file(operation);
    lockf | lockf64: [descriptor(0)], MinusOne => locks::lock_section(operation);
    fcntl(SYS_fcntl) | fcntl64: [], MinusOne => locks::control(descriptor, command, argument);

    getdents64(SYS_getdents64): [descriptor(0)], MinusOne => listing::read_records(buffer);
    getdirentries | getdirentries64: [descriptor(0)], MinusOne => listing::read_records_and_offset(buffer, offset);
    scandir | scandir64: [path(0, Unguarded)], MinusOne => listing::scan(list, filter, compare);
    scandirat | scandirat64: [at(1, Unguarded)], MinusOne => listing::scan(list, filter, compare);
    ftw | ftw64: [path(0, Unguarded)], MinusOne => walks::ftw(visitor);
    nftw @ c"GLIBC_2.3.3" | nftw64 @ c"GLIBC_2.3.3": [path(0, Unguarded)], MinusOne => walks::nftw(visitor, most_descriptors, flags);

    execve(SYS_execve): [], MinusOne => exec::execve(path, arguments, environment);
    execv: [], MinusOne => exec::execv(path, arguments);
    execvpe: [], MinusOne => exec::execvpe(name, arguments, environment);
    execvp: [], MinusOne => exec::execvp(name, arguments);
    execveat(SYS_execveat): [], MinusOne => exec::execveat(folder, path, arguments, environment);
    system: [], MinusOne => exec::run_shell();
    popen: [], Null => exec::run_shell();
    posix_spawn_file_actions_addopen: [], Number => spawning::add_open(actions, number, path, flags, mode);
    posix_spawn_file_actions_addchdir_np: [], Number => spawning::add_folder(actions, path);
    posix_spawn_file_actions_destroy: [], Number => spawning::drop_actions(actions);

    inotify_add_watch(SYS_inotify_add_watch): [path(1, Unguarded)], MinusOne => unsupported::refuse();
    fanotify_mark(SYS_fanotify_mark): [at(4, Unguarded)], MinusOne => unsupported::refuse();
    name_to_handle_at(SYS_name_to_handle_at): [at(1, Unguarded).flags(4)], MinusOne => unsupported::refuse();
    chroot(SYS_chroot) | acct | swapon | swapoff | umount | umount2: [path(0, Unguarded)], MinusOne => unsupported::refuse();
    mount: [path(1, Unguarded)], MinusOne => unsupported::refuse();
    catopen | utmpname | utmpxname | updwtmp | updwtmpx: [path(0, Unguarded)], MinusOne => unsupported::use_local_file();
    bindtextdomain: [path(1, Unguarded)], Null => unsupported::use_local_file();
    fts_open | fts64_open: [], Null => unsupported::refuse();
    ftok | shm_open | shm_unlink | sem_unlink: [], MinusOne => unsupported::share_memory();
    sem_open: [], Null => unsupported::share_memory();
    wordexp: [], Number => unsupported::expand_words(words);
}
