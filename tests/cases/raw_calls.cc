// Goes past the C library's functions for files.
// setup: echo hello > in
#include <sys/syscall.h>
int main() {
  join(), moved();
  char text[9] = {};
  SHOW(read(syscall(SYS_openat, AT_FDCWD, "in", O_RDONLY), text, 8)), puts(text);
  SHOW(syscall(SYS_mkdir, "made", 0700)), SHOW(syscall(SYS_rmdir, "in"));
  long file = SYS_creat;
  asm volatile("syscall" : "+a"(file) : "D"("out"), "S"(0640L) : "rcx", "r11", "memory");
  SHOW(write(file, "raw", 3));
  close(0);
  SHOW(open("in", O_RDONLY));
  leave();
}
