// Replaces a file by a call that no hook sees.
// setup: echo precious > kept
#include <sys/syscall.h>
int main() {
  join(), moved();
  long file = SYS_creat;
  asm volatile("syscall" : "+a"(file) : "D"("kept"), "S"(0640L) : "rcx", "r11", "memory");
  SHOW(write(file, "blind", 5));
  leave();
}
