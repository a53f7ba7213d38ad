package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Remounts;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Work on an open file system. A request must be a record in a package of this module: it and its
 * result travel as JSON when a mount has the device.
 *
 * @param <R> the result
 */
public interface Request<R> {
  /** Whether a device that is not mounted must be opened for writing. */
  default boolean writes() {
    return false;
  }

  /** Whether a read-only mount rules it out. Work that only keeps or copies the data does not. */
  default boolean changes() {
    return writes();
  }

  /** The volume that it is for, or null for the whole device. A record's component provides it. */
  default @Nullable VolumeChoice volume() {
    return null;
  }

  /** Whether it carries the user's S3 credentials, which no other user's process may get. */
  default boolean holdsCredentials() {
    return false;
  }

  /** The handler. */
  R run(Host host, Client client) throws IOException;

  /** Runs the handler and flushes its output. */
  default R execute(Host host, Client client) {
    Remounts.Change change = changes() ? host.remounts().beginChange(volume()) : () -> {};
    try (change) {
      R result = run(host, client);
      client.out().flush();
      return result;
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }

  /**
   * A request that changes the file system.
   *
   * @param <R> the result
   */
  interface Writing<R> extends Request<R> {
    @Override
    default boolean writes() {
      return true;
    }
  }
}
