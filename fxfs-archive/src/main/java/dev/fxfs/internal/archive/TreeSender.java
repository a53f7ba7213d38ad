package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Encodes a source as a stream of frames. While it waits for an answer, a read returns 0. */
public final class TreeSender extends InputStream {
  private enum State {
    BETWEEN_ENTRIES,
    WAITING,
    OPENING,
    SENDING,
    FINISHED
  }

  private final TreeSource source;
  private final Problems problems;
  private final LongConsumer progress;
  private final ByteBuffer data =
      ByteBuffer.allocate(FrameType.HEADER_BYTES + Long.BYTES + FrameType.DATA_BYTES);

  private boolean offers;
  private State state = State.BETWEEN_ENTRIES;
  private ByteBuffer frame = ByteBuffer.allocate(0);
  private DataMap map = new DataMap();
  private int range;
  private long offsetBytes;
  private long doneBytes;
  private long doneAfterEntry;

  /** Thrown only once the frames before it have been read. */
  private @Nullable RuntimeException failure;

  private interface Body {
    void writeTo(DataOutputStream out) throws IOException;
  }

  /**
   * @param problems the problems that the source reports
   * @param offers whether to ask before reading a file's contents
   * @param progress is told how much of what {@link TreeSource#estimateBytes} counts is done
   */
  public TreeSender(TreeSource source, Problems problems, boolean offers, LongConsumer progress) {
    this.source = source;
    this.problems = problems;
    this.offers = offers;
    this.progress = progress;
  }

  /** The stream to which the receiver's answers must be written. */
  public OutputStream answers() {
    return new OutputStream() {
      @Override
      public void write(int code) {
        FrameType.Answer answer = FrameType.Answer.values()[code];
        state = answer == FrameType.Answer.SKIP ? State.BETWEEN_ENTRIES : State.OPENING;
        offers = answer != FrameType.Answer.SEND_ALL;
      }
    };
  }

  @Override
  public int read() {
    throw new UnsupportedOperationException("a single byte cannot say that an answer is due");
  }

  @Override
  public int read(byte[] bytes, int offset, int length) throws IOException {
    int done = 0;
    while (done < length && hasFrame()) {
      int count = Math.min(length - done, frame.remaining());
      frame.get(bytes, offset + done, count);
      done += count;
    }
    if (done == 0 && failure != null) {
      throw failure;
    }
    return done == 0 && state == State.FINISHED && !frame.hasRemaining() ? -1 : done;
  }

  private boolean hasFrame() throws IOException {
    if (!frame.hasRemaining() && failure == null) {
      try {
        switch (state) {
          case BETWEEN_ENTRIES -> nextEntry();
          case OPENING, SENDING -> nextOfContents();
          default -> {}
        }
        progress.accept(Math.min(doneBytes, doneAfterEntry));
      } catch (RuntimeException e) {
        failure = e;
      }
    }
    return frame.hasRemaining();
  }

  private void nextEntry() throws IOException {
    doneBytes = doneAfterEntry;
    TreeEntry entry = source.next();
    if (entry == null) {
      state = State.FINISHED;
      put(
          FrameType.FINISH,
          out -> out.writeBoolean(problems.count() == 0 && source.hasEndMarker()));
      return;
    }
    doneAfterEntry += entry.estimatedBytes();
    if (entry.hasContents()) {
      state = offers ? State.WAITING : State.OPENING;
    }
    try {
      put(state == State.WAITING ? FrameType.OFFER : FrameType.ENTRY, entry::writeTo);
    } catch (FxfsException e) {
      throw e.in(entry.path().toString());
    }
  }

  private void nextOfContents() throws IOException {
    try {
      if (state == State.OPENING) {
        map = source.open();
        range = 0;
        offsetBytes = 0;
        state = State.SENDING;
        put(FrameType.MAP, map::writeTo);
      } else if (range < map.count()) {
        nextData();
      } else {
        source.checkUnchanged();
        state = State.BETWEEN_ENTRIES;
        put(FrameType.END, out -> {});
      }
    } catch (FxfsException e) {
      source.skipFile(e);
      state = State.BETWEEN_ENTRIES;
      put(FrameType.ABANDON, out -> {});
    }
  }

  private void nextData() {
    offsetBytes = Math.max(offsetBytes, map.start(range));
    // Aligned, so that no block or compression unit is written twice.
    int count =
        (int)
            Math.min(
                map.end(range) - offsetBytes,
                FrameType.DATA_BYTES - offsetBytes % FrameType.DATA_BYTES);
    source.read(offsetBytes, data.clear().slice(FrameType.HEADER_BYTES + Long.BYTES, count));
    data.put((byte) FrameType.DATA.ordinal()).putInt(Long.BYTES + count).putLong(offsetBytes);
    frame = data.limit(data.position() + count).rewind();
    offsetBytes += count;
    doneBytes += count;
    range += offsetBytes == map.end(range) ? 1 : 0;
  }

  private void put(FrameType kind, Body body) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(256);
    bytes.write(new byte[FrameType.HEADER_BYTES]);
    body.writeTo(new DataOutputStream(bytes));
    int length = bytes.size() - FrameType.HEADER_BYTES;
    if (length > FrameType.MAX_BODY_BYTES) {
      throw new FxfsException(
          ErrorCode.FILE_TOO_LARGE, "its extended attributes take more than 16 MiB");
    }
    frame = ByteBuffer.wrap(bytes.toByteArray()).put(0, (byte) kind.ordinal()).putInt(1, length);
  }

  /** Feeds all frames to {@code out}, for a sender that makes no offers. */
  public void sendTo(OutputStream out, Runnable eachStep) throws IOException {
    TreeReceiver.pump(this, out, eachStep);
  }
}
