// A seeded sequence of calls on a few names, with moves in between. Two members take turns.
// count: 2
// setup: mkdir d
#include <random>
#include <string>

static std::mt19937 rng;
static unsigned below(unsigned sides) { return rng() % sides; }

static const char* name() {
  static const char* const names[] = {"a", "b c", "x (deleted)", "d/a", "d/\xff\n", "e/a", "d/../a"};
  return names[below(7)];
}

static long sum(int file) {
  static char bytes[1 << 20];
  const long length = pread(file, bytes, sizeof bytes, 0);
  return length < 0 ? -1 : std::hash<std::string>()(std::string(bytes, length)) >> 1;
}

static void call(int (&files)[4]) {
  static const int ways[] = {O_RDONLY, O_RDWR, O_WRONLY, O_WRONLY | O_APPEND, O_RDWR | O_APPEND, O_RDWR | O_TRUNC, O_WRONLY | O_TRUNC};
  int& file = files[below(4)];
  const std::string text(below(8) ? below(40) : below(300000), static_cast<char>('a' + below(26)));
  const char* const one = name();
  const char* const other = name();
  const unsigned offset = below(4) ? below(60) : below(400000);
  struct stat found = {};
  switch (below(20)) {
    case 0 ... 4: return close(file), SHOW((file = open(one, ways[below(7)] | O_CREAT, 0644)) < 0 ? -1 : 0);
    case 5 ... 7: return SHOW(write(file, text.data(), text.size()));
    case 8 ... 9: return SHOW(pwrite(file, text.data(), text.size(), offset));
    case 10 ... 11: return SHOW(sum(file));
    case 12: return SHOW(ftruncate(file, offset));
    case 13: return SHOW(truncate(one, offset));
    case 14: return SHOW(rename(one, other));
    case 15: return SHOW(link(one, other));
    case 16: return SHOW(unlink(one));
    case 17: return SHOW(below(2) ? rename("d", "e") : rename("e", "d"));
    case 18: return SHOW(stat(one, &found) < 0 ? -1 : found.st_size);
    default: return SHOW(fstat(file, &found) < 0 ? -1 : found.st_size);
  }
}

int main() {
  join(), moved();
  for (int turn = 0; turn < 12; turn++) {
    int files[4] = {-1, -1, -1, -1};
    rng.seed(turn);
    for (int i = 0; i < 150 && turn % 2 == me(); i++) call(files);
    for (const int file : files) close(file);
    turn == 6 ? moved() : step();
  }
  leave();
}
