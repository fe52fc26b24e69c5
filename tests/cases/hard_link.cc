// Keeps the last checkpoint as a hard link before it writes the next one.
// setup: mkdir ck; echo first > ck/state; echo 1 > one; ln one two
int main() {
  join(), moved();
  struct stat found;
  SHOW(stat("ck/state", &found)), SHOW(link("ck/state", "ck/prev")), SHOW(link("one", "two"));
  put("ck/new", "second\n");
  SHOW(rename("ck/new", "ck/state"));
  const int one = open("one", O_RDWR);
  SHOW(write(one, "2", 1)), cat("two");
  SHOW(unlink("one")), SHOW(write(one, "3", 1)), cat("two");
  leave();
}
