package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.EditorCallbacks;
import dev.fxfs.internal.archive.VolumeEditor;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.SharedClient;

/**
 * The files of a shared file system, which a command opens as one more client beside the mounts.
 */
public final class SharedFiles implements FileAccess {
  private final Vfs vfs;

  private SharedFiles(Vfs vfs) {
    this.vfs = vfs;
  }

  /** Connects, runs the request and flushes its output. */
  public static <R> R run(ClusterEndpoint cluster, FileRequest<R> request, Client caller) {
    try (SharedClient client =
        SharedClient.open(cluster, CachePolicy.STRICT, !request.writes(), "(a command)")) {
      Work<Vfs, R> work =
          vfs -> {
            R result = request.runOn(new SharedFiles(vfs), caller);
            caller.out().flush();
            return result;
          };
      return work.run(client.vfs());
    }
  }

  @Override
  public <R> R read(Work<Vfs, R> work) {
    return work.run(vfs);
  }

  @Override
  public <R> R edit(boolean grow, Work<VolumeEditor, R> work) {
    return work.run(new VolumeEditor(vfs, new NoInvalidation()));
  }

  @Override
  public void requireOpen() {}

  /** Mounts expect changes by others, so none has to be told. */
  private record NoInvalidation() implements EditorCallbacks {
    @Override
    public void entryChanged(long directory, Name name) {}

    @Override
    public void inodeChanged(long inode) {}

    @Override
    public boolean tryGrow() {
      return false;
    }
  }
}
