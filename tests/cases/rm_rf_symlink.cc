// `rm -rf` removes a link, and not what lies behind it.
// setup: mkdir dataset scratch; echo precious | tee dataset/a > dataset/b
// setup: ln -s ../dataset scratch/input; echo x > scratch/tmp
int main() {
  join(), moved();
  SHOW(system("rm -rf scratch"));
  leave();
}
