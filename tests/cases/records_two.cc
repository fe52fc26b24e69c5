// Two federates write their own records of one results file. No byte is written by both.
// count: 2
int main() {
  join();
  const int results = open("results", O_WRONLY | O_CREAT, 0644);
  for (int i = 0; i < 200; i++) {
    pwrite(results, me() ? "B" : "A", 1, 2 * i + me());
    i == 49 ? moved() : step();
  }
  leave();
}
