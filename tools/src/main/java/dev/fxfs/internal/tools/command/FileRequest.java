package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;

/**
 * A request that needs nothing but files, and so runs on a shared file system as on a volume.
 *
 * @param <R> the result
 */
public interface FileRequest<R> extends Request<R> {
  @Override
  VolumeChoice volume();

  R runOn(FileAccess files, Client client);

  @Override
  default R run(Host host, Client client) {
    return runOn(new VolumeFiles(host, volume()), client);
  }
}
