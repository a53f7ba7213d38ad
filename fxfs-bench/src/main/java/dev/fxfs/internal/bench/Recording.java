package dev.fxfs.internal.bench;

import dev.fxfs.internal.device.Messages;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * What a device was sent, in order. It is kept in a file and analysed afterwards, so that neither
 * the flash model nor the trace slows the calls that are being timed. Thread-safe.
 */
final class Recording implements Closeable {
  private static final int BUFFER_BYTES = 1 << 16;

  /** The kinds of request that are recorded. */
  enum Operation {
    WRITE,
    FLUSH,
    DISCARD
  }

  /** A request that the device has carried out. Only a write's purpose means anything. */
  record Event(
      long atNanos, Operation operation, Purpose purpose, long offsetBytes, long lengthBytes) {}

  /** Receives the events of a replay. */
  interface Listener {
    void accept(Event event) throws IOException;
  }

  private final Path file;
  private final DataOutputStream out;
  private long count;

  Recording(Path file) throws IOException {
    this.file = file;
    out = new DataOutputStream(new BufferedOutputStream(Files.newOutputStream(file), BUFFER_BYTES));
  }

  synchronized void add(Operation operation, Purpose purpose, long offsetBytes, long lengthBytes) {
    try {
      out.writeLong(System.nanoTime());
      out.writeByte(operation.ordinal());
      out.writeByte(purpose.ordinal());
      out.writeLong(offsetBytes);
      out.writeLong(lengthBytes);
      count++;
    } catch (IOException e) {
      throw Messages.cannot("record the device's writes in " + file, e);
    }
  }

  synchronized void replay(Listener listener) throws IOException {
    out.flush();
    List<Operation> operations = List.of(Operation.values());
    List<Purpose> purposes = List.of(Purpose.values());
    try (DataInputStream in =
        new DataInputStream(new BufferedInputStream(Files.newInputStream(file), BUFFER_BYTES))) {
      for (long i = 0; i < count; i++) {
        listener.accept(
            new Event(
                in.readLong(),
                operations.get(in.readByte()),
                purposes.get(in.readByte()),
                in.readLong(),
                in.readLong()));
      }
    }
  }

  @Override
  public synchronized void close() throws IOException {
    out.close();
  }
}
