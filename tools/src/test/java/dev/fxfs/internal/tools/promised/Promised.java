package dev.fxfs.internal.tools.promised;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** A committed listing of what releases have had, one thing a line. Lines are only ever added. */
record Promised(String name) {
  List<String> lines() throws IOException {
    List<String> lines =
        Files.readAllLines(Path.of("src/test/resources/promised-" + name + ".txt"));
    assertThat(lines).isNotEmpty();
    return lines;
  }

  /** Fails for a line that is gone. New ones are saved, for the listing of the next release. */
  void assertKeptBy(Set<String> present) throws IOException {
    Set<String> unlisted = new TreeSet<>(present);
    lines().forEach(unlisted::remove);
    Files.write(Path.of("target/unlisted-" + name + ".txt"), unlisted);
    assertThat(lines()).filteredOn(line -> !present.contains(line)).as("broken promises").isEmpty();
  }

  static String page(String name) throws IOException {
    return Files.readString(Path.of("../docs", name));
  }
}
