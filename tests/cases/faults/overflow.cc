// Writes so many MiB to a draft, heeds no error, and then tries to put it in place of a good file.
int main() {
  SHOW(chdir(getenv("FOLDER")));
  put("result", "good");
  join(), moved();
  FILE* const draft = fopen("draft", "w");
  for (long i = 0; i < atol(getenv("MIB")) << 16; i++) fputs("0123456789abcde\n", draft);
  fflush(draft);
  SHOW(fsync(fileno(draft)));
  fclose(draft);
  SHOW(rename("draft", "result"));
  SHOW(system("head -c 4 result; echo"));
  leave();
}
