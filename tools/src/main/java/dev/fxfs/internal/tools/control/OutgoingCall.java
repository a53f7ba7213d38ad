package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The client's side of a call: sends one request, and relays its input, output and events until the
 * result comes.
 */
final class OutgoingCall {
  private final Wire wire;
  private final Client client;
  private final ByteBuffer buffer = ByteBuffer.allocate(Wire.DATA_BYTES);

  OutgoingCall(Wire wire, Client client) {
    this.wire = wire;
    this.client = client;
  }

  /** Returns the result, or throws the failure that the host met. */
  <R> R run(Request<R> request) throws IOException {
    try {
      wire.sendRecord(request);
    } catch (IOException hungUp) {
      // A host of another version refuses a request by its header, and hangs up without reading
      // the body. Its answer can still be read.
    }
    while (true) {
      Wire.Header header = wire.receiveHeader();
      switch (header.kind()) {
        case Wire.READ -> sendInput();
        case Wire.DATA -> receiveOutput(header);
        case Wire.RESULT -> {
          return wire.receiveResult(header, request);
        }
        case Wire.FAILURE -> {
          Wire.Failure failure = wire.receiveJson(header, Wire.Failure.class);
          throw new FxfsException(failure.code(), failure.message());
        }
        default -> client.send(wire.receiveRecord(header, Event.class));
      }
    }
  }

  private void sendInput() throws IOException {
    int count;
    try {
      count = readInput();
    } catch (RuntimeException e) {
      // Waits until the host has undone its work, and only then reports the failure.
      try {
        wire.abortAndAwaitClose();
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
      return client.in().read(buffer.array());
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }

  private void receiveOutput(Wire.Header header) throws IOException {
    wire.receiveData(header, buffer);
    try {
      client.out().write(buffer.array(), 0, buffer.limit());
      client.out().flush();
    } catch (IOException e) {
      throw Messages.cannot("transfer the data", e);
    }
  }
}
