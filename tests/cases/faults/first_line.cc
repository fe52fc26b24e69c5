// Reads the first line of its input at once after a move.
// setup: echo first > in
// wrap: exec CMD < in
int main() {
  char line[99];
  join(), moved();
  fputs(fgets(line, sizeof line, stdin), stdout);
  leave();
}
