// Fills a results file through a shared mapping, for longer than a file's time takes to settle.
int main() {
  join(), moved();
  const int file = open("results.bin", O_RDWR | O_CREAT, 0644);
  SHOW(ftruncate(file, 400));
  char* const out = static_cast<char*>(mmap(0, 400, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
  close(file);
  for (int i = 0; i < 399; i++) out[i] = 'x', usleep(10000), step();
  SHOW(msync(out, 400, MS_SYNC));
  leave();
  out[399] = 'y';
}
