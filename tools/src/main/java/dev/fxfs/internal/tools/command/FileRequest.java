package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.function.Consumer;

/**
 * A request that needs nothing but files, and so runs on a shared file system as on a volume.
 *
 * @param <R> the result
 */
public sealed interface FileRequest<R> extends Streaming<R>
    permits Export, Import, ListFiles, ReadFile, RemoveFiles {
  VolumeChoice volume();

  R runOn(FileAccess files, Consumer<Event> events, Streams client);

  @Override
  default R run(Host host, Consumer<Event> events, Streams client) {
    return runOn(new VolumeFiles(host, volume()), events, client);
  }
}
