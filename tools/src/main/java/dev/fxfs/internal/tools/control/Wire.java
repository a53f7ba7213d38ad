package dev.fxfs.internal.tools.control;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.Request;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The messages that follow a greeting. Each is a kind, a length and that many bytes.
 *
 * <p>The client sends a request: JSON, whose kind is the name of its record. The host sends events
 * in the same form, output as {@code data}, and at last a {@code result} or a {@code failure}. It
 * asks for input with {@code read}, which the client answers with {@code data} or with {@code end}.
 * So a connection that breaks is never taken for the end of the input. The host sends nothing while
 * it waits for that answer, so both sides never block on writing at once.
 */
final class Wire implements AutoCloseable {
  static final String RESULT = "result";
  static final String FAILURE = "failure";
  static final String DATA = "data";
  static final String READ = "read";
  static final String END = "end";

  /** The most in one {@code data} message: enough that round trips do not count. */
  static final int DATA_BYTES = 1 << 20;

  /** Far more than any message needs, and little enough for a host to hold. */
  private static final int MAX_MESSAGE_BYTES = 16 << 20;

  private static final Duration POLL_INTERVAL = Duration.ofMillis(50);

  /** A record's kind is its class name without one of these prefixes. */
  private static final String MODULE = "dev.fxfs.internal.tools.";

  private static final String HOME_PACKAGE = MODULE + "command.";

  record Failure(ErrorCode code, String message) {}

  /** The start of a message, whose body must be received next. */
  record Header(String kind, int length) {}

  /** A holder class, so that a mount loads the JSON library only when a command comes. */
  private static final class Json {
    /**
     * After an upgrade the two sides may differ in version, and a missing field must not read as
     * zero.
     */
    static final ObjectMapper MAPPER =
        new ObjectMapper().enable(DeserializationFeature.FAIL_ON_MISSING_CREATOR_PROPERTIES);
  }

  private final SocketChannel channel;
  private final BooleanSupplier keepWaiting;
  private final Selector selector;
  private final SelectionKey key;

  /** Waits for a silent peer, such as a stopped process, only while {@code keepWaiting} is true. */
  Wire(SocketChannel channel, BooleanSupplier keepWaiting) throws IOException {
    this.channel = channel;
    this.keepWaiting = keepWaiting;
    channel.configureBlocking(false);
    this.selector = Selector.open();
    this.key = channel.register(selector, 0);
  }

  void sendGreeting(Greeting greeting) throws IOException {
    write(ByteBuffer.wrap(new byte[] {(byte) greeting.code()}));
  }

  void sendRecord(Object record) throws IOException {
    sendJson(record.getClass().getName().replace(HOME_PACKAGE, "").replace(MODULE, ""), record);
  }

  void sendJson(String kind, Object body) throws IOException {
    send(kind, ByteBuffer.wrap(Json.MAPPER.writeValueAsBytes(body)));
  }

  void send(String kind) throws IOException {
    send(kind, ByteBuffer.allocate(0));
  }

  /** After a failure nothing more may be sent. */
  void send(String kind, ByteBuffer body) throws IOException {
    byte[] name = kind.getBytes(StandardCharsets.US_ASCII);
    ByteBuffer header = ByteBuffer.allocate(Short.BYTES + name.length + Integer.BYTES);
    write(header.putShort((short) name.length).put(name).putInt(body.remaining()).flip());
    write(body);
  }

  Header receiveHeader() throws IOException {
    int nameBytes = read(ByteBuffer.allocate(Short.BYTES)).getChar();
    ByteBuffer rest = read(ByteBuffer.allocate(nameBytes + Integer.BYTES));
    String kind = new String(rest.array(), 0, nameBytes, StandardCharsets.US_ASCII);
    int length = rest.getInt(nameBytes);
    if (length < 0 || length > (kind.equals(DATA) ? DATA_BYTES : MAX_MESSAGE_BYTES)) {
      throw versionMismatch(null);
    }
    return new Header(kind, length);
  }

  /** Leaves the body of a {@code data} message as what remains in a buffer of the full size. */
  void receiveData(Header header, ByteBuffer into) throws IOException {
    read(into.clear().limit(header.length()));
  }

  /**
   * Receives the request or event that the header names. The class is not initialized, and no
   * instance is made, unless it is a record of this module that implements {@code family}.
   */
  <T> T receiveRecord(Header header, Class<T> family) throws IOException {
    String name = (header.kind().contains(".") ? MODULE : HOME_PACKAGE) + header.kind();
    Class<?> type;
    try {
      type = Class.forName(name, /* initialize= */ false, Wire.class.getClassLoader());
    } catch (ClassNotFoundException e) {
      throw versionMismatch(e);
    }
    if (!type.isRecord() || !family.isAssignableFrom(type)) {
      throw versionMismatch(null);
    }
    return family.cast(receiveJson(header, type));
  }

  /** Receives a result, whose type is the request's type argument. */
  <R> R receiveResult(Header header, Request<R> request) throws IOException {
    JavaType type = Json.MAPPER.constructType(request.getClass());
    return receive(header, type.findTypeParameters(Request.class)[0]);
  }

  <T> T receiveJson(Header header, Class<T> type) throws IOException {
    return type.cast(receive(header, Json.MAPPER.constructType(type)));
  }

  @SuppressWarnings("TypeParameterUnusedInFormals") // Jackson checks the value against the type.
  private <T> T receive(Header header, JavaType type) throws IOException {
    byte[] json = read(ByteBuffer.allocate(header.length())).array();
    try {
      return Json.MAPPER.readValue(json, type);
    } catch (JsonProcessingException e) {
      throw versionMismatch(e);
    }
  }

  /** Tells the peer that nothing more comes, and waits until it has hung up. */
  void abortAndAwaitClose() throws IOException {
    channel.shutdownOutput();
    ByteBuffer ignored = ByteBuffer.allocate(4096);
    while (channel.read(ignored.clear()) >= 0) {
      await(SelectionKey.OP_READ);
    }
  }

  private ByteBuffer read(ByteBuffer into) throws IOException {
    while (into.hasRemaining()) {
      int count = channel.read(into);
      if (count < 0) {
        throw new EOFException("the other end has gone");
      } else if (count == 0) {
        await(SelectionKey.OP_READ);
      }
    }
    return into.flip();
  }

  private void write(ByteBuffer from) throws IOException {
    // The JDK copies all that it is offered, although the socket takes only this much.
    int sliceBytes = 128 << 10;
    while (from.hasRemaining()) {
      int count =
          channel.write(from.slice(from.position(), Math.min(from.remaining(), sliceBytes)));
      from.position(from.position() + count);
      if (count == 0) {
        await(SelectionKey.OP_WRITE);
      }
    }
  }

  private void await(int operation) throws IOException {
    key.interestOps(operation);
    while (selector.select(ready -> {}, POLL_INTERVAL.toMillis()) == 0) {
      if (!keepWaiting.getAsBoolean() || Thread.currentThread().isInterrupted()) {
        throw new IOException("the other end is silent");
      }
    }
  }

  static FxfsException versionMismatch(@Nullable Throwable cause) {
    return new FxfsException(
        ErrorCode.UNSUPPORTED,
        "the mount runs another version of fxfs; unmount it with umount(8) and mount it again",
        cause);
  }

  /** Leaves the channel open. */
  @Override
  public void close() throws IOException {
    selector.close();
  }
}
