package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Objects;

/**
 * Decodes a stream of frames and feeds it to a sink. Another thread may close it, which closes the
 * sink.
 */
public final class TreeReceiver extends OutputStream {
  private static final int STEP_BYTES = 256 << 10;

  private final TreeSink sink;
  private final OutputStream answers;
  private final ByteBuffer header = ByteBuffer.allocate(FrameType.HEADER_BYTES);
  private ByteBuffer body = ByteBuffer.allocate(Long.BYTES + FrameType.DATA_BYTES);
  private boolean wanted;
  private boolean finished;
  private boolean closed;
  private long entries;
  private long dataBytes;

  public TreeReceiver(TreeSink sink, OutputStream answers) {
    this.sink = sink;
    this.answers = answers;
  }

  /** Receives a whole tree. {@code eachStep} may throw to stop it. */
  public void receiveFrom(InputStream in, Runnable eachStep) throws IOException {
    pump(in, this, eachStep);
    requireFinished();
  }

  static void pump(InputStream in, OutputStream out, Runnable eachStep) throws IOException {
    byte[] bytes = new byte[STEP_BYTES];
    for (int count = in.read(bytes); count >= 0; count = in.read(bytes)) {
      eachStep.run();
      out.write(bytes, 0, count);
    }
  }

  public synchronized void requireFinished() {
    if (!finished) {
      throw new FxfsException(ErrorCode.IO, "the stream of files broke off");
    }
  }

  public synchronized long entries() {
    return entries;
  }

  /** The bytes of contents received, not counting holes. */
  public synchronized long dataBytes() {
    return dataBytes;
  }

  @Override
  public void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public synchronized void write(byte[] bytes, int offset, int length) throws IOException {
    if (closed) {
      throw new FxfsException(ErrorCode.IO, "interrupted");
    }
    ByteBuffer in = ByteBuffer.wrap(bytes, offset, length);
    while (in.hasRemaining()) {
      if (header.hasRemaining()) {
        if (!fill(header, in)) {
          return;
        }
        int bodyBytes = Objects.checkIndex(header.getInt(1), FrameType.MAX_BODY_BYTES + 1);
        body = bodyBytes > body.capacity() ? ByteBuffer.allocate(bodyBytes) : body;
        body.clear().limit(bodyBytes);
      }
      if (fill(body, in)) {
        take(FrameType.values()[header.clear().get(0)], body.flip());
      }
    }
  }

  private static boolean fill(ByteBuffer buffer, ByteBuffer in) {
    int count = Math.min(buffer.remaining(), in.remaining());
    in.get(buffer.array(), buffer.arrayOffset() + buffer.position(), count);
    return !buffer.position(buffer.position() + count).hasRemaining();
  }

  private void take(FrameType kind, ByteBuffer bytes) throws IOException {
    if (kind == FrameType.ENTRY || kind == FrameType.OFFER) {
      wanted = sink.add(TreeEntry.readFrom(bytes));
      entries++;
      if (kind == FrameType.OFFER) {
        FrameType.Answer yes = sink.wantsAll() ? FrameType.Answer.SEND_ALL : FrameType.Answer.SEND;
        answers.write((wanted ? yes : FrameType.Answer.SKIP).ordinal());
        answers.flush();
      }
    } else if (kind == FrameType.FINISH) {
      sink.finish(bytes.get() != 0);
      finished = true;
    } else if (wanted) {
      switch (kind) {
        case MAP -> sink.open(DataMap.readFrom(bytes));
        case DATA -> {
          dataBytes += bytes.remaining() - Long.BYTES;
          sink.write(bytes.getLong(), bytes);
        }
        case END -> sink.end();
        default -> sink.abandon();
      }
    }
  }

  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      sink.close();
    }
  }
}
