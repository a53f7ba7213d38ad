package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.Image;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.net.URI;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The library still has all that a release had, and the docs name all that it has. */
class PromisedApiTest {
  private static final Path PROMISED = Path.of("src/test/resources/promised-api.txt");

  @Test
  void everyReleasedSignatureAndOptionIsStillThere() throws Exception {
    Set<String> present = surface();
    List<String> promised = Files.readAllLines(PROMISED);
    Files.write(
        Path.of("target/unlisted-api.txt"),
        present.stream().filter(line -> !promised.contains(line)).toList());
    assertThat(promised).isNotEmpty().filteredOn(line -> !present.contains(line)).isEmpty();
  }

  @Test
  void noSignatureNamesAnInternalType() throws Exception {
    assertThat(surface()).noneMatch(line -> line.contains("dev.fxfs.internal"));
  }

  @Test
  void theDocsNameEveryClassMemberAndOption() throws Exception {
    String promises = Files.readString(Path.of("../docs/compatibility.md"));
    String manual = Files.readString(Path.of("../docs/library.md"));
    for (Class<?> type : publicClasses()) {
      assertThat(promises).contains("`" + type.getSimpleName() + "`");
      for (Member member : publicMembers(type)) {
        if (!Set.of("equals", "hashCode", "toString", "values", "valueOf")
            .contains(member.getName())) {
          assertThat(manual).containsPattern("`" + member.getName() + "[`(]");
        }
      }
    }
    String javadoc = Files.readString(Path.of("src/main/java/dev/fxfs/package-info.java"));
    for (String option : FileSystemOptions.KEYS) {
      assertThat(manual).contains("| `" + option + "` |");
      assertThat(javadoc).contains("<dt>{@code " + option + "}");
    }
  }

  /** Programs store these, so their spelling counts and not only that they can be read back. */
  @Test
  void aUriNamesTheImageTheVolumeTheSnapshotAndThePath(@TempDir Path folder) throws IOException {
    Path file = folder.toRealPath().resolve("a.img");
    FileSystems.newFileSystem(OnImage.uriOf(file), Map.of("createSize", 16 << 20)).close();
    try (Image image = Image.open(file)) {
      image.createSnapshot(Image.DEFAULT_VOLUME, "day 1");
    }
    try (FileSystem fs =
        FileSystems.newFileSystem(OnImage.uriOf(file), Map.of("snapshot", "day 1"))) {
      assertThat(fs.getPath("/d/\u00e9").toUri())
          .hasToString("fxfs:" + file.toUri() + "?default@day%201/d/%C3%A9");
      Path odd = fs.getPath("/+ *~-._%7E%2F?@\udcff");
      assertThat(odd.toUri().toString()).endsWith("/%2B%20%2A~-._%257E%252F%3F%40%FF");
      assertThat(Path.of(odd.toUri())).isEqualTo(odd);
      assertThat(Path.of(URI.create(fs + "a+b"))).hasToString("/a+b");
    }
  }

  private static Set<String> surface() throws Exception {
    Set<String> lines = new TreeSet<>();
    for (Class<?> type : publicClasses()) {
      lines.add(type.toGenericString());
      Stream.concat(Stream.ofNullable(type.getSuperclass()), Stream.of(type.getInterfaces()))
          .filter(parent -> parent != Object.class)
          .forEach(parent -> lines.add(type.getName() + " is a " + parent.getName()));
      for (Member member : publicMembers(type)) {
        lines.add(signatureOf(member));
      }
    }
    FileSystemOptions.KEYS.forEach(option -> lines.add("option " + option));
    return lines;
  }

  private static String signatureOf(Member member) throws IllegalAccessException {
    if (member instanceof Field field) {
      // The compiler copies a constant into its users.
      boolean isStatic = Modifier.isStatic(field.getModifiers());
      return field.toGenericString() + (isStatic ? " = " + field.get(null) : "");
    }
    return member instanceof Method method
        ? method.toGenericString()
        : ((Constructor<?>) member).toGenericString();
  }

  private static List<Class<?>> publicClasses() throws IOException, ClassNotFoundException {
    List<Class<?>> types = new ArrayList<>();
    try (DirectoryStream<Path> sources =
        Files.newDirectoryStream(Path.of("src/main/java/dev/fxfs"), "[A-Z]*.java")) {
      for (Path source : sources) {
        String name = source.getFileName().toString().replace(".java", "");
        types.addAll(List.of(Class.forName("dev.fxfs." + name).getNestMembers()));
      }
    }
    types.removeIf(type -> !isVisible(type.getModifiers()));
    return types;
  }

  private static List<Member> publicMembers(Class<?> type) {
    return Stream.<Member[]>of(
            type.getDeclaredFields(), type.getDeclaredConstructors(), type.getDeclaredMethods())
        .flatMap(Stream::of)
        .filter(member -> isVisible(member.getModifiers()) && !member.isSynthetic())
        .toList();
  }

  private static boolean isVisible(int modifiers) {
    return Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers);
  }
}
