// The C library's own walks see the home's folders, in the home's order.
// setup: mkdir -p in/sub/deep; for i in 1 2 3; do echo $i > in/$i.dat; done; ln -s .. in/sub/up; ln -s no in/broken
// after: ls -R in
#include <ftw.h>
#include <glob.h>
FILE* notes;
void walk() {
  const auto note = [](const char* path, const struct stat*, int kind, FTW* at) {
    char here[4096];
    return fprintf(notes, "%s %d %d %d %s\n", path, kind, at->base, at->level, getcwd(here, sizeof here)), 0;
  };
  const int ways[] = {0, FTW_PHYS, FTW_DEPTH | FTW_PHYS, FTW_CHDIR | FTW_MOUNT, FTW_CHDIR | FTW_DEPTH};
  for (int flags : ways) fprintf(notes, "%d\n", nftw("in/", note, 8, flags));
  fprintf(notes, "%d\n", nftw("in/sub", note, 8, FTW_CHDIR | FTW_PHYS) + nftw("absent", note, 8, 0));
  const auto skip = [](const char* path, const struct stat*, int, FTW*) -> int {
    return fprintf(notes, "%s\n", path), strstr(path, "sub") ? FTW_SKIP_SUBTREE : FTW_CONTINUE;
  };
  nftw("in", skip, 8, FTW_ACTIONRETVAL);
  ftw("in", [](const char* path, const struct stat*, int kind) { return fprintf(notes, "%s %d\n", path, kind), 0; }, 8);
  glob_t found;
  fprintf(notes, "%d\n", glob("in/*", GLOB_MARK | GLOB_NOSORT, 0, &found));
  for (size_t i = 0; i < found.gl_pathc; i++) fprintf(notes, "%s\n", found.gl_pathv[i]);
  dirent** names;
  const int count = scandir("in", &names, [](const dirent* it) -> int { return *it->d_name != '.'; }, alphasort);
  for (int i = 0; i < count; i++) fprintf(notes, "%s %d\n", names[i]->d_name, names[i]->d_type);
  fclose(notes);
}
int main() {
  char *at_home, *away;
  size_t length;
  notes = open_memstream(&at_home, &length), walk();
  join(), moved();
  notes = open_memstream(&away, &length), walk();
  if (strcmp(at_home, away) != 0) printf("%s\nbut away\n%s", at_home, away);
  SHOW(length);
  leave();
}
