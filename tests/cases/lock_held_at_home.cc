// A guest is not given a lock that another federate holds.
// count: 2
// says: which another program is using
// gives: flock(file, LOCK_EX | LOCK_NB): -1 No locks available
int main() {
  join(), moved();
  const int file = open("turn", O_RDWR | O_CREAT, 0644);
  if (me() == 1) flock(file, LOCK_EX);
  step();
  if (me() == 0) SHOW(flock(file, LOCK_EX | LOCK_NB));
  step();
  leave();
}
