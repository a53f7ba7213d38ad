package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/** The client's end of a conversation: sends one request, and serves it until it is answered. */
final class Asking {
  private final Wire wire;
  private final Streams streams;
  private final ByteBuffer buffer = ByteBuffer.allocate(Wire.DATA_BYTES);

  Asking(Wire wire, Streams streams) {
    this.wire = wire;
    this.streams = streams;
  }

  /** Returns the result, or throws the failure that the host met. */
  <R> R ask(Request<R> request, Consumer<Event> events) throws IOException {
    wire.sendRecord(request);
    while (true) {
      Wire.Header header = wire.receiveHeader();
      switch (header.kind()) {
        case Wire.READ -> sendInput();
        case Wire.DATA -> receiveOutput(header);
        case Wire.RESULT -> {
          return wire.receiveJson(header, request.resultType());
        }
        case Wire.FAILURE -> {
          Wire.Failure failure = wire.receiveJson(header, Wire.Failure.class);
          throw new FxfsException(failure.code(), failure.message());
        }
        default -> events.accept((Event) wire.receiveRecord(header, Event.class));
      }
    }
  }

  private void sendInput() throws IOException {
    int count;
    try {
      count = readInput();
    } catch (RuntimeException e) {
      // The host has undone its work by the time that the user hears of the failure.
      try {
        wire.giveUp();
      } catch (IOException gone) {
        e.addSuppressed(gone);
      }
      throw e;
    }
    if (count < 0) {
      wire.send(Wire.END);
    } else {
      wire.send(Wire.DATA, buffer.clear().limit(count));
    }
  }

  private int readInput() {
    try {
      return streams.in().read(buffer.array());
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }

  private void receiveOutput(Wire.Header header) throws IOException {
    wire.receiveData(header, buffer);
    try {
      streams.out().write(buffer.array(), 0, buffer.limit());
      streams.out().flush();
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }
}
