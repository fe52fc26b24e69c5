// Works in files that have no name.
int main() {
  join(), moved();
  char text[9] = {};
  struct stat found;
  const int removed = open("scratch", O_RDWR | O_CREAT, 0600);
  SHOW(write(removed, "one", 3)), SHOW(unlink("scratch")), put("scratch", "new"), SHOW(write(removed, "two", 3));
  step();
  SHOW(pread(removed, text, 8, 0)), puts(text), SHOW(fstat(removed, &found)), SHOW(found.st_size + found.st_nlink);
  SHOW(ftruncate(removed, 1)), SHOW(write(open(".", O_TMPFILE | O_RDWR, 0600), "x", 1));
  leave();
}
