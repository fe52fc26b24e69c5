// Modes, times, owners and the mask for new files are those at home.
// setup: echo x | tee a b > c; chmod 0 c; touch -d @1000000 b
// after: stat -c '%n %Y' a b late
#include <sys/statvfs.h>
#include <sys/time.h>
#include <sys/xattr.h>
#include <utime.h>
int main() {
  struct stat before, found;
  struct statvfs disk_before, disk;
  stat("a", &before), statvfs(".", &disk_before);
  join(), moved();
  SHOW(fstat(open("a", O_RDONLY), &found)), SHOW(found.st_ino == before.st_ino && found.st_dev == before.st_dev);
  SHOW(statvfs(".", &disk)), SHOW(disk.f_blocks == disk_before.f_blocks), SHOW(pathconf(".", _PC_NAME_MAX));
  SHOW(stat("b", &found)), SHOW(found.st_mtime), SHOW(open("c", O_RDONLY)), SHOW(euidaccess("c", R_OK));
  const utimbuf times = {5, 7};
  SHOW(chmod("a", 0751)), SHOW(utime("a", &times)), SHOW(chown("a", 0, 0)), SHOW(lchown("a", -1, -1));
  char value[9] = {};
  SHOW(setxattr("b", "user.run", "17", 2, 0)), SHOW(getxattr("b", "user.run", value, 8)), puts(value);
  SHOW(getxattr("b", "user.run", value, 1)), SHOW(removexattr("b", "user.run"));
  umask(0);
  const int late = open("late", O_WRONLY | O_CREAT, 0666);
  const timeval when[2] = {{1, 0}, {2, 0}};
  SHOW(write(late, "z", 1)), SHOW(futimes(late, when)), SHOW(mkdir("open", 0777));
  SHOW(fchmod(open("b", O_RDONLY), 0604)), SHOW(mkfifo("pipe", 0666));
  leave();
}
