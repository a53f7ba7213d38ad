package dev.fxfs.internal.backup;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The frames of one stream. Each names the checksum of the one before, so none can be dropped,
 * repeated or moved. One thread.
 *
 * <pre>
 * payload: | the last frame's checksum 8, or 0 | kind 1 | body |
 * </pre>
 */
final class StreamFrames {
  /** The order is part of the format. */
  enum Kind {
    HEADER,
    RECORDS,
    END
  }

  /** Marks the records of the superblock's feature 1. */
  static final long FEATURES = 1;

  /** "FxfsSnd\n". */
  static final Frame FRAME = new Frame("a frame", 0x4678_6673_536e_640aL, 1);

  /** A frame ends with the record that takes it to this size. */
  static final int TARGET_BYTES = 256 << 10;

  /** Room for that and the largest record, a unit of 16 packed parts. */
  private static final int MAX_BYTES = 2 << 20;

  private long lastChecksum;

  /** A frame that has been read. */
  record Read(Kind kind, ByteReader body, int sizeBytes) {}

  /** Starts the payload of the next frame. */
  ByteWriter begin(ByteWriter payload, Kind kind) {
    payload.clear();
    return payload.u64(lastChecksum).u8(kind.ordinal());
  }

  /** Returns the size of the frame. */
  int write(ByteWriter payload, OutputStream out) throws IOException {
    byte[] frame = FRAME.wrap(payload.toArray());
    lastChecksum = checksumOf(frame);
    out.write(frame);
    return frame.length;
  }

  /** Null if the input ends before the frame's first byte. */
  @Nullable Read read(InputStream in) throws IOException {
    byte[] header = in.readNBytes(Frame.HEADER_BYTES);
    if (header.length == 0) {
      return null;
    } else if (lastChecksum == 0 && !FRAME.starts(header)) {
      throw new FxfsException(ErrorCode.NOT_FXFS, "this is not a stream of 'fxfs send'");
    } else if (header.length < Frame.HEADER_BYTES) {
      throw new EOFException();
    }
    byte[] frame = Arrays.copyOf(header, FRAME.totalBytes(header, MAX_BYTES));
    int rest = frame.length - header.length;
    if (in.readNBytes(frame, header.length, rest) < rest) {
      throw new EOFException();
    }
    ByteReader payload = FRAME.unwrap(frame);
    if (payload.u64() != lastChecksum) {
      throw FxfsException.corrupt("a frame is missing or out of place");
    }
    lastChecksum = checksumOf(frame);
    return new Read(Kind.values()[payload.count(2)], payload, frame.length);
  }

  private static long checksumOf(byte[] frame) {
    return new ByteReader(frame, frame.length - Long.BYTES, frame.length).u64();
  }
}
