package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BulkInput;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/** The bytes that a client offers to a request, and where it wants the answer. */
public record Streams(InputStream in, OutputStream out) {
  public static Streams none() {
    return new Streams(InputStream.nullInputStream(), OutputStream.nullOutputStream());
  }

  /** A failure to read is unchecked, and gives {@code name}. The stream is never closed. */
  public static Streams from(InputStream in, String name) {
    return new Streams(new NamedInput(in, name), OutputStream.nullOutputStream());
  }

  /** A failure to write is unchecked, and gives {@code name}. The stream is never closed. */
  public static Streams to(OutputStream out, String name) {
    return new Streams(InputStream.nullInputStream(), new NamedOutput(out, name));
  }

  private static final class NamedInput extends BulkInput {
    private final InputStream in;
    private final String name;

    NamedInput(InputStream in, String name) {
      this.in = in;
      this.name = name;
    }

    @Override
    protected int readSome(byte[] bytes, int offset, int length) {
      try {
        return in.read(bytes, offset, length);
      } catch (IOException e) {
        throw Messages.cannot("read " + name, e);
      }
    }
  }

  private static final class NamedOutput extends OutputStream {
    private final OutputStream out;
    private final String name;

    NamedOutput(OutputStream out, String name) {
      this.out = out;
      this.name = name;
    }

    @Override
    public void write(int value) {
      write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
      try {
        out.write(bytes, offset, length);
      } catch (IOException e) {
        throw Messages.cannot("write to " + name, e);
      }
    }

    @Override
    public void flush() {
      try {
        out.flush();
      } catch (IOException e) {
        throw Messages.cannot("write to " + name, e);
      }
    }
  }
}
