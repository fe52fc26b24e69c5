// setup: seq 5 > in
int main() {
  join(), moved();
  SHOW(system("sort -rn in > sorted"));
  leave();
}
