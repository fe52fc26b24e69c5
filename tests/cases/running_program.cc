// A program that is running cannot be overwritten, and stays whole.
// setup: cp /bin/cat tool
int main() {
  join(), moved();
  FILE* const input = popen("exec ./tool > copy", "w");
  struct stat found;
  fputs("started\n", input), fflush(input);
  while (stat("copy", &found) != 0 || found.st_size == 0) usleep(1000);
  SHOW(open("tool", O_WRONLY | O_TRUNC));
  SHOW(pclose(input));
  leave();
}
