// One run of a parameter sweep. It never reads standard input, which belongs to the loop.
// wrap: seq 3 | while read p; do CMD; echo ran $p; done
int main() {
  join(), moved();
  for (int i = 0; i < 20; i++) usleep(5000), step();
  leave();
}
