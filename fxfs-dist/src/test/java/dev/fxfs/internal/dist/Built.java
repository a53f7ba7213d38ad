package dev.fxfs.internal.dist;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What the build has made, and the JDKs to try it on. */
final class Built {
  static final String VERSION = System.getProperty("fxfs.version");
  static final Path PROJECT = Path.of("..").toAbsolutePath().normalize();
  static final Path TARBALL = PROJECT.resolve("fxfs-dist/target/fxfs-" + VERSION + ".tar.gz");
  static final Path DEB = PROJECT.resolve("fxfs-dist/target/fxfs_" + VERSION + "_all.deb");

  private static final Path JDKS = Path.of("/usr/lib/jvm");
  private static final Pattern FEATURE = Pattern.compile("JAVA_VERSION=\"([0-9]+)");

  private Built() {}

  /** The one that runs the tests, and each other of 17 or later in the usual place. */
  static List<Path> jdks() throws IOException {
    List<Path> found = new ArrayList<>();
    found.add(Path.of(System.getProperty("java.home")).toRealPath());
    try (Stream<Path> homes = Files.isDirectory(JDKS) ? Files.list(JDKS) : Stream.empty()) {
      for (Path home : homes.sorted().toList()) {
        if (Files.isExecutable(home.resolve("bin/java")) && Files.exists(home.resolve("release"))) {
          Matcher feature = FEATURE.matcher(Files.readString(home.resolve("release")));
          if (feature.find() && Integer.parseInt(feature.group(1)) >= 17) {
            found.add(home.toRealPath());
          }
        }
      }
    }
    return found.stream().distinct().toList();
  }
}
