package dev.fxfs.internal.backup;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.portable.PortableRecord;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.EnumSet;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Reads one stream, and nothing past its end. One thread. */
public final class StreamReader {
  private final InputStream in;
  private final StreamFrames frames = new StreamFrames();
  private final TransferHeader header;
  private ByteReader records = new ByteReader(new byte[0]);
  private long readBytes;
  private boolean ended;

  private StreamReader(InputStream in) {
    this.in = in;
    header =
        checked(
            () -> {
              ByteReader body = readFrame(EnumSet.of(StreamFrames.Kind.HEADER));
              StreamFrames.FRAME.checkFeatures(body.u64(), StreamFrames.FEATURES | Superblock.ZSTD);
              return TransferHeader.decode(body);
            });
  }

  /** Reads the header of the next stream. Null if the input has ended. It must support marks. */
  public static @Nullable StreamReader open(InputStream in) {
    try {
      in.mark(1);
      if (in.read() < 0) {
        return null;
      }
      in.reset();
    } catch (IOException e) {
      throw unreadable(e);
    }
    return new StreamReader(in);
  }

  public TransferHeader header() {
    return header;
  }

  public long readBytes() {
    return readBytes;
  }

  /** Null once the stream has ended properly. */
  public @Nullable PortableRecord next() {
    return this.<@Nullable PortableRecord>checked(
        () -> {
          while (!ended && records.remaining() == 0) {
            records = readFrame(EnumSet.of(StreamFrames.Kind.RECORDS, StreamFrames.Kind.END));
          }
          return ended ? null : PortableRecord.decode(records);
        });
  }

  private ByteReader readFrame(Set<StreamFrames.Kind> expected) {
    try {
      StreamFrames.Read frame = frames.read(in);
      if (frame == null) {
        throw new EOFException();
      } else if (!expected.contains(frame.kind())) {
        throw FxfsException.corrupt("a frame is out of place");
      }
      readBytes += frame.sizeBytes();
      ended = frame.kind() == StreamFrames.Kind.END;
      return frame.body();
    } catch (EOFException e) {
      throw new FxfsException(
          ErrorCode.INVALID, "the stream is cut short after " + readBytes + " whole bytes", e);
    } catch (IOException e) {
      throw unreadable(e);
    }
  }

  private <T extends @Nullable Object> T checked(Supplier<T> read) {
    try {
      return read.get();
    } catch (FxfsException e) {
      throw switch (e.code()) {
        case CORRUPT -> e.in("the stream is damaged near byte " + readBytes);
        case TOO_NEW -> e.in("the stream");
        default -> e;
      };
    }
  }

  private static FxfsException unreadable(IOException cause) {
    return new FxfsException(
        ErrorCode.IO, "the stream cannot be read: " + cause.getMessage(), cause);
  }
}
