package dev.fxfs.internal.fsck.scratch;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import net.openhft.chronicle.bytes.MappedBytesStore;
import net.openhft.chronicle.bytes.MappedFile;
import net.openhft.chronicle.bytes.SyncMode;
import net.openhft.chronicle.bytes.internal.ChunkedMappedFile;
import net.openhft.chronicle.core.OS;
import net.openhft.chronicle.core.io.ReferenceOwner;
import net.openhft.posix.PosixAPI;

/**
 * A growing array of longs in a temporary file, which Chronicle Bytes extends and maps chunk by
 * chunk. No other class uses that library, so a run that spills no table never loads it. One
 * thread.
 */
final class SpilledLongs implements LongFile {
  /** Linux allows a process about 65,000 mappings, which at this size is 4 TiB. */
  static final long CHUNK_BYTES = 64 << 20;

  private static final long MAX_BYTES = 1L << 47;
  private static final byte[] ZEROS = new byte[64 * 1024];

  static {
    // Otherwise Chronicle unpacks a native library into a temporary file, for calls that go unused.
    PosixAPI.useNoOpPosixApi();
  }

  private final ScratchFile file;
  private final MappedFile mapped;

  /** All stay mapped. A {@code MappedBytes} would map a chunk anew each time it moves to it. */
  private final List<MappedBytesStore> chunks = new ArrayList<>();

  private long endBytes;

  SpilledLongs(ScratchFile file) {
    this.file = file;
    // The factory methods open a file by name, and a file that has a name would outlive a kill.
    mapped =
        new ChunkedMappedFile(
            file.directory().toFile(),
            file.descriptor(),
            CHUNK_BYTES,
            0,
            OS.pageSize(),
            MAX_BYTES,
            false);
    mapped.syncMode(SyncMode.NONE);
  }

  @Override
  public void append(long value) {
    if (endBytes == file.sizeBytes()) {
      grow();
    }
    chunkAt(endBytes).writeLong(endBytes, value);
    endBytes += Long.BYTES;
  }

  @Override
  public long get(long index) {
    return chunkAt(index * Long.BYTES).readLong(index * Long.BYTES);
  }

  @Override
  public void set(long index, long value) {
    chunkAt(index * Long.BYTES).writeLong(index * Long.BYTES, value);
  }

  @Override
  public void close() {
    file.close();
    chunks.forEach(chunk -> chunk.release(ReferenceOwner.TMP));
    chunks.clear();
    mapped.close();
  }

  private MappedBytesStore chunkAt(long offsetBytes) {
    return chunks.get((int) (offsetBytes / CHUNK_BYTES));
  }

  private void grow() {
    // A new chunk is a hole. On a full disk a store into a hole crashes, while a write only fails.
    file.write(ZEROS, 0, ZEROS.length);
    try {
      if (endBytes % CHUNK_BYTES == 0) {
        chunks.add(mapped.acquireByteStore(ReferenceOwner.TMP, endBytes));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
