// Takes a log out of append mode, to fill in its header.
// setup: printf 'count ?\n' > log
int main() {
  join(), moved();
  const int log = open("log", O_WRONLY | O_APPEND);
  SHOW(write(log, "one\n", 4)), SHOW(fcntl(log, F_SETFL, 0)), SHOW(pwrite(log, "1", 1, 6));
  leave();
}
