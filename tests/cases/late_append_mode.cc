// Appends to a shared log through a descriptor that was opened for something else.
// count: 2
int main() {
  join(), moved();
  FILE* const log = fdopen(open("log", O_WRONLY | O_CREAT, 0644), "a");
  for (int i = 0; i < 20; i++, step()) {
    if (i % 2 == me()) fprintf(log, "%d\n", i), fflush(log);
  }
  leave();
}
