// Renames files that are open, and the folder that it works in.
// setup: mkdir run; echo a > a; echo b > b
int main() {
  join(), moved();
  SHOW(renameat2(AT_FDCWD, "a", AT_FDCWD, "b", RENAME_NOREPLACE));
  const int a = open("a", O_WRONLY | O_APPEND);
  SHOW(renameat2(AT_FDCWD, "a", AT_FDCWD, "b", RENAME_EXCHANGE)), SHOW(write(a, "more", 4));
  SHOW(chdir("run"));
  const int log = open("log", O_WRONLY | O_CREAT, 0644);
  SHOW(write(log, "1", 1)), SHOW(rename("log", "log.1")), SHOW(rename("../run", "../done"));
  put("log", "new");
  moved();
  SHOW(write(log, "2", 1)), SHOW(write(a, "!", 1)), put("last", "x");
  leave();
}
