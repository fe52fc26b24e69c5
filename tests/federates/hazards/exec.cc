// Resigns, and becomes another program.

#include "hazard.hh"

int main() {
  {
    Joined<> it;
    it.step(it.rti, 1);
  }
  execlp("sh", "sh", "-c", "echo another program; exit 5", nullptr);
}
