package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the scripts decide, seen through a {@code java} and a {@code mvn} that only report. */
class LauncherTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void install() throws Exception {
    String script =
        """
        umask 022
        mkdir -p jdk/bin usr/bin usr/share/fxfs
        cp "$1/tools/src/main/sh/fxfs" usr/bin
        touch usr/share/fxfs/fxfs.jar
        echo 'JAVA_VERSION="17.0.1"' >jdk/release
        cat >jdk/bin/java <<'END'
        #!/bin/sh
        for word; do
          case $word in
            -version) echo 'openjdk version "1.8.0_392"' >&2 ;;
            -XX:ArchiveClassesAtExit=*) echo saved >>calls; [ ! -e broken ] && echo >"${word#*=}"; exit ;;
            -XX:SharedArchiveFile=*) echo loaded >>calls; exit ;;
          esac
        done
        echo plain >>calls
        END
        chmod +x jdk/bin/java
        """;
    box.sh(script, Built.PROJECT).ok();
  }

  private Outcome run(String script) throws Exception {
    String start = "umask 022; JAVA_HOME=$PWD/jdk; PATH=$PWD/usr/bin:$PATH\n";
    return box.sh(start + script, Built.PROJECT);
  }

  /** Runs the script and then the command, and returns what the JVM was asked to do. */
  private String after(String script) throws Exception {
    return run(script + "\nfxfs info; xargs <calls; rm calls").ok().strip();
  }

  @Test
  void theArchiveIsSavedOnceAndAgainAfterAnUpgradeToAnOlderFile() throws Exception {
    assertThat(after("")).isEqualTo("saved loaded");
    assertThat(after("")).isEqualTo("loaded");
    assertThat(after("touch -d 2001-01-01 jdk/bin/java")).isEqualTo("saved loaded");
    assertThat(after("touch -d 2001-01-01 usr/share/fxfs/fxfs.jar")).isEqualTo("saved loaded");
  }

  @Test
  void aJvmThatCannotSaveOneIsAskedOnce() throws Exception {
    assertThat(after("touch broken")).isEqualTo("saved plain");
    assertThat(after("")).isEqualTo("plain");
  }

  @Test
  void anArchiveThatOthersCanWriteIsNotLoaded() throws Exception {
    assertThat(after("umask 0")).isEqualTo("saved loaded");
    assertThat(after("chmod g+w usr/share/fxfs/cache")).isEqualTo("plain");
    assertThat(after("chmod g-w usr/share/fxfs/cache")).isEqualTo("loaded");
    assertThat(after("chmod o+w usr/share/fxfs/cache/*.jsa")).isEqualTo("plain");
  }

  @Test
  void rootNeitherLoadsNorSavesInAnotherUsersInstallation() throws Exception {
    Sandbox.assumeRoot();
    assertThat(after("chown 65534 usr/share/fxfs")).isEqualTo("plain");
    assertThat(after("chown 0 usr/share/fxfs")).isEqualTo("saved loaded");
    assertThat(after("chown 65534 usr/share/fxfs/cache/*.jsa")).isEqualTo("plain");
    assertThat(after("chown 65534 usr/share/fxfs/cache; touch -d 2001-01-01 jdk/bin/java"))
        .isEqualTo("plain");
  }

  @Test
  void aJavaThatIsTooOldOrMissingGetsOneLine() throws Exception {
    run("echo 'JAVA_VERSION=\"11.0.2\"' >jdk/release; fxfs info")
        .refused(1, "Java 17 or later is needed", "is Java 11");
    run("rm jdk/release; fxfs fsck").refused(8, "is Java 8");
    run("\"$1/fxfs\" info").refused(1, "is Java 8");
    run("JAVA_HOME=/nowhere fxfs info").refused(1, "JAVA_HOME is /nowhere");
  }

  @Test
  void aCheckoutBuildsWhenItsSourcesChangeAndKeepsMavenQuiet() throws Exception {
    String script =
        """
        mkdir -p 'a b/tools/src/main/sh'
        cp "$1/fxfs" 'a b'
        mv usr/bin/fxfs 'a b/tools/src/main/sh'
        touch 'a b/pom.xml' 'a b/tools/pom.xml'
        ln -s "$PWD/a b/fxfs" usr/bin
        printf '%s\\n' '#!/bin/sh' 'echo WARNING >&2; echo >>tools/target/fxfs.jar' >usr/bin/mvn
        chmod +x usr/bin/mvn
        fxfs info 2>>calls
        fxfs info
        touch -d tomorrow 'a b/pom.xml'
        fxfs info 2>>calls
        xargs <calls
        """;
    String build = "fxfs: building the command saved loaded";
    assertThat(run(script).ok()).isEqualTo(build + " loaded " + build + "\n");
  }
}
