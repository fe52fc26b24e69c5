// Each federate in turn writes a file, which the other reads one time step later.
// count: 2
int main() {
  join(), moved();
  int wrong = 0;
  for (int i = 0; i < 100; i++) {
    int value = -1;
    FILE* file;
    if (me() == i % 2) file = fopen("field", "w"), fprintf(file, "%02d\n", i), fclose(file);
    step();
    if (me() != i % 2) file = fopen("field", "r"), fscanf(file, "%d", &value), fclose(file), wrong += value != i;
    step();
  }
  SHOW(wrong);
  leave();
}
