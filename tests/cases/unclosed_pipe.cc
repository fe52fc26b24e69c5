// Leaves a pipe to a compressor open, which goes on after the federate's end.
// wrap: CMD && for i in $(seq 200); do test -e ended && break; sleep 0.1; done
int main() {
  join(), moved();
  fputs("results\n", popen("exec > /dev/null 2>&1; (cat; sleep 0.5; echo end) | gzip -n > out.gz; : > ended", "w"));
  leave();
}
