// A listing goes on across moves, with each name once.
// setup: mkdir many; cd many; seq 3000 | xargs touch
int main() {
  join();
  DIR* const folder = opendir("many");
  long count = 0, sum = 0;
  while (const dirent* entry = readdir(folder)) {
    sum += atoi(entry->d_name);
    if (++count == 100 || count == 2000) moved();
  }
  SHOW(count), SHOW(sum);
  put("many/new", "");
  for (rewinddir(folder), count = 0; readdir(folder);) count++;
  SHOW(count);
  leave();
}
