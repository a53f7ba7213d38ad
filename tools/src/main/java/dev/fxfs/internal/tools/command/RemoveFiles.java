package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.List;
import java.util.function.Consumer;

/** Removes paths, durably, and returns the number of names that went. */
public record RemoveFiles(VolumeChoice volume, List<byte[]> paths, boolean recursive)
    implements FileRequest<Long> {
  @Override
  public Class<Long> resultType() {
    return Long.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Long runOn(FileAccess files, Consumer<Event> events, Streams client) {
    return files.edit(
        /* grow= */ false,
        editor -> {
          long count = 0;
          for (byte[] path : paths) {
            files.requireOpen();
            try {
              count += editor.remove(path, recursive);
            } catch (FxfsException e) {
              events.accept(new Event.Skipped(Messages.describe(e)));
            }
          }
          return count;
        });
  }
}
