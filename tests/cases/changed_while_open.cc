// Another federate changes a file that the guest has open for reading, and the user is told.
// count: 2
// setup: echo old > control
// says: control while the federate's guest had it open
int main() {
  join(), moved();
  FILE* const control = fopen("control", "r");
  step();
  if (me() == 1) put("control", "newer\n");
  step();
  fclose(control), cat("control");
  leave();
}
