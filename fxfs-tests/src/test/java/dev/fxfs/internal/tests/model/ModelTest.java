package dev.fxfs.internal.tests.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.AddLifecycleHook;
import net.jqwik.api.statistics.Statistics;

@AddLifecycleHook(Replayable.class)
class ModelTest {
  private static final long DEVICE_BYTES = 128 << 20;

  @Provide
  Arbitrary<Setup> setups() {
    return Setup.any();
  }

  @Provide
  Arbitrary<List<Action>> actions() {
    return Actions.lists(Actions.any(), 200);
  }

  @Property(tries = 100)
  void theFileSystemAnswersAsATreeInMemoryDoes(
      @ForAll("setups") Setup setup, @ForAll("actions") List<Action> actions) {
    try (Fixture fixture = new Fixture(Fixture.format(DEVICE_BYTES), setup, 1)) {
      Client client = new Client(fixture, Vfs.ROOT);
      Lockstep run = new Lockstep(client, client.emptyModel(), false);
      for (Action action : actions) {
        action.operations().forEach(run::perform);
        client.verify(run.model());
      }
      long checkpoints = fixture.engine().info().generation();
      Statistics.label("flushes all the time").collect(checkpoints > 20);
    }
    Statistics.label("flushes all the time")
        .coverage(seen -> seen.check(true).percentage(share -> share > 15));
  }

  @Property(tries = 40)
  void removingEverythingReturnsAllSpace(
      @ForAll("setups") Setup setup, @ForAll("actions") List<Action> actions) {
    try (Fixture fixture = new Fixture(Fixture.format(DEVICE_BYTES), setup, 1)) {
      Client client = new Client(fixture, Vfs.ROOT);
      Lockstep run = new Lockstep(client, client.emptyModel(), false);
      Action.flatten(actions).forEach(run::perform);
      while (run.model().fork != null) {
        run.perform(new ForkOperations.DeleteFork());
      }
      for (String name : List.copyOf(run.model().snapshots.keySet())) {
        run.perform(new VolumeOperations.DeleteSnapshot(name));
      }
      for (String handle : List.copyOf(run.model().starts.tailMap("#").keySet())) {
        run.perform(new FileOperations.Close(handle));
      }
      for (String key : List.copyOf(run.model().blobs.keySet())) {
        run.perform(new BlobOperations.Remove(key));
      }
      NavigableMap<String, Listing.Line> lines = new TreeMap<>(run.model().listing().lines());
      for (String path : lines.keySet()) {
        run.perform(new FileOperations.SetFlag(path, InodeFlag.IMMUTABLE, false));
        run.perform(new FileOperations.SetFlag(path, InodeFlag.APPEND_ONLY, false));
      }
      lines
          .tailMap("", false)
          .descendingMap()
          .forEach(
              (path, line) ->
                  run.perform(
                      new NameOperations.Remove(
                          path, line.attributes().type() == FileType.DIRECTORY)));

      if (!run.model().copies.isEmpty()) {
        fixture
            .engine()
            .snapshotAdmin()
            .delete(BackupOperations.COPY, List.copyOf(run.model().copies.keySet()));
      }
      if (!run.model().copies.isEmpty() || !fixture.engine().volumes().drafts().isEmpty()) {
        fixture.engine().volumeAdmin().delete(BackupOperations.COPY);
      }
      assertThat(fixture.engine().info().dataBytes()).isZero();
      assertThat(fixture.vfs().space().usedInodes()).isOne();
    }
  }
}
