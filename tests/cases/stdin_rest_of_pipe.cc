// Takes a few bytes of a pipe between moves, and leaves the rest to the next program.
// wrap: seq 5000 | (CMD; cksum)
int main() {
  join();
  for (int i = 0; i < 2; i++) {
    char text[9] = {};
    moved();
    SHOW(read(0, text, 6)), puts(text);
  }
  leave();
}
