package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.Host;
import java.io.IOException;
import java.util.function.Consumer;

/**
 * A request that takes bytes from its client, or gives bytes to it.
 *
 * <p>The input ends only where the client's own has ended. If the client dies or fails, a read or
 * write throws an unchecked exception, which the handler must let pass. No input is taken before
 * the first read, so a request that is refused until then can be sent again, as with a passphrase.
 *
 * @param <R> the result
 */
public sealed interface Streaming<R> extends Request<R> permits FileRequest, GetBlob, PutBlobs {
  /** Use the streams on this thread alone, and leave them open. The caller flushes the output. */
  R run(Host host, Consumer<Event> events, Streams client) throws IOException;

  @Override
  default R run(Host host, Consumer<Event> events) {
    return runWith(host, events, Streams.none());
  }

  /** Runs the request and flushes its output. */
  default R runWith(Host host, Consumer<Event> events, Streams client) {
    try {
      R result = run(host, events, client);
      client.out().flush();
      return result;
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }
}
