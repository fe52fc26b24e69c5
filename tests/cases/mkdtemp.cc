// Works in a temporary folder, and writes a result by way of a temporary file.
int main() {
  join(), moved();
  char folder[] = "tmpXXXXXX", path[99], draft[] = "draftXXXXXX.csv", name[] = "nXXXXXX", wrong[] = "short";
  sprintf(path, "%s/part", mkdtemp(folder));
  put(path, "x");
  SHOW(strncmp(tempnam(folder, "prefix"), folder, 9)), SHOW(strlen(mktemp(name)));
  SHOW(remove(path)), SHOW(remove(folder)), SHOW(mkstemp(wrong));
  SHOW(write(mkstemps(draft, 4), "1,2\n", 4)), SHOW(rename(draft, "result.csv"));
  leave();
}
