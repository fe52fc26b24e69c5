// Prunes empty folders in the usual way, which leaves files alone.
// setup: mkdir -p out/empty; echo 1 > out/a.csv; echo 2 > out/b.csv
int main() {
  join(), moved();
  SHOW(system("rmdir out/*"));
  leave();
}
