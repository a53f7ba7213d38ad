package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.cli.Main;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import picocli.CommandLine;
import picocli.CommandLine.Model.OptionSpec;

/** The tarball and the Debian package, unpacked under a path with a space. Nothing is installed. */
class PackagesTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  /** Leaves a user who has the package on the PATH, and no home. */
  private static final String ENTER =
      """
      unset FXFS_JAVA_OPTS HOME
      prefix="$PWD/a b/usr"
      PATH=$prefix/bin:$prefix/sbin:$PATH
      """;

  private void unpackTarball() throws Exception {
    box.sh("mkdir -p 'a b/usr'; tar -C 'a b/usr' --strip-components=1 -xf \"$1\"", Built.TARBALL)
        .ok();
  }

  private void unpackDeb() throws Exception {
    Sandbox.assumeProgram("dpkg-deb");
    box.sh("dpkg-deb -x \"$1\" 'a b'", Built.DEB).ok();
  }

  @ParameterizedTest
  @MethodSource("dev.fxfs.internal.dist.Built#jdks")
  void theTarballWorksFromItsArchiveWithoutAWarning(Path jdk) throws Exception {
    Sandbox.assumeFuse();
    unpackTarball();
    String script =
        """
        export JAVA_HOME=$1
        mkfs.fxfs -q --size 16M 'my disk.img'
        mkdir 'my mnt'
        FXFS_JAVA_OPTS=-Xlog:class+load:file=$PWD/classes mount.fxfs 'my disk.img' 'my mnt'
        echo kept >'my mnt/f'
        fxfs umount 'my mnt'
        fsck.fxfs 'my disk.img'
        """;
    assertThat(box.sh(ENTER + script, jdk).ok()).contains("clean (files: 1,");
    assertThat(box.path("classes")).content().contains("source: shared objects file (top)");
    assertLogHasNoWarning();
  }

  /** A cache that others can write is as good as none, so this also runs without an archive. */
  @ParameterizedTest
  @MethodSource("dev.fxfs.internal.dist.Built#jdks")
  void theDebWorksWithoutAWarningAndAMountOutlivesItsRemoval(Path jdk) throws Exception {
    Sandbox.assumeFuse();
    unpackDeb();
    String script =
        """
        export JAVA_HOME=$1
        mkdir -m 777 "$prefix/share/fxfs/cache"
        fxfs mount --create 16M disk.img mnt
        mv "$prefix" elsewhere
        cp elsewhere/share/fxfs/fxfs.jar copy
        mv copy elsewhere/share/fxfs/fxfs.jar
        echo kept >mnt/f
        elsewhere/bin/fxfs umount mnt
        elsewhere/sbin/fsck.fxfs disk.img
        rmdir elsewhere/share/fxfs/cache
        """;
    assertThat(box.sh(ENTER + script, jdk).ok()).contains("clean (files: 1,");
    assertLogHasNoWarning();
  }

  private void assertLogHasNoWarning() throws Exception {
    assertThat(Files.readAllLines(box.log())).isNotEmpty().allMatch(line -> line.contains("INFO"));
  }

  @Test
  void rootOwnsEveryFileAndNoOneElseCanWriteIt() throws Exception {
    Sandbox.assumeProgram("dpkg-deb");
    String script =
        "{ cat \"$1\" | gzip -d; dpkg-deb --fsys-tarfile \"$2\"; } | tar -itv --numeric-owner";
    assertThat(box.sh(script, Built.TARBALL, Built.DEB).ok().lines())
        .hasSizeGreaterThan(80)
        .allMatch(line -> line.matches("([d-]rwxr-xr-x|-rw-r--r--|l.{9}) 0/0 .*"));
  }

  @Test
  void theManualTheNoticesAndTheCompletionAreThere() throws Exception {
    Sandbox.assumeProgram("groff");
    unpackDeb();
    String render =
        """
        cd "$prefix/share/man"
        for page in man?/*.gz; do
          zcat $page | groff -man -ww -Tascii -P-cbou >"$1/$(basename $page .gz)"
        done
        """;
    box.sh(ENTER + render, box.path("")).ok();
    for (CommandLine command : Main.model("").getSubcommands().values()) {
      String name = "fxfs-" + command.getCommandName();
      assertThat(box.path("fxfs.1")).content().contains(name + "(1)");
      assertDescribes(Files.readString(box.path(name + ".1")), command);
    }
    assertThat(box.path("mount.fxfs.8")).content().contains("mount.fxfs [OPTIONS] DEVICE DIR");
    assertThat(box.path("fsck.fxfs.8")).content().contains("fsck.fxfs [OPTIONS] DEVICE");

    String complete =
        """
        set +euo pipefail
        source "$prefix/share/bash-completion/completions/fxfs"
        COMP_WORDS=(fxfs "$@") COMP_CWORD=$# COMP_LINE="fxfs $*"
        compopt() { :; } # Works only at a prompt.
        _complete_fxfs
        echo "${COMPREPLY[@]}"
        """;
    assertThat(box.sh(ENTER + complete, "snapshot", "ro").ok()).isEqualTo("rollback\n");
    assertThat(box.sh(ENTER + complete, "mkfs", "--enc").ok()).isEqualTo("--encrypt\n");

    Path manual = box.path("a b/usr/share/doc/fxfs");
    assertThat(manual.resolve("docs/usage.md")).exists();
    assertThat(manual.resolve("LICENSE")).hasSameTextualContentAs(Built.PROJECT.resolve("LICENSE"));
    assertThat(manual.resolve("NOTICES")).content().contains("QOS.ch", "GNU LESSER GENERAL");
  }

  private static void assertDescribes(String page, CommandLine command) {
    for (OptionSpec option : command.getCommandSpec().options()) {
      if (!option.hidden()) {
        assertThat(page).contains(option.names());
        for (String format : option.description()) {
          assertThat(page).containsIgnoringWhitespaces(format.formatted());
        }
      }
    }
    command.getSubcommands().values().forEach(member -> assertDescribes(page, member));
  }
}
