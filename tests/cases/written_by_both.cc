// Two federates write the same bytes, and the user is told.
// count: 2
// says: the same part of /
int main() {
  join(), moved();
  const int file = open("latest", O_WRONLY | O_CREAT, 0644);
  step();
  if (me() == 1) SHOW(write(file, "B", 1));
  step();
  if (me() == 0) SHOW(write(file, "A", 1));
  leave();
}
