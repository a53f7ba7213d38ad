package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.BulkInput;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** The host's side of a connection: carries out one request, with its events and its streams. */
final class IncomingCall {
  private final Wire wire;
  private final Host host;

  private ByteBuffer input = ByteBuffer.allocate(0);

  /** Asked for early, so that the client reads its next piece while this one is worked on. */
  private ByteBuffer nextInput = ByteBuffer.allocate(0);

  private boolean inputRequested;
  private boolean inputEnded;
  private ByteBuffer output = ByteBuffer.allocate(0);

  /**
   * The connection's first failure. Every later call fails too, even if the handler caught the
   * first.
   */
  private @Nullable IOException broken;

  /** Ends a request whose client has gone. */
  private static final class ClientGone extends RuntimeException {
    private static final long serialVersionUID = 1;

    ClientGone(IOException cause) {
      super(cause);
    }
  }

  private interface Exchange {
    void run() throws IOException;
  }

  IncomingCall(Wire wire, Host host) {
    this.wire = wire;
    this.host = host;
  }

  void run() throws IOException {
    String kind = Wire.RESULT;
    Object body;
    try {
      Request<?> request = wire.receiveRecord(wire.receiveHeader(), Request.class);
      body = request.execute(host, new Client(this::send, new Streams(new Input(), new Output())));
    } catch (RuntimeException | Error e) {
      if (!(e instanceof FxfsException || e instanceof ClientGone)) {
        LoggerFactory.getLogger(IncomingCall.class).error("a command failed", e);
      }
      kind = Wire.FAILURE;
      body =
          new Wire.Failure(
              e instanceof FxfsException named ? named.code() : ErrorCode.IO, Messages.describe(e));
    }
    if (broken != null) {
      throw broken;
    }
    sendOutput();
    wire.sendJson(kind, body);
  }

  private void send(Event event) {
    communicate(
        () -> {
          sendOutput();
          wire.sendRecord(event);
        });
  }

  private void communicate(Exchange exchange) {
    try {
      if (broken != null) {
        throw broken;
      }
      exchange.run();
    } catch (IOException e) {
      broken = e;
      throw new ClientGone(e);
    }
  }

  private void sendOutput() throws IOException {
    receiveRequestedInput();
    if (output.position() > 0) {
      wire.send(Wire.DATA, output.flip());
      output.clear();
    }
  }

  private void receiveRequestedInput() throws IOException {
    if (inputRequested) {
      Wire.Header header = wire.receiveHeader();
      if (header.kind().equals(Wire.DATA)) {
        nextInput = fullSized(nextInput);
        wire.receiveData(header, nextInput);
      } else if (header.kind().equals(Wire.END)) {
        inputEnded = true;
      } else {
        throw new IOException("the client sent " + header.kind() + " in place of data");
      }
      inputRequested = false;
    }
  }

  private void askForInput() throws IOException {
    if (!inputRequested && !inputEnded && !nextInput.hasRemaining()) {
      wire.send(Wire.READ);
      inputRequested = true;
    }
  }

  private void advanceInput() throws IOException {
    askForInput();
    receiveRequestedInput();
    ByteBuffer spent = input;
    input = nextInput;
    nextInput = spent;
    askForInput();
  }

  private static ByteBuffer fullSized(ByteBuffer buffer) {
    return buffer.capacity() > 0 ? buffer : ByteBuffer.allocate(Wire.DATA_BYTES);
  }

  private final class Input extends BulkInput {

    @Override
    protected int readSome(byte[] bytes, int offset, int length) {
      while (!input.hasRemaining() && (nextInput.hasRemaining() || !inputEnded)) {
        communicate(IncomingCall.this::advanceInput);
      }
      if (!input.hasRemaining()) {
        return -1;
      }
      int count = Math.min(length, input.remaining());
      input.get(bytes, offset, count);
      return count;
    }
  }

  private final class Output extends OutputStream {
    @Override
    public void write(int value) {
      write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
      output = fullSized(output);
      for (int done = 0; done < length; ) {
        if (!output.hasRemaining()) {
          flush();
        }
        int count = Math.min(length - done, output.remaining());
        output.put(bytes, offset + done, count);
        done += count;
      }
    }

    @Override
    public void flush() {
      communicate(IncomingCall.this::sendOutput);
    }
  }
}
