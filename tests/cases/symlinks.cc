// Makes, reads, follows and renames links.
// setup: mkdir -p deep/er; echo x > deep/file; ln -s deep/er down; ln -s loop loop; ln -s /dev/null quiet
int main() {
  join(), moved();
  char text[4096] = {};
  struct stat found;
  SHOW(symlink("later", "early")), SHOW(readlink("early", text, 3)), puts(text);
  SHOW(lstat("early", &found)), SHOW(S_ISLNK(found.st_mode)), SHOW(stat("early", &found));
  SHOW(open("early", O_WRONLY | O_CREAT | O_EXCL, 0600)), SHOW(open("down", O_RDONLY | O_NOFOLLOW));
  put("early", "through the link"), put("quiet", "lost");
  cat("down/../file"), cat("loop");
  puts(realpath("down/..", text)), puts(canonicalize_file_name("early"));
  SHOW(rename("down", "moved")), SHOW(chdir("moved")), puts(getcwd(text, sizeof text));
  put("../beside", "y");
  leave();
}
