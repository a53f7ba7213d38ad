package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Scope;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.volume.Lease;
import dev.fxfs.internal.store.volume.Volumes;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Lists what a volume and each of its users, groups and projects use, and may use. */
public record ReportQuotas(VolumeChoice volume) implements Request<ReportQuotas.Result> {
  /** Scripts read these names. */
  public record Result(String volume, List<Entry> quotas) {}

  /**
   * One that is charged.
   *
   * @param kind volume, user, group or project
   * @param id a uid, a gid, or the inode of a project's directory
   * @param path of that directory, unless the volume is locked
   */
  public record Entry(
      String kind,
      long id,
      @Nullable String path,
      long usedBytes,
      @Nullable Long limitBytes,
      long inodes,
      @Nullable Long limitInodes) {}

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
          try (Lease lease = use(engine.volumes(), host.nameOf(volume))) {
            List<Entry> entries = new ArrayList<>();
            for (Quotas.Line line : lease.volume().projects().report()) {
              boolean isProject = line.scope().kind() == Scope.Kind.PROJECT;
              // A project's directory is charged to it, so one with no inode has been removed.
              if (!isProject || line.inodes() > 0) {
                entries.add(
                    describe(line, isProject ? lease.volume().pathOf(line.scope().id()) : null));
              }
            }
            return new Result(lease.volume().name(), entries);
          }
        });
  }

  static @Nullable Long orNull(long limit) {
    return limit == Limit.NONE ? null : limit;
  }

  /** Only the paths need the key, which is not worth asking for. */
  private Lease use(Volumes volumes, String name) {
    try {
      return volumes.useUnlocked(name, null, volume.passphrase());
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.LOCKED) {
        throw e;
      }
      return volumes.use(name, null, null);
    }
  }

  private static Entry describe(Quotas.Line line, byte @Nullable [] path) {
    return new Entry(
        line.scope().kind().name().toLowerCase(Locale.ROOT),
        line.scope().id(),
        path == null ? null : Printable.of(path),
        line.bytes(),
        orNull(line.limit().bytes()),
        line.inodes(),
        orNull(line.limit().inodes()));
  }
}
