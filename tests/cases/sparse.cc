// Makes and changes files that are nearly all holes, and larger than the guest's disk.
// setup: printf head > old; truncate -s 1100M old
// after: du -k old new | while read size name; do test $size -lt 2000 || echo $name is not sparse; done
// after: for name in old new; do head -c 4 $name; tail -c 4 $name; stat -c %s $name; rm $name; done
int main() {
  join(), moved();
  const int file = open("new", O_WRONLY | O_CREAT, 0644);
  SHOW(write(file, "head", 4)), SHOW(pwrite(file, "tail", 4, 1100 << 20));
  const int old = open("old", O_WRONLY);
  SHOW(pwrite(old, "tail", 4, (1100 << 20) - 4)), close(old);
  leave();
}
