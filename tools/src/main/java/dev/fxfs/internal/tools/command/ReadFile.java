package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/** Streams a file's contents, and returns their length. */
public record ReadFile(VolumeChoice volume, String path) implements Streaming<Long> {
  @Override
  public Class<Long> resultType() {
    return Long.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Long run(Host host, Consumer<Event> events, Streams client) {
    return host.withVolume(
        volume,
        open ->
            VolumePaths.at(
                open.vfs(),
                path,
                inode -> {
                  ByteBuffer buffer = ByteBuffer.allocate(1 << 20);
                  long done = 0;
                  while (open.vfs().read(inode.id(), done, buffer.clear()) > 0) {
                    try {
                      client.out().write(buffer.array(), 0, buffer.position());
                    } catch (IOException e) {
                      throw dev.fxfs.internal.tools.host.Text.cannot("transfer the data", e);
                    }
                    done += buffer.position();
                  }
                  return done;
                }));
  }
}
