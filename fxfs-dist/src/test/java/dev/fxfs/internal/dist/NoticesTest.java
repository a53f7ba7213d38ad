package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import java.util.zip.ZipOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NoticesTest {
  /**
   * What ships besides the libraries' own classes: native code, data and shaded libraries. Each has
   * the words of the notices that cover it.
   */
  private static final Map<String, String> PARTS =
      Map.of(
          "jni/.*|com/sun/jna/[^/]+/(lib)?jnidispatch\\.\\w+", "in jffi, jna: libffi",
          "net/jpountz/util/.*/liblz4-java\\.\\w+", "in lz4-java: LZ4",
          "linux/\\w+/libzstd-jni-.*", "in zstd-jni: Zstandard",
          "io/netty/util/internal/shaded/org/jctools/.*", "in netty-common: JCTools",
          "com/fasterxml/jackson/core/internal/shaded/fdp/.*", "in jackson-core: FastDoubleParser",
          "com/sun/jna/platform/.*\\.(html|template)", "jna-platform",
          "net/openhft/chronicle/core/onoes/Google.properties", "chronicle-core");

  @TempDir Path folder;

  private Path jar(String name, String entry) throws IOException {
    Path jar = folder.resolve(name);
    try (ZipOutputStream out = new ZipOutputStream(Files.newOutputStream(jar))) {
      out.putNextEntry(new ZipEntry(entry));
    }
    return jar;
  }

  @Test
  void aLibraryWhoseLicenceIsNotStatedFailsTheBuild() throws IOException {
    List<Path> jars = List.of(jar("asm-9.2.jar", "A.class"), jar("asm-tree-9.2.jar", "B.class"));

    assertThatThrownBy(() -> Notices.of("BSD\n  asm-tree: like asm\n  in asm: a part\n", jars))
        .hasMessage("asm is bundled; add its licence to notices.txt");
  }

  @Test
  void soDoesOneThatIsNamedButNotBundled() throws IOException {
    List<Path> jars = List.of(jar("asm-9.2.jar", "A.class"), jar("empty-1.jar", "META-INF/a"));

    assertThat(Notices.of("BSD\n  asm\n", jars)).contains("asm-9.2.jar").doesNotContain("empty");
    assertThatThrownBy(() -> Notices.of("BSD\n  asm, empty\n", jars))
        .hasMessage("empty is not bundled; remove it from notices.txt");
  }

  @Test
  void theNoticesCoverEachFileOfTheJarThatShipsAndNoOtherLibrary() throws IOException {
    String notices =
        Files.readString(
            Built.PROJECT.resolve("fxfs-dist/target/generated/prefix/share/doc/fxfs/NOTICES"));
    Set<String> shipped = filesOf(Built.PROJECT.resolve("tools/target/fxfs.jar"));
    shipped.removeIf(file -> file.startsWith("dev/fxfs/"));

    Set<String> uncovered = new TreeSet<>(shipped);
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      Path jar = Path.of(entry);
      if (Files.isRegularFile(jar) && notices.contains("\n" + jar.getFileName() + "\n")) {
        Set<String> files = filesOf(jar);
        assertThat(Collections.disjoint(files, shipped)).as("%s is left out", jar).isFalse();
        uncovered.removeAll(files);
      }
    }
    assertThat(uncovered).as("files of no library that is listed").isEmpty();

    Set<String> parts = new TreeSet<>(shipped);
    parts.removeIf(file -> file.endsWith(".class") && !file.contains("/shaded/"));
    PARTS.forEach(
        (files, words) -> {
          assertThat(parts.removeIf(file -> file.matches(files))).as("%s ships", files).isTrue();
          assertThat(notices).contains(words);
        });
    assertThat(parts).as("files whose licence nobody has looked up").isEmpty();
  }

  private static Set<String> filesOf(Path jar) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      return zip.stream()
          .map(ZipEntry::getName)
          .filter(name -> !name.endsWith("/") && !name.startsWith("META-INF/"))
          .collect(Collectors.toCollection(TreeSet::new));
    }
  }
}
