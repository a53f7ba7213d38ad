package dev.fxfs.internal.backup;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.portable.PortableRecord;
import dev.fxfs.internal.store.portable.RecordReader;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.SnapshotGoneException;
import java.io.IOException;
import java.io.OutputStream;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Writes a snapshot as a stream. It changes nothing, so the file system may be read-only. */
public final class StreamWriter {
  private StreamWriter() {}

  /**
   * Returns the length of the stream.
   *
   * @param from an earlier snapshot that the receiver has; null to send all
   */
  @CanIgnoreReturnValue
  public static long send(
      Engine engine,
      String volume,
      @Nullable String from,
      String name,
      OutputStream out,
      TransferListener listener)
      throws IOException {
    ReplicationSource source = engine.source(volume);
    ReplicationSnapshot snapshot = source.snapshot(name);
    ReplicationSnapshot base = from == null ? null : source.snapshot(from);
    if (base != null && base.id() >= snapshot.id()) {
      throw new FxfsException(
          ErrorCode.INVALID, "the snapshot " + from + " is not older than " + name);
    }
    try (RecordReader records = snapshot.readShared(base, null, null)) {
      return write(TransferHeader.of(volume, source, base, snapshot), records::next, out, listener);
    } catch (SnapshotGoneException e) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "a snapshot was deleted while it was being sent", e);
    }
  }

  /** Writes any records, which end with a null. */
  @CanIgnoreReturnValue
  public static long write(
      TransferHeader header,
      Supplier<@Nullable PortableRecord> records,
      OutputStream out,
      TransferListener listener)
      throws IOException {
    StreamFrames frames = new StreamFrames();
    ByteWriter payload = new ByteWriter(2 * StreamFrames.TARGET_BYTES);
    long features = StreamFrames.FEATURES | (header.settings().mayHoldZstd() ? Superblock.ZSTD : 0);
    header.encode(frames.begin(payload, StreamFrames.Kind.HEADER).u64(features));
    long sentBytes = frames.write(payload, out);
    for (PortableRecord record = records.get(); record != null; ) {
      frames.begin(payload, StreamFrames.Kind.RECORDS);
      for (;
          record != null && payload.length() < StreamFrames.TARGET_BYTES;
          record = records.get()) {
        record.encode(payload);
      }
      sentBytes += frames.write(payload, out);
      listener.progressed(sentBytes);
    }
    sentBytes += frames.write(frames.begin(payload, StreamFrames.Kind.END), out);
    out.flush();
    return sentBytes;
  }
}
