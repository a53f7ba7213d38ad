package dev.fxfs.internal.admin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RetentionTest {
  private static final String VOLUME = Admin.DEFAULT_VOLUME;

  private volatile Instant now = Instant.EPOCH;
  private final Clock clock =
      new Clock() {
        @Override
        public Instant instant() {
          return now;
        }

        @Override
        public ZoneId getZone() {
          return ZoneOffset.UTC;
        }

        @Override
        public Clock withZone(ZoneId zone) {
          throw new UnsupportedOperationException();
        }
      };

  private FileDevice device;
  private Engine engine;
  private Admin admin;
  private SnapshotManager snapshots;

  @BeforeEach
  void open(@TempDir Path directory) {
    device = FileDevice.create(directory.resolve("image"), 32 << 20);
    Engine.format(device, new FormatOptions("", 0, 0), Options.defaults());
    engine = Engine.open(device, Options.defaults().withClock(clock));
    admin = new Admin(engine, () -> {});
    snapshots = admin.snapshots();
  }

  @AfterEach
  void close() {
    engine.close();
    device.close();
  }

  @Test
  void namesOfOneSecondDifferAndSortAlsoAfterADeletion() {
    assertThat(takeAt("2027-01-31T23:59", "2027-01-31T23:59"))
        .containsExactly("2027-01-31T23-59-00Z", "2027-01-31T23-59-00Z.0001");
    snapshots.delete(VOLUME, List.of("2027-01-31T23-59-00Z"));
    takeAt("2027-01-31T23:59", "2027-02-01T00:00");
    assertThat(names()).hasSize(3).isSorted();
  }

  @Test
  void rulesCountPeriodsThatHaveASnapshotAndWeeksCrossTheYear() {
    // 28 December is the Monday of the week that has 3 January.
    takeAt("2026-10-05T10:00", "2026-12-27T10:00", "2026-12-28T10:00", "2027-01-03T09:00");
    takeAt("2027-01-03T10:10", "2027-01-03T10:20");
    assertThat(plan(new RetentionPolicy(2, 2, 2, 2, 2), "UTC"))
        .containsExactly(
            "", "weekly", "daily monthly", "hourly", "last", "last hourly daily weekly monthly");
  }

  @Test
  void aRuleWithPeriodsToSpareKeepsTheOldestAndDaysAreLocal() {
    takeAt("2027-01-02T10:00", "2027-01-02T14:00", "2027-01-02T16:00");
    assertThat(plan(new RetentionPolicy(0, 0, 1, 0, 0), "UTC")).containsExactly("", "", "daily");
    RetentionPolicy twoDays = new RetentionPolicy(0, 0, 2, 0, 0);
    assertThat(plan(twoDays, "UTC")).containsExactly("oldest daily", "", "daily");
    assertThat(plan(twoDays, "Asia/Tokyo")).containsExactly("", "daily", "daily");
    assertThat(names()).hasSize(3);
  }

  @Test
  void pruningGoesByTimeSparesOtherNamesAndPassesOverSnapshotsInUse() {
    snapshots.create(VOLUME, "2020-01-01");
    List<String> taken =
        takeAt("2027-05-01T00:00", "2027-01-01T00:00", "2027-02-01T00:00", "2027-03-01T00:00");
    admin.cloneVolume(VOLUME, taken.get(1), "copy", Admin.NO_LIMIT, null);
    RetentionPolicy one = new RetentionPolicy(1, 0, 0, 0, 0);
    try (VolumeLease unused = engine.volumes().use(VOLUME, taken.get(2), null)) {
      var planned = snapshots.prune(VOLUME, one, ZoneOffset.UTC, /* dryRun= */ true);
      assertThat(planned.get(0).obstacle()).contains("the volume copy");
      assertThat(planned.get(1).obstacle()).contains("in use");
      assertThat(snapshots.prune(VOLUME, one, ZoneOffset.UTC, false)).isEqualTo(planned);
    }
    assertThat(names()).containsExactly("2020-01-01", taken.get(0), taken.get(1), taken.get(2));
  }

  @Test
  void aPolicyMustKeepSomething() {
    assertThatThrownBy(() -> new RetentionPolicy(0, 0, 0, 0, 0)).hasMessageContaining("keep no");
    assertThatThrownBy(() -> new RetentionPolicy(1, -1, 0, 0, 0)).hasMessageContaining("negative");
  }

  @Test
  void severalSnapshotsAreDeletedTogetherOrNotAtAll() {
    List.of("a", "b", "c").forEach(name -> snapshots.create(VOLUME, name));
    admin.cloneVolume(VOLUME, "c", "copy", Admin.NO_LIMIT, null);
    assertThatThrownBy(() -> snapshots.delete(VOLUME, List.of("a", "x")))
        .hasMessageContaining("no snapshot named x");
    assertThatThrownBy(() -> snapshots.delete(VOLUME, List.of("a", "c")))
        .hasMessageContaining("copy");
    assertThat(names()).hasSize(3);
    snapshots.delete(VOLUME, List.of("b", "a", "b"));
    assertThat(names()).containsExactly("c");
  }

  private List<String> takeAt(String... minutes) {
    List<String> names = new ArrayList<>();
    for (String minute : minutes) {
      now = Instant.parse(minute + ":00Z");
      names.add(snapshots.createTimed(VOLUME, clock));
    }
    return names;
  }

  private List<String> plan(RetentionPolicy policy, String zone) {
    return snapshots.prune(VOLUME, policy, ZoneId.of(zone), /* dryRun= */ true).stream()
        .map(result -> String.join(" ", result.reasons()))
        .toList();
  }

  private List<String> names() {
    return snapshots.list(VOLUME, false).stream().map(each -> each.name()).toList();
  }
}
