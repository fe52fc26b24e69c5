// Protection, advice, the heap's end, a stack that grows, and a vast reservation.

#include "program.hh"

static int deep(int depth) {
  volatile char frame[4096];
  frame[0] = 1;
  return depth == 0 ? 0 : deep(depth - 1) + frame[0];
}

int main() {
  char *const hidden = pages(1), *const constant = pages(1), *const wiped = pages(1), *const locked = pages(1);
  char* const vast = static_cast<char*>(mmap(nullptr, 400ul << 30, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  CHECK(vast != MAP_FAILED && mprotect(vast + (200ul << 30), 4096, PROT_WRITE) == 0);
  const int file = open("table", O_RDWR | O_CREAT, 0600), other = open("removed", O_RDWR | O_CREAT, 0600);
  for (int it : {file, other}) give(it, std::string(8192, 't'));
  char* const table = static_cast<char*>(mmap(nullptr, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0));
  char* const removed = static_cast<char*>(mmap(nullptr, 3 * 4096, PROT_READ, MAP_PRIVATE, other, 0));
  close(other);
  unlink("removed");
  std::memset(table, 0, 4096);
  for (char* page : {hidden, constant, wiped, locked, vast + (200ul << 30)}) page[9] = 9;
  mprotect(hidden, 4096, PROT_NONE);
  mprotect(constant, 4096, PROT_READ);
  CHECK(madvise(wiped, 4096, MADV_WIPEONFORK) == 0 && mlock(locked, 4096) == 0);
  char* const heap = static_cast<char*>(sbrk(0));
  moved();

  CHECK(WIFSIGNALED(status_of([&] { return *static_cast<volatile char*>(hidden); })));
  CHECK(WIFSIGNALED(status_of([&] { return *static_cast<volatile char*>(constant) = 0; })));
  CHECK(status_of([&] { return wiped[9]; }) == 0 && madvise(locked, 4096, MADV_DONTNEED) == -1);
  mprotect(hidden, 4096, PROT_READ);
  for (char* page : {hidden, constant, wiped, locked, vast + (200ul << 30)}) CHECK(page[9] == 9);
  CHECK(table[0] == 0 && table[4096] == 't' && removed[8191] == 't');
  CHECK(sbrk(1 << 20) == heap && syscall(SYS_brk, 0) == reinterpret_cast<long>(heap + (1 << 20)));
  heap[1 << 19] = 1;
  CHECK(deep(1000) == 1000);
}
