// Offsets that descriptors share or do not, many descriptors, and files without a name.

#include "program.hh"

int main() {
  const int first = open("a \xff file", O_RDWR | O_CREAT, 0600), copy = dup2(first, 700);
  give(first, "abcdef");
  const int second = open("a \xff file", O_RDONLY), log = open("log", O_WRONLY | O_CREAT | O_APPEND, 0600);
  lseek(first, 2, SEEK_SET);
  for (int count = 0; count < 300; ++count) CHECK(open("/dev/null", O_RDONLY) > 0);
  const int scratch = open("scratch", O_RDWR | O_CREAT, 0600), memory = memfd_create("memory", 0);
  unlink("scratch");
  for (int file : {scratch, memory}) CHECK(pwrite(file, "far", 3, 3 << 20) == 3 && lseek(file, 3 << 20, SEEK_SET) > 0);
  char* const view = static_cast<char*>(mmap(nullptr, 4096, PROT_WRITE, MAP_SHARED, scratch, 3 << 20));
  const int folder = open(".", O_RDONLY | O_DIRECTORY), next = dup(0);
  close(next);
  moved();

  CHECK(take(copy) == "cdef" && take(first).empty() && take(second) == "abcdef");
  CHECK(fcntl(log, F_GETFL) & O_APPEND && faccessat(folder, "log", F_OK, 0) == 0 && dup(0) == next);
  view[0] = 'c';
  CHECK(take(scratch) == "car" && take(memory) == "far" && access("scratch", F_OK) == -1);
}
