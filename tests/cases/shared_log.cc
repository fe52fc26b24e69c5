// Two federates take turns at appending to one log, and one reads it in the end.
// count: 2
int main() {
  join();
  const int log = open("log", O_WRONLY | O_CREAT | O_APPEND, 0644);
  for (int i = 0; i < 60; i++) {
    if (i % 2 == me()) dprintf(log, "%d\n", i);
    i == 9 ? moved() : step();
  }
  if (me() == 0) cat("log"), dprintf(log, "end\n"), cat("log");
  leave();
}
