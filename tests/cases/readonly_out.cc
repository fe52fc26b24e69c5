// Goes on writing a file that it has made read-only.
int main() {
  join(), moved();
  const int out = open("out", O_WRONLY | O_CREAT | O_TRUNC, 0444);
  dprintf(out, "a\n");
  SHOW(access("out", W_OK)), SHOW(open("out", O_WRONLY));
  step();
  dprintf(out, "b\n");
  leave();
}
