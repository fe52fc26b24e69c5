// says: has locked /
int main() {
  join(), moved();
  struct flock all = {F_WRLCK, SEEK_SET, 0, 0, 0};
  SHOW(fcntl(open("table", O_RDWR | O_CREAT, 0644), F_SETLK, &all));
  leave();
}
