// The usual tools, run by a guest.
// setup: mkdir -p data/sub; seq 9 > data/a; ln -s a data/link; ln data/a data/sub/same; echo old > kept
int main() {
  join(), moved();
  SHOW(system("cp -a data copy && tar cf all.tar copy && mkdir out && tar xf all.tar -C out && rm all.tar"));
  SHOW(system("sed -i s/5/five/ copy/a && gzip -n copy/a && mv -n data/a kept; ln -sfn out latest"));
  SHOW(system("find . -type l | sort; diff -r data out/copy; find out -name same -delete; mkdir -p x/y/z"));
  SHOW(system("cd data && env -i /bin/cat a | head -2 && (echo one > /dev/stdout) > ../redirected"));
  SHOW(system("truncate -s 3 kept; install -m 700 kept x/y; mv x/y x/w; du -b x/w/kept; realpath latest"));
  leave();
}
