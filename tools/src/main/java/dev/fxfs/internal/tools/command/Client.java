package dev.fxfs.internal.tools.command;

import java.io.InputStream;
import java.io.OutputStream;
import java.util.function.Consumer;

/**
 * The command that sent a request, as the handler sees it. Use it on the handler's thread alone,
 * and leave its streams open.
 *
 * <p>The input ends only where the client's own input has ended. If the client dies or fails, any
 * call throws an unchecked exception, which the handler must let pass. No input is taken before the
 * first read, so a request that is refused before that can be sent again, as with a passphrase.
 */
public record Client(Consumer<Event> events, Streams streams) {
  public void send(Event event) {
    events.accept(event);
  }

  public InputStream in() {
    return streams.in();
  }

  public OutputStream out() {
    return streams.out();
  }
}
