// The C library gives back what it has read ahead of a file, for the next program.
// setup: seq 5000 > in
// wrap: (CMD; cksum) < in
int main() {
  char line[99];
  join(), moved();
  puts(fgets(line, sizeof line, stdin));
  leave();
}
