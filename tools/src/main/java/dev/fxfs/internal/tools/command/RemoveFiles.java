package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Text;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.List;
import java.util.function.Consumer;

/** Removes paths, durably, and returns the number of names that went. */
public record RemoveFiles(VolumeChoice volume, List<byte[]> paths, boolean recursive)
    implements Request<Long> {
  @Override
  public Class<Long> resultType() {
    return Long.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Long run(Host host, Consumer<Event> events) {
    return VolumeFiles.edit(
        host,
        volume,
        /* grow= */ false,
        editor -> {
          long count = 0;
          for (byte[] path : paths) {
            host.requireOpen();
            try {
              count += editor.remove(path, recursive);
            } catch (FxfsException e) {
              events.accept(new Event.Skipped(Text.describe(e)));
            }
          }
          return count;
        });
  }
}
