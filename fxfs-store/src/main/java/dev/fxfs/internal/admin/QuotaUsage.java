package dev.fxfs.internal.admin;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.volume.Volume;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a volume, a user, a group or a project uses. A limit is null if there is none.
 *
 * @param kind volume, user, group or project
 * @param id a uid, a gid, or the inode of a project's directory
 * @param path of that directory, unless the volume is locked
 */
public record QuotaUsage(
    String kind,
    long id,
    @Nullable String path,
    long usedBytes,
    @Nullable Long limitBytes,
    long inodes,
    @Nullable Long limitInodes) {

  static List<QuotaUsage> of(Volume volume) {
    List<QuotaUsage> all = new ArrayList<>();
    for (Quotas.Line line : volume.projects().report()) {
      boolean isProject = line.scope().kind() == QuotaScope.Kind.PROJECT;
      // A project's directory is charged to it, so one with no inode has been removed.
      if (!isProject || line.inodes() > 0) {
        byte[] path = isProject ? volume.pathOf(line.scope().id()) : null;
        all.add(
            new QuotaUsage(
                Admin.word(line.scope().kind()),
                line.scope().id(),
                path == null ? null : Printable.of(path),
                line.bytes(),
                Admin.limitOrNull(line.limit().bytes()),
                line.inodes(),
                Admin.limitOrNull(line.limit().inodes())));
      }
    }
    return all;
  }
}
