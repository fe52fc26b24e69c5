// Reads, writes, lists, renames and removes files, in the usual ways.

#include <fcntl.h>
#include <fstream>
#include <sys/stat.h>

#include "hazard.hh"

int main() {
  std::ifstream input("data/input");
  long number, sum = 0;
  for (int i = 0; i < 1000 && input >> number; ++i) sum += number;
  std::fstream table("data/table", std::ios::in | std::ios::out | std::ios::trunc);
  table << "0123456789" << std::flush;

  Joined<> it;
  while (input >> number) sum += number;
  table.seekp(3) << "abc" << std::flush;
  mkdir("data/results", 0755);
  std::ofstream("data/results/draft") << sum;
  std::rename("data/results/draft", "data/results/final");
  if (renameat2(AT_FDCWD, "data/table", AT_FDCWD, "data/results/final", RENAME_NOREPLACE) == 0) return 1;
  std::string word;
  std::ifstream("data/stale") >> word;
  unlink("data/stale");
  struct stat found;
  say(word + " " + std::to_string(stat("data/input", &found) == 0 ? found.st_size : -1));
  say(access("data/absent", F_OK) == 0 ? "present" : "absent");
  if (chdir("data") != 0 || std::system("wc -c < results/final > counted; ls") != 0) return 1;
  std::FILE* const log = std::fopen("log", "a");
  std::fputs("never closed\n", log);
}
