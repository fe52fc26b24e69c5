// Another program renames the guest's log and its working folder, and makes new ones.
// count: 2
// setup: mkdir run
int main() {
  if (me() == 0) SHOW(chdir("run"));
  join(), moved();
  const int log = me() ? -1 : open("log", O_WRONLY | O_CREAT, 0644);
  step();
  if (me() == 1) SHOW(system("mv run/log run/log.1; mv run old; mkdir run; echo precious | tee run/log > run/result"));
  step();
  if (me() == 0) SHOW(write(log, "1", 1)), put("result", "mine");
  moved();
  if (me() == 0) SHOW(write(log, "2", 1)), put("result", "too", "a");
  leave();
}
