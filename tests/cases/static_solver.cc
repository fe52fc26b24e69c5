// Writes an input for a static program, runs that, and reads its result, three times over.
// says: which is static
// after: rm solver
// setup: echo 100 > constant; cc -static -x c -o solver - <<END
// setup: #include <stdio.h>
// setup: int take(const char* path) { int number = -1; fscanf(fopen(path, "r"), "%d", &number); return number; }
// setup: int main() {
// setup:   fprintf(fopen("out/result", "w"), "%d", take("constant") / take("deck"));
// setup:   fputs("solved\n", fopen("solver.log", "a"));
// setup: }
// setup: END
#include <initializer_list>

int main() {
  join(), moved();
  mkdir("out", 0755);
  for (const char* deck : {"1", "50", "4"}) put("deck", deck), SHOW(system("./solver")), cat("out/result");
  leave();
}
