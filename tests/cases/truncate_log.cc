// Empties its append-mode journal after each checkpoint, and shortens other files.
// setup: seq 9 | tee by_path > by_descriptor
int main() {
  join();
  const int journal = open("journal", O_WRONLY | O_APPEND | O_CREAT, 0644);
  dprintf(journal, "old1\nold2\n");
  moved();
  SHOW(ftruncate(journal, 0));
  dprintf(journal, "new1\nnew2\nnew3\n");
  const int file = open("by_descriptor", O_RDWR);
  SHOW(ftruncate(file, 2)), SHOW(ftruncate(file, 6)), SHOW(pwrite(file, "3", 1, 4));
  SHOW(ftruncate(open("by_path", O_RDONLY), 0)), SHOW(truncate("by_path", 4));
  SHOW(posix_fallocate(open("reserved", O_WRONLY | O_CREAT, 0600), 0, 5000));
  leave();
}
