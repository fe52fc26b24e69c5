// Each way to remove a name refuses what it is not for.
// setup: mkdir -p empty full/a other; touch file second; ln -s full link; ln -s nowhere dangling
int main() {
  join(), moved();
  SHOW(unlink("empty")), SHOW(rmdir("file")), SHOW(rmdir("full")), SHOW(rmdir("link"));
  SHOW(rmdir("link/")), SHOW(unlink("link/")), SHOW(unlink("file/")), SHOW(rmdir("empty/."));
  SHOW(unlinkat(AT_FDCWD, "file", AT_REMOVEDIR)), SHOW(unlinkat(AT_FDCWD, "empty", 0));
  SHOW(unlink("absent")), SHOW(unlink("")), SHOW(remove("full"));
  SHOW(remove("other")), SHOW(remove("second")), SHOW(remove("link")), SHOW(unlink("dangling"));
  leave();
}
