// A change deep inside a large file that stays open goes home late, and the user is told.
// setup: head -c 1000000 /dev/zero > table
// says: table reach its home late
int main() {
  join(), moved();
  SHOW(pwrite(open("table", O_WRONLY), "x", 1, 900000));
  step();
  leave();
}
