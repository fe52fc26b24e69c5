// Writes into a file just as a child opens it too.
// setup: for i in 0 1 2 3 4 5 6 7; do yes | head -c 4000000 > $i; done
int main() {
  join(), moved();
  for (char name[] = "0"; *name < '8'; ++*name) {
    const int file = open(name, O_WRONLY);
    if (fork() == 0) _exit(open(name, O_WRONLY) < 0);
    usleep(500 << (*name - '0'));
    SHOW(write(file, "x", 1));
    wait(nullptr), close(file);
  }
  leave();
}
