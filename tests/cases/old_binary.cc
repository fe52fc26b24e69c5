// Calls the versions of functions that a program built long ago has.
// setup: echo 'echo no first line' > script; chmod +x script; ln -s nowhere broken
#include <glob.h>
#include <spawn.h>
extern "C" int __xstat(int, const char*, struct stat*);
extern "C" int __fxstatat(int, int, const char*, struct stat*, int);
asm(".symver posix_spawn, posix_spawn@GLIBC_2.2.5");
asm(".symver glob, glob@GLIBC_2.2.5");
asm(".symver __xstat, __xstat@GLIBC_2.2.5");
asm(".symver __fxstatat, __fxstatat@GLIBC_2.4");
void act() {
  struct stat found;
  SHOW(__xstat(1, "script", &found)), SHOW(found.st_size);
  SHOW(__fxstatat(1, AT_FDCWD, "broken", &found, AT_SYMLINK_NOFOLLOW)), SHOW(found.st_size);
  glob_t matches;
  SHOW(glob("broken", 0, nullptr, &matches));
  pid_t child;
  char name[] = "./script", *words[] = {name, nullptr};
  SHOW(posix_spawn(&child, name, nullptr, nullptr, words, environ) || wait(nullptr) < 0);
}
int main() {
  act();
  join(), moved();
  act();
  leave();
}
