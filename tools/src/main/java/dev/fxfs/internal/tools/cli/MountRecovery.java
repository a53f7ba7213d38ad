package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fuse.linux.MountChanges;
import dev.fxfs.internal.fuse.linux.MountPlace;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.host.MountPoints;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Brings back the mounts of a server that has died. Those that were unmounted stay so. */
final class MountRecovery {
  private final Logger log = LoggerFactory.getLogger("fxfs");
  private final Context context;
  private final Supervisor supervisor;

  /** The places of the dead mounts, each after those that it lies in. */
  private final List<MountPlace> dead;

  /** Mounts on a directory what a dead mount showed. */
  interface Starter {
    void mount(MountPlace dead, Path directory);
  }

  MountRecovery(Context context, Supervisor supervisor, Predicate<Mounts.Entry> served) {
    this.context = context;
    this.supervisor = supervisor;
    Path sockets = context.sockets().prepare(context.user());
    dead =
        MountPlace.list().stream()
            .filter(place -> served.test(place.entry()))
            .filter(place -> place.entry().ownerUid() == context.user().uid())
            .filter(place -> !place.mountPoint().startsWith(sockets))
            .filter(place -> place.isOnTop() && MountPoints.isDead(place.entry()))
            .sorted(Comparator.comparing(MountPlace::mountPoint))
            .toList();
  }

  /**
   * Mounts again what can be, and logs the rest.
   *
   * @param mayRetry whether to throw BUSY, with nothing changed, if another process has the device
   */
  void run(Starter starter, boolean mayRetry) {
    if (dead.isEmpty()) {
      return;
    } else if (!context.user().isRoot()) {
      // fusermount3 mounts only on a directory that it can examine, and so not on a dead mount.
      startAll(starter, mayRetry, MountPlace::mountPoint);
      return;
    }
    try (MountStaging staging = new MountStaging(context, dead.get(0).entry())) {
      Map<String, Path> started = startAll(starter, mayRetry, place -> staging.newDirectory());
      Path outer = null;
      for (MountPlace place : dead) {
        if (outer == null || !place.mountPoint().startsWith(outer)) {
          outer = place.mountPoint();
          orLog(place.mountPoint(), () -> replaceTree(place, started, staging));
        }
      }
    }
  }

  /** Returns where each file system that has started is, by its old device number. */
  @CanIgnoreReturnValue
  private Map<String, Path> startAll(
      Starter starter, boolean mayRetry, Function<MountPlace, Path> directories) {
    Map<String, MountPlace> firstPlaces = new LinkedHashMap<>();
    dead.forEach(place -> firstPlaces.putIfAbsent(place.entry().deviceNumber(), place));
    List<MountPlace> writersFirst = new ArrayList<>(firstPlaces.values());
    writersFirst.sort(Comparator.comparing(MountPlace::readOnly));
    Map<String, Path> started = new HashMap<>();
    for (MountPlace place : writersFirst) {
      try {
        if (supervisor.hasRestartedTooOften()) {
          throw new FxfsException(ErrorCode.IO, "its server keeps dying");
        }
        supervisor.start();
        Path directory = directories.apply(place);
        starter.mount(place, directory);
        log.warn("the server of {} died; mounting it again", Printable.line(place.mountPoint()));
        started.put(place.entry().deviceNumber(), directory);
      } catch (FxfsException e) {
        if (mayRetry && started.isEmpty() && e.code() == ErrorCode.BUSY) {
          throw e;
        }
        logFailure(place.mountPoint(), e);
      }
    }
    return started;
  }

  private void replaceTree(MountPlace outer, Map<String, Path> started, MountStaging staging) {
    Path top = outer.mountPoint();
    Path tree = staging.newDirectory();
    stage(outer, tree, started);
    SortedMap<Path, Consumer<Path>> inner = new TreeMap<>();
    for (Path other : MountChanges.othersBelow(top, outer.entry().source())) {
      inner.put(other, to -> MountChanges.bindTree(other, to));
    }
    for (MountPlace place : dead) {
      if (!place.equals(outer) && place.mountPoint().startsWith(top)) {
        inner.put(place.mountPoint(), to -> stage(place, to, started));
      }
    }
    inner.forEach((at, add) -> orLog(at, () -> add.accept(tree.resolve(top.relativize(at)))));
    MountChanges.replace(outer.entry(), tree);
  }

  private void stage(MountPlace place, Path to, Map<String, Path> started) {
    Path root = started.get(place.entry().deviceNumber());
    if (root == null) {
      MountChanges.mountDead(MountPoints.ABANDONED + place.entry().source(), to);
    } else {
      MountChanges.bind(root.resolve(Path.of("/").relativize(place.root())), to, place.flags());
    }
  }

  private void orLog(Path mountPoint, Runnable step) {
    try {
      step.run();
    } catch (FxfsException e) {
      logFailure(mountPoint, e);
    }
  }

  private void logFailure(Path mountPoint, FxfsException e) {
    log.error("{} does not come back: {}", Printable.line(mountPoint), Messages.describe(e));
  }
}
