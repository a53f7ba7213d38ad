package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LibraryJarsTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  /** All that a program gets by declaring the library. Each new one burdens every user. */
  private static final List<String> JARS =
      List.of(
          "fxfs-nio",
          "fxfs-posix",
          "fxfs-fsck",
          "fxfs-store",
          "fxfs-journal",
          "fxfs-lsm",
          "fxfs-device",
          "bcprov-jdk18on",
          "jctools-core",
          "lz4-java",
          "slf4j-api",
          "tink",
          "zero-allocation-hashing");

  /** Installs into a repository that has links to all else in the user's, which stays as it is. */
  private static final String BUILD =
      """
      project=$1 version=$2
      mkdir -p repository/dev/fxfs
      find "$4"/ -mindepth 1 -maxdepth 1 ! -name dev -exec ln -st repository {} +
      put() { install -D "$project/$1" repository/dev/fxfs/$2/$version/$2-$version.$3; }
      put pom.xml fxfs-parent pom
      for module in fxfs-{device,lsm,journal,store,posix,fsck,nio}; do
        put $module/pom.xml $module pom
        put $module/target/$module-$version.jar $module jar
      done
      cp -r "$project/fxfs-dist/src/test/consumer/." .
      MAVEN_OPTS=-XX:TieredStopAtLevel=1 "$3" -B -o -q -Dmaven.repo.local="$PWD/repository" \\
        -Dfxfs.version=$version compiler:compile exec:exec
      """;

  @Test
  void aSeparateMavenProjectOpensAndEncryptsWithTheListedJars() throws Exception {
    Outcome built =
        box.sh(
            BUILD,
            Built.PROJECT,
            Built.VERSION,
            System.getProperty("fxfs.maven"),
            System.getProperty("fxfs.repository"));
    assertThat(built.status()).as(built.toString()).isZero();
    assertThat(List.of(Files.readString(box.path("classpath")).strip().split(":")))
        .filteredOn(entry -> entry.endsWith(".jar"))
        .map(jar -> Path.of(jar).getFileName().toString().replaceFirst("-[0-9].*", ""))
        .containsExactlyInAnyOrderElementsOf(JARS);
    for (Path jdk : Built.jdks()) {
      Path image = box.path(jdk.getFileName() + " notes.img");
      box.fxfs("mkfs", "--size", "16M", image).ok();
      Outcome ran =
          box.sh("\"$1/bin/java\" -cp \"$(<classpath)\" org.example.Consumer \"$2\"", jdk, image);
      assertThat(ran.out())
          .as(ran.toString())
          .isEqualTo(
              "[default, secret] []\nhidden\nzstd needs the dependency com.github.luben:zstd-jni\n");
      // JDK 24 and later remark on the hashing library, and nothing else may be said.
      assertThat(ran.err().lines()).allMatch(line -> line.matches("WARNING: .*Unsafe.*"));
      assertThat(box.fxfs("ls", image).ok()).isEqualTo("note\n");
    }
  }

  @Test
  void theJavadocShowsThePublicPackageAloneAndTheSourcesAll() throws IOException {
    assertThat(entries("fxfs-nio", "javadoc"))
        .contains("dev.fxfs/dev/fxfs/Image.html")
        .noneMatch(name -> name.contains("internal"));
    assertThat(entries("fxfs-nio", "sources")).contains("dev/fxfs/Image.java");
    assertThat(entries("fxfs-posix", "sources")).contains("dev/fxfs/internal/posix/Vfs.java");
  }

  private static List<String> entries(String module, String kind) throws IOException {
    String name = "%1$s/target/%1$s-%2$s-%3$s.jar".formatted(module, Built.VERSION, kind);
    try (ZipFile jar = new ZipFile(Built.PROJECT.resolve(name).toFile())) {
      return jar.stream().map(ZipEntry::getName).toList();
    }
  }
}
