package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Scope;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import org.jspecify.annotations.Nullable;

/**
 * Changes those limits of a user, a group or a project that are not null.
 *
 * @param id the uid or gid
 * @param project the top directory, from the volume's root
 */
public record SetQuota(
    VolumeChoice volume,
    Scope.Kind kind,
    long id,
    @Nullable String project,
    @Nullable Long bytes,
    @Nullable Long inodes)
    implements Change {
  @Override
  public void apply(Host host, Engine engine) {
    String name = host.nameOf(volume);
    Scope scope = new Scope(kind, project == null ? id : directoryAt(host, project));
    Limit old = engine.volume(name).quotas().limitOf(scope);
    Limit limit =
        new Limit(bytes == null ? old.bytes() : bytes, inodes == null ? old.inodes() : inodes);
    engine.volumeAdmin().setQuota(name, scope, limit);
  }

  private long directoryAt(Host host, String path) {
    return host.withVolume(
        volume,
        open ->
            VolumePaths.at(
                open.vfs(),
                path,
                inode -> {
                  if (inode.type() != FileType.DIRECTORY) {
                    throw new FxfsException(
                        ErrorCode.NOT_DIRECTORY, "only a directory can be a project");
                  }
                  return inode.id();
                }));
  }
}
