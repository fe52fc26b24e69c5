// A library whose constructor opens a log, which it does before the shim's constructor has run.

#include <fstream>

std::ofstream stream("stream.log");
