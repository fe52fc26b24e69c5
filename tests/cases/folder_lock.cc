// A folder that another federate has locked cannot be locked.
// count: 2
// says: cannot lock /
// gives: flock(folder, LOCK_EX | LOCK_NB): -1 No locks available
int main() {
  join(), moved();
  const int folder = open(".", O_RDONLY);
  if (me() == 1) flock(folder, LOCK_EX);
  step();
  if (me() == 0) SHOW(flock(folder, LOCK_EX | LOCK_NB));
  step();
  leave();
}
