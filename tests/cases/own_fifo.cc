// Talks to a child through a FIFO.
// says: its FIFO /
int main() {
  join(), moved();
  SHOW(mkfifo("pipe", 0600)), SHOW(system("echo through > pipe & cat pipe; wait")), SHOW(unlink("pipe"));
  leave();
}
