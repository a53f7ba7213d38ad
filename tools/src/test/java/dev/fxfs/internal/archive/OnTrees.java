package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.Streams;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A sandbox with an image, a tree with one of everything, and a way to compare trees. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class OnTrees {
  private static final String SAMPLE =
      """
      mkdir -p src/dir/empty src/locked; cd src
      long=$(printf 'n%.0s' {1..200})
      mkdir -p "$long/$long"; echo long >"$long/$long/$long"$'\\xfe'
      echo text >dir/small; : >nothing; head -c 2500000 /dev/urandom >big
      echo bytes >$'caf\\xe9'; echo utf8 >$'caf\\xc3\\xa9'; echo control >$'a\\nb\\e[31m'
      ln dir/small hard; ln "$long/$long/$long"$'\\xfe' far; ln -s dir/small soft; ln -P soft soft2
      ln -s "/$long/"$'\\xff' dangling; mkfifo pipe; echo kept >locked/file
      truncate -s 9M sparse; truncate -s 1M hole
      for block in 1 20 40 60 80 100 999; do
        echo $block | dd of=sparse bs=4096 seek=$block conv=notrunc status=none
      done
      setfattr -n user.binary -v 0x00ff0a80 big; setfattr -n user.a=b%c -v x dir
      setfattr -n user.empty nothing; setfacl -m u:4242:r,g:0:rw big; setfacl -dm u:4242:rx dir
      if ((EUID == 0)); then
        mknod null c 1 3; mknod disk b 259 70000
        chown 3000000:4000000000 big; chown -h 7:8 soft; setfattr -hn trusted.t -v 1 soft
      fi
      chmod 4755 nothing; chmod 1777 dir/empty; chmod 555 locked
      touch -d '1960-01-02 03:04:05.25' nothing; touch -d '2300-01-01' hole
      touch -hd '2001-02-03 04:05:06.123456789' soft dir .
      """;

  private static final String SURVEY =
      """
      cd "$1"; export LC_ALL=C
      { find . ! -type d -printf "%p %y %m %U:%G %n %s %l $2\\n"
        find . -type d -printf "%p %m %U:%G $2\\n"
        find . -type f -exec cksum {} +
        find . -type f -size +512k -printf '%p %S\\n' | sed -E 's/ 0(\\.0.*)?$/ sparse/; s/ [0-9.]+$//'
        find . -type b,c -exec stat -c '%n %t:%T' {} +
      } | sort | cat -v
      [[ $3 == false ]] || find . -print0 | sort -z | xargs -0 getfattr -hd -m - -e hex | cat -v
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  Path image;

  @BeforeEach
  void format() {
    image = box.path("disk.img");
    box.fxfs("mkfs", "--size", "32M", image).ok();
  }

  /** Makes {@code src}. */
  void sample() throws Exception {
    Sandbox.assumeProgram("setfacl");
    Sandbox.assumeProgram("getfattr");
    box.sh(SAMPLE).ok();
  }

  List<String> survey(String directory) throws Exception {
    return survey(directory, "%T@", /* xattrs= */ true);
  }

  List<String> survey(String directory, String timeFormat, boolean xattrs) throws Exception {
    return box.sh(SURVEY, directory, timeFormat, xattrs).ok().lines().toList();
  }

  Outcome importing(String source, Object... more) {
    return box.fxfs(
        Stream.concat(Stream.of("import", image, box.path(source)), Stream.of(more)).toArray());
  }

  Outcome exporting(String path, String destination, Object... more) {
    return box.fxfs(
        Stream.concat(Stream.of("export", image, path, box.path(destination)), Stream.of(more))
            .toArray());
  }

  /** Runs a command whose standard streams carry bytes. */
  Outcome piped(InputStream in, OutputStream out, Object... args) {
    return box.fxfs(new Streams(in, out), args);
  }

  String cat(String path, Object... more) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    piped(
            InputStream.nullInputStream(),
            out,
            Stream.concat(Stream.of("cat", image, path), Stream.of(more)).toArray())
        .ok();
    return out.toString(UTF_8);
  }

  List<String> ls(String path) {
    return box.fxfs("ls", image, path).ok().lines().toList();
  }

  void assertClean() {
    assertThat(box.fxfs("fsck", "--data", image).status()).isZero();
  }
}
