// Copies standard input to a file, and is moved on the way. Its state takes a while to send.
// setup: seq 40000 > in
// wrap: CMD < in
int main() {
  memset(malloc(50 << 20), 1, 50 << 20);
  join();
  FILE* const copy = fopen("copy", "w");
  for (int letter, count = 0; (letter = getchar()) >= 0;) {
    putc(letter, copy);
    if (++count % 61440 == 0) moved();
  }
  leave();
}
