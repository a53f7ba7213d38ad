package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.tree.Snapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Lists a volume's snapshots, oldest first. */
public record ListSnapshots(VolumeChoice volume) implements Request<ListSnapshots.Result> {
  /** Scripts read these names. */
  public record Result(String volume, List<Entry> snapshots) {}

  /**
   * One snapshot.
   *
   * @param time in ISO 8601 and UTC
   * @param freesBytes the file data that nothing else holds
   */
  public record Entry(String name, String time, long freesBytes, List<String> mountPoints) {}

  @Override
  public Class<Result> resultType() {
    return Result.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Result run(Host host, Consumer<Event> events) {
    return host.withEngine(
        engine -> {
          Volume chosen = engine.volume(host.nameOf(volume));
          List<Entry> entries = new ArrayList<>();
          for (Snapshot snapshot : chosen.lineage().snapshots()) {
            host.requireOpen();
            if (!snapshot.isInternal()) {
              Time time = snapshot.record().time();
              entries.add(
                  new Entry(
                      snapshot.name(),
                      Instant.ofEpochSecond(time.seconds(), time.nanos()).toString(),
                      engine.volumes().bytesOnlyIn(chosen, snapshot),
                      host.mounts().mountPointsOf(chosen.name(), snapshot.name())));
            }
          }
          return new Result(chosen.name(), entries);
        });
  }
}
