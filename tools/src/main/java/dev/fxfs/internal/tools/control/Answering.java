package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** The host's end of a conversation: carries out one request, with its events and its streams. */
final class Answering {
  private final Wire wire;
  private final Host host;

  private ByteBuffer input = ByteBuffer.allocate(0);

  /** Asked for early, so that the client reads its next piece while this one is worked on. */
  private ByteBuffer nextInput = ByteBuffer.allocate(0);

  private boolean answerOwed;
  private boolean inputEnded;
  private ByteBuffer output = ByteBuffer.allocate(0);

  /** Kept, so that a handler that catches it still cannot go on. */
  private @Nullable IOException broken;

  /** Ends a request whose user no longer waits for it. */
  private static final class ClientGone extends RuntimeException {
    private static final long serialVersionUID = 1;

    ClientGone(IOException cause) {
      super(cause);
    }
  }

  private interface Exchange {
    void run() throws IOException;
  }

  Answering(Wire wire, Host host) {
    this.wire = wire;
    this.host = host;
  }

  void answer() throws IOException {
    String kind = Wire.RESULT;
    Object body;
    try {
      Request<?> request = wire.receiveRecord(wire.receiveHeader(), Request.class);
      body = request.execute(host, new Client(this::send, new Streams(new Input(), new Output())));
    } catch (RuntimeException | Error e) {
      if (!(e instanceof FxfsException || e instanceof ClientGone)) {
        LoggerFactory.getLogger(Answering.class).error("a command failed", e);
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
    talk(
        () -> {
          sendOutput();
          wire.sendRecord(event);
        });
  }

  private void talk(Exchange exchange) {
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
    collectAnswer();
    if (output.position() > 0) {
      wire.send(Wire.DATA, output.flip());
      output.clear();
    }
  }

  private void collectAnswer() throws IOException {
    if (answerOwed) {
      Wire.Header header = wire.receiveHeader();
      if (header.kind().equals(Wire.DATA)) {
        nextInput = fullSized(nextInput);
        wire.receiveData(header, nextInput);
      } else if (header.kind().equals(Wire.END)) {
        inputEnded = true;
      } else {
        throw new IOException("the client sent " + header.kind() + " in place of data");
      }
      answerOwed = false;
    }
  }

  private void askForInput() throws IOException {
    if (!answerOwed && !inputEnded && !nextInput.hasRemaining()) {
      wire.send(Wire.READ);
      answerOwed = true;
    }
  }

  private void advanceInput() throws IOException {
    askForInput();
    collectAnswer();
    ByteBuffer spent = input;
    input = nextInput;
    nextInput = spent;
    askForInput();
  }

  private static ByteBuffer fullSized(ByteBuffer buffer) {
    return buffer.capacity() > 0 ? buffer : ByteBuffer.allocate(Wire.DATA_BYTES);
  }

  private final class Input extends InputStream {
    private boolean hasMore() {
      while (!input.hasRemaining() && (nextInput.hasRemaining() || !inputEnded)) {
        talk(Answering.this::advanceInput);
      }
      return input.hasRemaining();
    }

    @Override
    public int read() {
      return hasMore() ? input.get() & 0xff : -1;
    }

    @Override
    public int read(byte[] bytes, int offset, int length) {
      if (length > 0 && !hasMore()) {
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
      talk(Answering.this::sendOutput);
    }
  }
}
