// Writes many blocks with zeros in them, and then changes some bytes in place.
int main() {
  join(), moved();
  FILE* const out = fopen("out", "w");
  for (long i = 0; i < 300000; i++) {
    fwrite(&i, sizeof i, 1, out);
    if (i % 50000 == 0) step();
  }
  rewind(out), fputs("header", out), fclose(out);
  step();
  const int again = open("out", O_RDWR);
  SHOW(pwrite(again, "\0\0\0x", 4, 2000000)), SHOW(fsync(again)), close(again);
  SHOW(system("cksum out"));
  leave();
}
