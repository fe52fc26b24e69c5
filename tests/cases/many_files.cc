// Writes more files than a process may have open.
// wrap: ulimit -n 200; CMD
int main() {
  join(), moved();
  char name[20];
  for (int i = 0; i < 1200; i++) sprintf(name, "%d", i), put(name, name);
  leave();
}
