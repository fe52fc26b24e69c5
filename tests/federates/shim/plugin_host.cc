// Loads a federate that was built as a library, privately, and runs its `main`.

#include <cstdio>
#include <dlfcn.h>

int main(int argc, char** argv) {
  void* const plugin = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
  if (!plugin) return std::puts(dlerror()), 1;
  return reinterpret_cast<int (*)(int, char**)>(dlsym(plugin, "main"))(argc - 1, argv + 1);
}
