// What a static program writes in the working folder goes home, and the user is told of it.
// setup: echo 'int creat(); int main() { return creat("made", 0444) < 0; }' | cc -static -xc - -o tool
// says: ./tool, which is static
int main() {
  join(), moved();
  SHOW(system("./tool; ls"));
  leave();
}
