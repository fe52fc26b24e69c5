// A lock holds only on the guest's host, and the user is told.
// says: has locked /
int main() {
  join(), moved();
  const int file = open("counter", O_RDWR | O_CREAT, 0644);
  SHOW(flock(file, LOCK_EX)), SHOW(flock(open("counter", O_RDONLY), LOCK_EX | LOCK_NB));
  SHOW(lockf(file, F_LOCK, 0));
  leave();
}
