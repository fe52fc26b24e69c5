// Its output goes to a full disk.
// wrap: CMD > /dev/full; echo "failed $(($? != 0))"
// says: its output could not be written
int main() {
  join(), moved();
  puts("result");
  const bool failed = fflush(stdout) != 0;
  leave();
  return failed;
}
