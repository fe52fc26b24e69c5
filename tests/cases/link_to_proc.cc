// Reads a file of the kernel's through a link, as programs do with /etc/mtab.
// setup: ln -s /proc/self/mounts mtab
int main() {
  join(), moved();
  char letter;
  SHOW(read(open("mtab", O_RDONLY), &letter, 1));
  leave();
}
