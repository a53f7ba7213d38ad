package dev.fxfs.internal.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.RandomDistribution;
import net.jqwik.api.lifecycle.AfterContainer;
import net.jqwik.api.lifecycle.BeforeContainer;

/** Does the same to an image and to the JDK's default file system, and expects the same. */
class DifferentialTest {
  private static final FileSystem HOST = FileSystems.getDefault();
  private static final String UNNAMED_FAILURE = "throws FileSystemException";

  private static Path folder;
  private static FileSystem fs;

  @BeforeContainer
  static void create() throws IOException {
    folder = Files.createTempDirectory("fxfs-nio").toRealPath();
    URI uri = OnImage.uriOf(folder.resolve("image"));
    fs = FileSystems.newFileSystem(uri, Map.of("createSize", 64 << 20));
  }

  @AfterContainer
  static void close() throws IOException {
    fs.close();
    deleteTree(folder);
  }

  @Property(tries = 200)
  void filesBehaveAsOnTheHost(@ForAll("steps") List<Step> steps) throws Exception {
    Path theirs = Files.createDirectories(folder.resolve("top/work"));
    Path ours = Files.createDirectories(fs.getPath("/top/work"));
    try {
      for (Step step : steps) {
        Map<String, String> before = describe(theirs.getParent());
        boolean throughFile = passesThroughFile(theirs, step);
        String expected = step.runIn(theirs);
        Map<String, String> after = describe(theirs.getParent());
        String actual = step.runIn(ours);
        if (expected.startsWith("throws") && after.size() < before.size()) {
          // The JDK deleted the target and then failed, which is not to be copied.
          break;
        }
        if (!(actual.equals(UNNAMED_FAILURE) && mayBeUnnamed(step, expected, throughFile))) {
          assertThat(sameKind(step, actual)).as("%s", step).isEqualTo(sameKind(step, expected));
        }
        assertThat(describe(ours.getParent())).as("after %s", step).isEqualTo(after);
      }
    } finally {
      deleteTree(theirs.getParent());
      deleteTree(ours.getParent());
    }
    OnImage.awaitInodes(fs, 1);
  }

  @Example
  void aMoveOntoAFullDirectoryOfItsOwnFailsAsOnTheHost() throws Exception {
    filesBehaveAsOnTheHost(
        List.of(
            new Step(Step.Kind.MKDIRS, "a/b/c", "a", 0), new Step(Step.Kind.MOVE, "a", "a/b", 1)));
  }

  /** JDKs after 17 report a path that leads through a file as missing, in some calls. */
  private static boolean mayBeUnnamed(Step step, String expected, boolean throughFile) {
    return Runtime.version().feature() > 17
        && throughFile
        && (expected.equals("throws NoSuchFileException") || step.kind() == Step.Kind.SAME_FILE);
  }

  private static boolean passesThroughFile(Path work, Step step) {
    for (String name : List.of(step.first(), step.second())) {
      try {
        Files.newByteChannel(work.resolve(name)).close();
      } catch (IOException e) {
        if (e.getClass() == FileSystemException.class) {
          return true;
        }
      }
    }
    return false;
  }

  /** For an atomic move onto a full directory, the JDK's class depends on the host's errno. */
  private static String sameKind(Step step, String result) {
    return step.isAtomicMove()
            && result.matches("throws (DirectoryNotEmpty|FileAlreadyExists)Exception")
        ? UNNAMED_FAILURE
        : result;
  }

  @Provide
  Arbitrary<List<Step>> steps() {
    Arbitrary<String> paths =
        Arbitraries.of(
            "a", "b", "c", "d", "a", "b", "c", "d", "a/a", "a/b", "b/a", "b/c", "a/b/c", "./c",
            "a/../b", "b/./a");
    return Combinators.combine(
            Arbitraries.of(Step.Kind.class),
            paths,
            paths,
            Arbitraries.randomValue(random -> random.nextInt(1 << 16)))
        .as(Step::new)
        .list()
        .ofMinSize(1)
        .ofMaxSize(60)
        .withSizeDistribution(RandomDistribution.uniform());
  }

  @Property(tries = 2000)
  void pathsComputeAsOnTheHost(@ForAll("texts") String one, @ForAll("texts") String two) {
    List<BiFunction<Path, Path, Object>> questions =
        List.of(
            (a, b) -> Arrays.asList(a, a.getRoot(), a.getParent(), a.getFileName(), a.normalize()),
            (a, b) -> List.of(a.getNameCount(), a.isAbsolute(), a.equals(b)),
            (a, b) -> List.of(a.startsWith(b), a.endsWith(b), Integer.signum(a.compareTo(b))),
            (a, b) -> List.of(a.resolve(b), a.resolveSibling(b)),
            (a, b) -> a.getFileSystem().getPath(one, two, one),
            (a, b) -> a.getName(0),
            (a, b) -> a.subpath(1, 3),
            Path::relativize);
    for (BiFunction<Path, Path, Object> question : questions) {
      assertThat(answer(() -> question.apply(fs.getPath(one), fs.getPath(two))))
          .isEqualTo(answer(() -> question.apply(HOST.getPath(one), HOST.getPath(two))));
    }
  }

  @Property(tries = 2000)
  void globsMatchAsOnTheHost(@ForAll("globs") String glob) {
    Function<FileSystem, Object> matches =
        system -> {
          PathMatcher matcher = system.getPathMatcher("glob:" + glob);
          return Stream.of("", "a", "b", "c", "-", ",", "*", "ab", "a.b", "a/b", "/a", "b/a/c", "}")
              .filter(name -> matcher.matches(system.getPath(name)))
              .toList();
        };
    assertThat(answer(() -> matches.apply(fs))).isEqualTo(answer(() -> matches.apply(HOST)));
  }

  @Provide
  Arbitrary<String> texts() {
    return joined(6, "a", "b", "/", "/", "./", "../", "..", "a/");
  }

  @Provide
  Arbitrary<String> globs() {
    return joined(
        4, "a", "b", ".", "/", "*", "**", "?", "{", "}", ",", "{a,b}", "[a-c]", "[!a]", "[-a]",
        "[a-]", "[*,]", "[c-a]", "[/]", "\\*");
  }

  private static Arbitrary<String> joined(int most, String... parts) {
    return Arbitraries.of(parts).list().ofMaxSize(most).map(list -> String.join("", list));
  }

  private static String answer(Supplier<Object> question) {
    try {
      return question.get().toString();
    } catch (IllegalArgumentException e) {
      return e.getClass().getSimpleName();
    }
  }

  private static Map<String, String> describe(Path top) throws IOException {
    Map<String, String> tree = new TreeMap<>();
    for (Path path : walk(top)) {
      PosixFileAttributes file =
          Files.readAttributes(path, PosixFileAttributes.class, NOFOLLOW_LINKS);
      String what = "directory";
      if (!file.isDirectory()) {
        what =
            Files.getAttribute(path, "unix:nlink", NOFOLLOW_LINKS)
                + " names for "
                + (file.isSymbolicLink()
                    ? Files.readSymbolicLink(path).toString().replace(top.toString(), "TOP")
                    : file.size() + " bytes " + Arrays.hashCode(Files.readAllBytes(path)));
      }
      // The one bit that no umask touches.
      boolean runs = file.permissions().contains(PosixFilePermission.OWNER_EXECUTE);
      tree.put(top.relativize(path).toString(), what + (runs ? " x" : ""));
    }
    return tree;
  }

  private static List<Path> walk(Path top) throws IOException {
    try (Stream<Path> paths = Files.walk(top)) {
      return paths.sorted(Comparator.reverseOrder()).toList();
    }
  }

  private static void deleteTree(Path top) throws IOException {
    for (Path path : walk(top)) {
      Files.delete(path);
    }
  }
}
