// setup: echo 'int f() { return 7; }' | cc -shared -fPIC -xc - -o plugin.so
// libs: -ldl
#include <dlfcn.h>
int main() {
  join(), moved();
  void* const plugin = dlopen("./plugin.so", RTLD_NOW);
  if (!plugin) return puts(dlerror()), 1;
  SHOW(reinterpret_cast<int (*)()>(dlsym(plugin, "f"))());
  SHOW(dlopen("./plugin.so", RTLD_NOW) == plugin), SHOW(!dlopen("./absent.so", RTLD_NOW) && dlerror());
  SHOW(dlmopen(LM_ID_BASE, "./plugin.so", RTLD_NOW) == plugin);
  leave();
}
