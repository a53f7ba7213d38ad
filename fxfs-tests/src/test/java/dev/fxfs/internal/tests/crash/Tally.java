package dev.fxfs.internal.tests.crash;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Counts the crash states that passed. Two with the same bytes on the device count once. */
final class Tally {
  /** A kill, and then a power cut before or after the next mount's first flush. */
  static final String CUT_AFTER_KILL = "CUT_AFTER_KILL";

  static final String THIRD_IN_A_ROW = "THIRD_IN_A_ROW";

  private final Set<Long> fingerprints = new HashSet<>();
  private final SortedMap<String, Long> kinds = new TreeMap<>();

  void add(Crash crash) {
    if (!fingerprints.add(crash.image().fingerprint())) {
      return;
    }
    crash.point().stages().forEach(stage -> count(stage.name()));
    Crash earlier = crash.point().earlier();
    if (earlier != null && earlier.killed() && !crash.killed()) {
      count(CUT_AFTER_KILL);
    }
    if (earlier != null && earlier.point().earlier() != null) {
      count(THIRD_IN_A_ROW);
    }
  }

  /** Counts that another writer ran between two steps of a stage. */
  void addWriterDuring(Stage stage) {
    count(writerDuring(stage));
  }

  static String writerDuring(Stage stage) {
    return "WRITER_DURING_" + stage;
  }

  long states() {
    return fingerprints.size();
  }

  Set<Long> fingerprints() {
    return Set.copyOf(fingerprints);
  }

  /** Those of {@code wanted} that have fewer than {@code least} states. */
  List<String> scarce(Stream<?> wanted, long least) {
    return wanted
        .map(Object::toString)
        .filter(kind -> kinds.getOrDefault(kind, 0L) < least)
        .toList();
  }

  @Override
  public String toString() {
    return states() + " crash states " + kinds;
  }

  private void count(String kind) {
    kinds.merge(kind, 1L, Long::sum);
  }
}
